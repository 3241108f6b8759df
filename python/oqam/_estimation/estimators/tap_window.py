"""The run of taps that a delay-domain estimator fits."""

from dataclasses import dataclass, replace

import numpy as np

from ... import _checks
from ..._arrays import Array, BoolArray, ComplexArray, IntArray
from ..._framing.plan import FramePlan
from ..._framing.preamble import ShiftedPreamble

# Estimators are designed once for each of these ratios of noise to channel power.
NOISE_LEVELS = 10 ** (-np.arange(-4, 61, 8) / 10)


@dataclass(frozen=True)
class TapWindow:
    subcarriers: int
    antennas: int
    first: int
    length: int

    @classmethod
    def of_preamble(cls, plan: FramePlan, first_tap: int, channel_length: int) -> "TapWindow":
        window = cls.checked(plan.bank.subcarriers, plan.tx_antennas, first_tap, channel_length)
        if isinstance(plan.preamble, ShiftedPreamble):
            plan.preamble.check_resolves(window.length)
        return window

    @classmethod
    def checked(cls, size: int, antennas: int, first_tap: int, channel_length: int) -> "TapWindow":
        first = _checks.integer("first_tap", first_tap, -size // 2, size // 2)
        length = _checks.integer("channel_length", channel_length, 1, size)
        if antennas * length > _checks.MAX_FITTED_TAPS:
            raise ValueError(
                f"{length} taps on {antennas} antenna(s) are more than the limit of "
                f"{_checks.MAX_FITTED_TAPS} in all; give a shorter channel_length"
            )
        return cls(size, antennas, first, length)

    @property
    def delays(self) -> IntArray:
        return self.first + np.arange(self.length)

    def widened(self, margin: int) -> "TapWindow":
        return replace(self, first=self.first - margin, length=self.length + 2 * margin)

    def gram(self, coupling: Array) -> ComplexArray:
        """F^H A F, for A [subcarrier, tx, tx] and F the DFT of the taps, as [tx * tap]^2."""
        by_lag = np.fft.ifft(coupling, axis=0) * self.subcarriers
        blocks = by_lag[np.subtract.outer(self.delays, self.delays) % self.subcarriers]
        size = self.antennas * self.length
        return np.asarray(blocks.transpose(2, 0, 3, 1).reshape(size, size))

    def mean_over(self, mask: BoolArray) -> ComplexArray:
        """The form that gives a response's mean power on the masked subcarriers from its taps."""
        return self.gram(mask[:, None, None] * np.eye(self.antennas) / (self.antennas * mask.sum()))


def resolved_taps(plan: FramePlan) -> int:
    """How many taps the pilots can tell apart. With a comb of them, later taps are aliases."""
    if isinstance(plan.preamble, ShiftedPreamble):
        return plan.preamble.resolved_taps
    size, observed = plan.bank.subcarriers, len(plan.pilot_subcarriers) * len(plan.pilot_symbols)
    return max(1, min(size, size * observed // (len(plan.bank.active) * plan.tx_antennas)))


def known_length(plan: FramePlan, channel_length: int | None) -> int | None:
    """None if the delays are to be found, which takes a pilot symbol for each antenna."""
    if channel_length is not None or len(plan.pilot_symbols) >= plan.tx_antennas:
        return channel_length
    length = resolved_taps(plan)
    if isinstance(plan.preamble, ShiftedPreamble):
        # The rest is left for early paths, which would pass for late ones of another antenna.
        length = min(length - length // 4, _checks.MAX_FITTED_TAPS // plan.tx_antennas)
    return plan.designed_taps or length


def expected_power(plan: FramePlan, span: int) -> float:
    """The mean power of the first `span` samples of a long frame, summed over the antennas."""
    bank = plan.bank
    energy = np.sum(np.abs(plan.training[:, :span]) ** 2, dtype=float)
    energy_within = np.r_[0, np.cumsum(bank.taps**2)]
    starts = np.arange(plan.preamble_symbols * bank.hop, span, bank.hop)
    data = energy_within[np.minimum(span - starts, len(bank.taps))].sum()
    return float(energy + data * len(bank.active) * plan.tx_antennas) / span
