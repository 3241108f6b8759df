"""Pilots with auxiliary symbols (Javaudin et al. 2003; several of them, Nissel and Rupp 2016).

The data puts the interference j u on a pilot. Its auxiliary cells have the weights w there, and
cancel it with the least power by sending a = -u w / |w|^2.
"""

import numpy as np

from ..._arrays import Array, RealArray
from ..._waveform.interference import neighbour_weights
from .pilot_pattern import PilotPattern, ScatteredPilots

# As (symbols, subcarriers) from the pilot, in the order in which they are taken.
_PLACES = [(1, 0), (-1, 0), (0, 1), (0, -1)]
# Each auxiliary cell disturbs the other pilots a little.
_ROUNDS = 3
# That of a QAM symbol.
_LEAST_PILOT_POWER = 2
_LEAST_WEIGHT = 0.1


class AuxiliaryPilots(ScatteredPilots):
    def __init__(self, pattern: PilotPattern, auxiliaries: int) -> None:
        super().__init__(pattern, _PLACES[:auxiliaries])
        self.description = f"pilots with {auxiliaries} auxiliaries, {pattern}"
        weights = self._weights(np.arange(self._bank.subcarriers))[self._bank.active]
        if np.abs(weights[:, 0]).min() < _LEAST_WEIGHT:
            raise ValueError(
                "pilots=auxiliary: this prototype's symbols hardly overlap, so the cell after a "
                "pilot cannot cancel anything; use pilots=coded"
            )
        reach = float(np.square(weights).sum(axis=1).max())
        # All neighbours together put a power of 1 on a pilot.
        auxiliary_power = (1 - reach) / reach
        # The pilot gets what power its auxiliaries leave unused.
        pilot_power = max(_LEAST_PILOT_POWER, 1 + auxiliaries - auxiliary_power)
        self.amplitude = float(np.sqrt(pilot_power))
        excess = pilot_power + auxiliary_power - (1 + auxiliaries)
        self.mean_power = 1 + excess / (pattern.spacing * pattern.period)

    def encode(self, values: RealArray, symbols: int) -> Array:
        grid = np.zeros((symbols, self._bank.subcarriers), np.float32)
        grid[self.holds_value(symbols)] = values[0]
        rows, subcarriers = self.pattern.cells(symbols)
        auxiliaries, weights = self._spare_cells(rows, subcarriers), self._weights(subcarriers)
        shares = weights / np.square(weights).sum(axis=1, keepdims=True)
        for _ in range(_ROUNDS):
            grid[auxiliaries] -= self._interference(grid)[:, None] * shares
        return self._add_pilots(grid)

    def decode(self, cells: Array, variance: RealArray) -> tuple[RealArray, RealArray]:
        holds_value = self.holds_value(cells.shape[1])
        return cells[:, holds_value], variance[:, holds_value]

    def _weights(self, subcarriers: Array) -> RealArray:
        """[pilot, auxiliary], with 0 for one on an inactive subcarrier."""
        return neighbour_weights(
            self._bank.taps,
            self._bank.mask,
            subcarriers,
            self._spare_symbols,
            self._spare_subcarriers,
        )
