"""A frame format as the package works with it: every setting resolved, and what follows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import ComplexArray, IntArray, frozen, padded
from .._waveform.filter_bank import FilterBank
from . import tails
from .preamble import CarryingPreamble, Preamble
from .precoding.precoder import Precoder

# The banks' phases repeat after so many symbols.
PHASE_PERIOD = 4


@dataclass(frozen=True, eq=False)
class FramePlan:
    bank: FilterBank
    preamble: Preamble
    """With its defaults filled in, for every antenna, and scaled by `preamble_gain`."""
    preamble_gain: float
    designed_taps: int | None
    """The length of channel that the preamble was asked to serve."""
    midamble_period: int | None
    omits_guard: bool
    """Whether the preamble lacks its silent first symbol. A midamble always has it."""
    cut: int
    """Samples of ramp that are cut from each end of a burst."""
    tail_method: str
    precoder: Precoder | None = None
    """None if each cell of the data is one value."""
    is_alamouti: bool = False

    @property
    def streams(self) -> int:
        return 1 if self.is_alamouti else self.tx_antennas

    @property
    def tx_antennas(self) -> int:
        return len(self.preamble.grid)

    @property
    def preamble_symbols(self) -> int:
        return self.preamble.grid.shape[1]

    @property
    def pilot_symbols(self) -> list[int]:
        return list(self.preamble.pilot_symbols)

    @property
    def pilot_subcarriers(self) -> IntArray:
        return np.asarray(self.preamble.pilot_subcarriers)

    @property
    def carrying(self) -> CarryingPreamble | None:
        """The preamble, if it has data among its pilots."""
        return self.preamble if isinstance(self.preamble, CarryingPreamble) else None

    @property
    def is_plain(self) -> bool:
        """Whether a frame is one preamble and then nothing but data."""
        return not (self.carrying or self.midamble_period or self.precoder)

    def check_not_precoded(self, what: str) -> None:
        """For a method that takes each cell after the preamble for a value of the data."""
        if self.precoder:
            raise ValueError(
                f"{what} decides the data cell by cell, which cannot be done with "
                f"{self.precoder.description}"
            )

    @property
    def pilot_time(self) -> int:
        """The sample of a whole burst at which the preamble shows the channel."""
        return int(np.mean(self.pilot_symbols) * self.bank.hop) + len(self.bank.taps) // 2

    @cached_property
    def training(self) -> ComplexArray:
        """The preamble's samples [antenna, sample] as sent, with zeros where the head is cut."""
        samples = self.bank.synthesize(self.preamble.grid)
        if self.cut:
            return tails.silence_head(self.bank, samples, self.cut, self.tail_method)
        return samples

    @cached_property
    def leak(self) -> ComplexArray:
        """The training after both banks, with `leak_reach` more symbols on each side.

        It is [antenna, symbol, subcarrier], and measured: the closed form is wrong at the edges of
        the band. Only real pilots are orthogonal to data, so the others leak into it.
        """
        margin = self.leak_reach * self.bank.hop
        extended = padded(self.training, margin, self.training.shape[1] + 2 * margin)
        return frozen(self.bank.analyze(extended))

    @property
    def leak_reach(self) -> int:
        return PHASE_PERIOD * -(-len(self.bank.taps) // (PHASE_PERIOD * self.bank.hop))

    @property
    def leak_after(self) -> ComplexArray:
        """On the active subcarriers of the next symbols, as [symbol, antenna, subcarrier]."""
        after = self.leak[:, self.leak_reach + self.preamble_symbols :]
        return (after * self.bank.mask).transpose(1, 0, 2)

    @cached_property
    def pseudo_pilots(self) -> ComplexArray:
        """What an ideal channel delivers, as [antenna, pilot symbol, subcarrier]."""
        return frozen(self.bank.analyze(self.training)[:, self.pilot_symbols])

    @cached_property
    def for_midambles(self) -> "FramePlan":
        """A midamble is never cut."""
        return replace(self, cut=0) if self.cut else self

    def shorten(self, samples: ComplexArray) -> ComplexArray:
        """A whole burst [antenna, sample] with its ramps cut."""
        if not self.cut:
            return samples
        for silence in (tails.silence_head, tails.silence_tail):
            samples = silence(self.bank, samples, self.cut, self.tail_method)
        return samples[:, self.cut : -self.cut]

    def restore(self, samples: ComplexArray) -> ComplexArray:
        """A received burst with zeros in place of the ramps that were cut."""
        return padded(samples, self.cut, samples.shape[-1] + 2 * self.cut)

    @property
    def identity(self) -> tuple[object, ...]:
        """Equal for plans that send and receive alike."""
        grid, carrying = self.preamble.grid, self.carrying
        return (
            self.bank.identity,
            grid.shape,
            (grid + 0).tobytes(),  # The sum turns -0 into 0.
            tuple(self.pilot_symbols),
            tuple(self.pilot_subcarriers.tolist()),
            self.preamble.estimator,
            carrying and (np.asarray(carrying.slots).tobytes(), carrying.helped),
            self.preamble_gain,
            self.designed_taps,
            self.midamble_period,
            self.omits_guard,
            self.cut and (self.cut, self.tail_method),
            self.precoder and self.precoder.description,
        )
