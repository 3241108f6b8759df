"""Pilots whose neighbours are coded (Lélé et al. 2008; Nissel and Rupp 2016).

A pilot's N neighbours x put the interference j w.x on it. They carry N - 1 values, and are turned
so that w.x = 0. The turn is the Householder reflection x = d - 2 v (v.d) that takes the one empty
cell of d to the direction of w. It is orthogonal, so it costs no power, and it is its own inverse.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..._arrays import Array, IntArray, RealArray, decibels
from ..._waveform.interference import neighbour_weights
from ..sequences import known_signs
from .pilot_pattern import PilotPattern, ScatteredPilots
from .precoder import MOST_VARIANCE

# Neighbours within so many symbols and subcarriers are coded, unless their weight is negligible.
_SYMBOL_REACH, _SUBCARRIER_REACH = 4, 2
_LEAST_WEIGHT = 1e-3
# Of the interference that is left, relative to the pilot.
_MOST_LEFT_DB = -20
_SIZES_KEPT = 8


@dataclass(frozen=True)
class _Reflections:
    """One for each pilot. Each array has an entry for every coded cell."""

    cells: IntArray
    """Its index in the flattened grid."""
    owners: IntArray
    """The pilot that it is coded for."""
    normal: RealArray
    """v, of unit length over each pilot's cells."""

    def summed(self, terms: RealArray) -> RealArray:
        """Gives each cell the sum over its pilot's cells."""
        return np.bincount(self.owners, terms).astype(float)[self.owners]

    def apply(self, grid: RealArray) -> None:
        flat = grid.reshape(-1)
        flat[self.cells] -= 2 * self.normal * self.summed(self.normal * flat[self.cells])

    def apply_to_variance(self, variance: RealArray) -> None:
        """The diagonal of R V R, for the reflection R and a diagonal V."""
        flat, share = variance.reshape(-1), self.normal**2
        own = flat[self.cells]
        from_others = np.maximum(self.summed(share * own) - share * own, 0)
        flat[self.cells] = (1 - 2 * share) ** 2 * own + 4 * share * from_others


class CodedPilots(ScatteredPilots):
    # The pilot gets the power of the value that its neighbours lack.
    amplitude = float(np.sqrt(2))

    def __init__(self, pattern: PilotPattern) -> None:
        super().__init__(pattern, spare_cells=[(1, 0)])
        self.description = f"coded pilots, {pattern}"
        self._check_interference()

    def encode(self, values: RealArray, symbols: int) -> Array:
        return self._add_pilots(self._coded(values[0], symbols))

    def decode(self, cells: Array, variance: RealArray) -> tuple[RealArray, RealArray]:
        symbols = cells.shape[1]
        cells, variance = cells.copy(), np.minimum(variance, MOST_VARIANCE, order="C")
        reflections = _reflections(self.pattern, symbols)
        reflections.apply(cells)
        reflections.apply_to_variance(variance)
        holds_value = self.holds_value(symbols)
        return cells[:, holds_value], variance[:, holds_value]

    def _coded(self, values: RealArray, symbols: int) -> RealArray:
        grid = np.zeros((symbols, self._bank.subcarriers), np.float32)
        grid[self.holds_value(symbols)] = values
        _reflections(self.pattern, symbols).apply(grid)
        return grid

    def _check_interference(self) -> None:
        symbols = 8 * self.pattern.period
        grid = self._coded(known_signs("trial data", self.capacity(symbols)), symbols)
        left_db = float(decibels(np.square(self._interference(grid)).mean() / self.amplitude**2))
        if left_db > _MOST_LEFT_DB:
            raise ValueError(
                f"pilots=coded: in the pattern {self.pattern}, pilots share their neighbours, and "
                f"interference of {left_db:.0f} dB stays on them. Widen pilot_spacing or "
                "pilot_period, or use pilots=auxiliary"
            )


@lru_cache(maxsize=_SIZES_KEPT)
def _reflections(pattern: PilotPattern, symbols: int) -> _Reflections:
    bank = pattern.bank
    rows, subcarriers = pattern.cells(symbols)
    later, higher = np.mgrid[
        -_SYMBOL_REACH : _SYMBOL_REACH + 1, -_SUBCARRIER_REACH : _SUBCARRIER_REACH + 1
    ].reshape(2, -1)
    # All three are [pilot, neighbour].
    weights = neighbour_weights(bank.taps, bank.mask, subcarriers, later, higher)
    their_rows = rows[:, None] + later
    cells = their_rows * bank.subcarriers + (subcarriers[:, None] + higher) % bank.subcarriers
    is_empty = np.broadcast_to((later == 1) & (higher == 0), cells.shape)

    is_usable = (their_rows >= 0) & (their_rows < symbols) & (np.abs(weights) > _LEAST_WEIGHT)
    is_usable &= ~np.isin(cells, rows * bank.subcarriers + subcarriers)
    owners, neighbours = np.nonzero(is_usable | is_empty)
    cells, weights, is_empty = (each[owners, neighbours] for each in (cells, weights, is_empty))

    # A cell near several pilots serves the one that it disturbs most. Rounding settles ties alike
    # on every machine.
    claims = np.argsort(-np.round(np.abs(weights), 5) - is_empty, kind="stable")
    won = claims[np.unique(cells[claims], return_index=True)[1]]
    cells, owners, weights, is_empty = (each[won] for each in (cells, owners, weights, is_empty))

    direction = _of_unit_length(weights, owners)
    normal = _of_unit_length(direction + is_empty * np.copysign(1, direction), owners)
    return _Reflections(cells, owners, normal)


def _of_unit_length(values: RealArray, owners: IntArray) -> RealArray:
    lengths = np.sqrt(np.bincount(owners, values**2))
    return np.asarray(values / np.maximum(lengths, 1e-30)[owners])
