"""A received frame, which an equaliser asks for its samples or its grid."""

from functools import cached_property

from .._arrays import ComplexArray
from .._waveform.filter_bank import FilterBank


class Burst:
    """Any ramps that were cut are restored."""

    def __init__(self, bank: FilterBank, samples: ComplexArray) -> None:
        self._bank = bank
        self.samples = samples
        """[rx, sample]"""
        self.symbols = bank.symbols_in(samples.shape[1])

    @cached_property
    def grid(self) -> ComplexArray:
        """The analysis bank's output, as [rx, symbol, subcarrier]."""
        return self._bank.analyze(self.samples)


class AnalyzedBurst(Burst):
    """What comes from an Analysis Bank block. It has no samples."""

    def __init__(self, grid: ComplexArray) -> None:
        self.grid = grid
        self.symbols = grid.shape[1]
