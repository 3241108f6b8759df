"""The run of taps that a delay-domain estimator fits."""

from dataclasses import dataclass

import numpy as np

from ... import _checks
from ..._arrays import Array, BoolArray, ComplexArray, IntArray
from ..._framing.plan import FramePlan

# Estimators are designed once for each of these ratios of noise to channel power.
NOISE_LEVELS = 10 ** (-np.arange(-4, 61, 8) / 10)


@dataclass(frozen=True)
class TapWindow:
    subcarriers: int
    antennas: int
    first: int
    length: int

    def __post_init__(self) -> None:
        if self.antennas * self.length > _checks.MAX_FITTED_TAPS:
            raise ValueError(
                f"{self.length} taps on {self.antennas} antenna(s) are more than the limit of "
                f"{_checks.MAX_FITTED_TAPS} in all; give a shorter channel_length"
            )

    @classmethod
    def checked(cls, plan: FramePlan, first_tap: int, channel_length: int) -> "TapWindow":
        size = plan.bank.subcarriers
        first = _checks.integer("first_tap", first_tap, -size // 2, size // 2)
        length = _checks.integer("channel_length", channel_length, 1, size)
        return cls(size, plan.tx_antennas, first, length)

    @property
    def delays(self) -> IntArray:
        return self.first + np.arange(self.length)

    def gram(self, coupling: Array) -> ComplexArray:
        """F^H A F, for A [subcarrier, tx, tx] and F the DFT of the taps, as [tx * tap]^2."""
        by_lag = np.fft.ifft(coupling, axis=0) * self.subcarriers
        blocks = by_lag[np.subtract.outer(self.delays, self.delays) % self.subcarriers]
        return np.asarray(blocks.transpose(2, 0, 3, 1).reshape(self.antennas * self.length, -1))

    def mean_over(self, mask: BoolArray) -> ComplexArray:
        """The form that gives a response's mean power on the masked subcarriers from its taps."""
        return self.gram(mask[:, None, None] * np.eye(self.antennas) / (self.antennas * mask.sum()))


def expected_power(plan: FramePlan, span: int) -> float:
    """The mean power of the first `span` samples of a long frame, summed over the antennas."""
    bank = plan.bank
    energy = np.sum(np.abs(plan.training[:, :span]) ** 2, dtype=float)
    energy_within = np.r_[0, np.cumsum(bank.taps**2)]
    starts = np.arange(plan.preamble_symbols * bank.hop, span, bank.hop)
    data = energy_within[np.minimum(span - starts, len(bank.taps))].sum()
    return float(energy + data * len(bank.active) * plan.tx_antennas) / span
