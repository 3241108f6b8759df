"""An OFDM frame with scattered pilots, as mmse-2d reads it."""

from collections.abc import Callable

import numpy as np

from ..._arrays import ComplexArray, IntArray, RealArray
from ..._channel_state.estimate import MovingEstimate
from ..._equalization.equalizers.one_tap import equalize_cells
from ..._ofdm.precoding import SymbolsWithPilots
from .signals import OfdmSignal


class OfdmFrame:
    """One symbol of preamble, and then the data. `transmit` makes its samples from the data."""

    def __init__(
        self,
        signal: OfdmSignal,
        pilots: SymbolsWithPilots,
        transmit: Callable[[RealArray], ComplexArray],
        grid: ComplexArray,
    ) -> None:
        self._signal, self._pilots, self._transmit = signal, pilots, transmit
        self.grid, self.period = grid, signal.period
        pulse = signal.received_pulse
        self.first_centre = signal.lead + float(np.average(np.arange(len(pulse)), weights=pulse))
        self._data_symbols = grid.shape[1] - 1
        symbols, subcarriers = pilots.pattern.cells(self._data_symbols)
        self.pilot_cells: tuple[IntArray, IntArray] = symbols + 1, subcarriers
        self.pilot_values = pilots.pilot_values(self._data_symbols)

    def analyze(self, samples: ComplexArray) -> ComplexArray:
        return self._signal.analyze(samples)[:, : self.grid.shape[1]]

    def guess_sent(self, estimate: MovingEstimate) -> tuple[ComplexArray, RealArray]:
        equalized = equalize_cells(estimate.cleaned(self.grid), estimate.responses, estimate)
        soft = self._pilots.decode(equalized.grid[:, 1:], equalized.variance[:, 1:])
        means, doubts = self._signal.modulation.posterior(*soft)
        doubt = np.zeros(self.grid.shape[1:])
        doubt[1:][self._pilots.holds_symbol(self._data_symbols)] = doubts.reshape(-1, 2).sum(axis=1)
        return self._transmit(means)[0], doubt
