"""Where scattered pilots lie, and what both ways of protecting them share."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import BoolArray, IntArray, RealArray
from ..._waveform.filter_bank import FilterBank
from ..sequences import known_signs
from .precoder import Precoder

PILOT_PATTERNS = ("diamond", "rectangular")
# Of rows: whether they are shifted.
_KINDS = (False, True)


@dataclass(frozen=True)
class PilotPattern:
    """A row of pilots every `period` symbols, with one on every `spacing`-th active subcarrier.

    In a diamond, every second row is shifted by half the spacing. A run that would end a third of
    a period or more after its last row, or have only one, gets a closing row, shifted against the
    one before.
    """

    bank: FilterBank
    is_diamond: bool
    spacing: int
    period: int
    first_symbol: int = 2
    symbols_after: int = 1
    """A row needs so many more symbols in the run."""

    def __post_init__(self) -> None:
        if len(self.bank.active) < self.spacing:
            raise ValueError(
                f"pilot_spacing={self.spacing} is more than the {len(self.bank.active)} active "
                "subcarriers"
            )

    @property
    def least_symbols(self) -> int:
        """For two rows: one alone shows nothing of how fast the channel moves."""
        return self.first_symbol + self._least_gap + self.symbols_after + 1

    @property
    def _least_gap(self) -> int:
        """Between rows, so that each has the cells before and after it to itself."""
        return 1 + 2 * self.symbols_after

    def row_symbols(self, symbols: int, is_shifted: bool) -> IntArray:
        """The symbols of a run that hold rows of this kind."""
        last = symbols - 1 - self.symbols_after
        rows = np.arange(self.first_symbol, last + 1, self.period)
        shifted = (np.arange(len(rows)) % 2 == 1) & self.is_diamond
        least_gap = max(self._least_gap, self.period / 3 * (len(rows) > 1))
        if len(rows) and last - rows[-1] >= least_gap:
            rows, shifted = np.r_[rows, last], np.r_[shifted, not shifted[-1]]
        return np.asarray(rows[shifted == is_shifted])

    def row_subcarriers(self, is_shifted: bool) -> IntArray:
        frequencies, size, shift = self.bank.frequencies, self.bank.subcarriers, self.spacing // 2
        # Centred, so that both edges of the band are near a pilot.
        first = (len(frequencies) - 1) % (shift if self.is_diamond else self.spacing) // 2
        chosen = frequencies[(first + is_shifted * shift) % self.spacing :: self.spacing]
        # In a full band, the last subcarrier is next to the first.
        is_clear = chosen <= chosen[0] + size - self.spacing
        is_clear[0] = True
        return np.asarray(chosen[is_clear] % size)

    def count(self, symbols: int) -> int:
        return sum(
            len(self.row_symbols(symbols, kind)) * len(self.row_subcarriers(kind))
            for kind in _KINDS
        )

    def cells(self, symbols: int) -> tuple[IntArray, IntArray]:
        """The symbol and the subcarrier of each pilot in a run."""
        is_pilot = np.zeros((symbols, self.bank.subcarriers), bool)
        for kind in _KINDS:
            is_pilot[self.row_symbols(symbols, kind)[:, None], self.row_subcarriers(kind)] = True
        rows, subcarriers = np.nonzero(is_pilot)
        return rows, subcarriers

    def signs(self, symbols: int) -> RealArray:
        """In the order of `cells`."""
        return known_signs("scattered pilots", self.count(symbols))

    def __str__(self) -> str:
        return f"{'diamond' if self.is_diamond else 'rectangular'} {self.spacing}x{self.period}"


class ScatteredPilots(Precoder):
    """Real pilots, on which the data's imaginary interference is cancelled."""

    amplitude: float

    def __init__(self, pattern: PilotPattern, spare_cells: list[tuple[int, int]]) -> None:
        """spare_cells: those that hold no value of their own, as (symbols, subcarriers) from
        each pilot."""
        self.pattern, self._bank = pattern, pattern.bank
        self._spare_symbols, self._spare_subcarriers = np.array(spare_cells).T
        self.least_symbols = pattern.least_symbols
        lost = max(self._lost_in_row(kind) for kind in _KINDS)
        if lost >= len(self._bank.active):
            raise ValueError(
                f"pilot_spacing={pattern.spacing}: a row of pilots and their helpers takes {lost} "
                f"cells, and a symbol has only {len(self._bank.active)}; widen the spacing"
            )

    def capacity(self, symbols: int) -> int:
        if symbols < self.least_symbols:
            return 0
        rows = self.pattern.row_symbols
        lost = sum(len(rows(symbols, kind)) * self._lost_in_row(kind) for kind in _KINDS)
        return symbols * len(self._bank.active) - lost

    def holds_value(self, symbols: int) -> BoolArray:
        """[symbol, subcarrier]"""
        holds = np.tile(self._bank.mask, (symbols, 1))
        pilots = self.pattern.cells(symbols)
        holds[pilots] = holds[self._spare_cells(*pilots)] = False
        return holds

    def _spare_cells(self, rows: IntArray, subcarriers: IntArray) -> tuple[IntArray, IntArray]:
        """Of these pilots, as [pilot, spare cell]. Some may be on inactive subcarriers."""
        beside = (subcarriers[:, None] + self._spare_subcarriers) % self._bank.subcarriers
        return rows[:, None] + self._spare_symbols, beside

    def _lost_in_row(self, is_shifted: bool) -> int:
        subcarriers = self.pattern.row_subcarriers(is_shifted)
        _, spare = self._spare_cells(np.zeros_like(subcarriers), subcarriers)
        return len(subcarriers) + int(self._bank.mask[spare].sum())

    def _add_pilots(self, grid: RealArray) -> RealArray:
        """[symbol, subcarrier] as [antenna, symbol, subcarrier]."""
        grid[self.pattern.cells(len(grid))] = self.amplitude * self.pattern.signs(len(grid))
        return grid[np.newaxis]

    def _interference(self, grid: RealArray) -> RealArray:
        """On each pilot of the grid [symbol, subcarrier], as the banks give it."""
        return self._bank.analyze(self._bank.synthesize(grid))[self.pattern.cells(len(grid))].imag
