"""One pilot symbol and no guard: decide the data after it, and estimate again.

Here a response is [rx, subcarrier], and the received grid is [rx, symbol, subcarrier].
"""

import numpy as np

from ... import _checks
from ..._arrays import ComplexArray, RealArray, padded, power
from ..._framing.frame_format import FrameFormat
from ..._framing.modulation import MODULATIONS, modulation_name
from ..._waveform.interference import leaked_power
from ..estimator import PreambleEstimator


class _IterativeEstimator(PreambleEstimator):
    """`data_symbols` are decided in each of the `iterations`. The paper uses 1 and 2.

    Decisions use the estimate's mean over `neighbours` subcarriers on each side. With 0, a
    subcarrier's first error repeats in its decisions, and iterating gains almost nothing.
    """

    def __init__(
        self,
        frame_format: FrameFormat,
        *,
        iterations: int = 2,
        data_symbols: int = 1,
        neighbours: int = 2,
        modulation: str = "qpsk",
    ) -> None:
        super().__init__(frame_format)
        if frame_format.preamble_grid.shape[:2] != (1, 1):
            raise ValueError("this estimator needs a one-symbol preamble on one antenna: hu or du")
        self._plan.check_not_precoded("this estimator")
        self._iterations = _checks.integer("iterations", iterations, 0, 100)
        self._symbols = 1 + _checks.integer("data_symbols", data_symbols, 1, 16)
        reach = _checks.integer("neighbours", neighbours, 0, 64)
        size = self._bank.subcarriers
        self._nearby = (np.arange(-reach, reach + 1)[:, None] + np.arange(size)) % size
        self._levels = MODULATIONS[modulation_name(modulation)].levels
        self.span = self._bank.samples_for(self._symbols)
        self._mask = self._bank.mask
        self._pilots = np.where(self._mask, frame_format.pseudo_pilots[0, 0], np.inf)
        self._leak = self._plan.leak[0, self._plan.leak_reach :].real
        taps = self._bank.taps
        self._undecided = np.array(
            [leaked_power(taps, size, self._symbols - n) for n in range(self._symbols)]
        )

    def _estimate(self, samples: ComplexArray, noise_variance: float) -> tuple[ComplexArray, float]:
        received = self._bank.analyze(samples)
        response = received[:, 0] / self._pilots
        for _ in range(self._iterations):
            data = self._decide(received, response)
            response = self._refine(received, response, data, noise_variance)
        # Wrong decisions are not counted, so this is a lower bound.
        disturbance = noise_variance + self._undecided[0] * power(response[:, self._mask]).mean()
        return response.T[:, :, None], disturbance / power(self._pilots[self._mask]).mean()

    def _decide(self, received: ComplexArray, response: ComplexArray) -> RealArray:
        """The nearest levels [symbol, subcarrier], with zeros at the pilot symbol."""
        active_nearby = np.maximum(self._mask[self._nearby].sum(axis=0), 1)
        response = response[:, self._nearby].sum(axis=1) / active_nearby
        combined = np.einsum("rm,rnm->nm", response.conj(), received).real
        cells = combined / (power(response).sum(axis=0) + 1e-30)
        cells -= padded(self._leak.T, 0, self._symbols).T
        data = self._levels[np.abs(cells[..., None] - self._levels).argmin(axis=-1)] * self._mask
        data[0] = 0
        return np.asarray(data)

    def _refine(
        self, received: ComplexArray, response: ComplexArray, data: RealArray, noise_variance: float
    ) -> ComplexArray:
        raise NotImplementedError


class HuEstimator(_IterativeEstimator):
    """Least squares over the pilot and the decided symbols, with their interference rebuilt."""

    def _refine(
        self, received: ComplexArray, response: ComplexArray, data: RealArray, noise_variance: float
    ) -> ComplexArray:
        sent = self._bank.synthesize(data) + padded(self._plan.training[0], 0, self.span)
        virtual = self._bank.analyze(sent)
        # The last decided symbol still hears undecided ones, and counts for less.
        gain = power(response[:, self._mask]).mean()
        weighted = virtual.conj() / (noise_variance + gain * self._undecided + 1e-20)[:, None]
        energy = (weighted * virtual).real.sum(axis=0)
        return np.asarray((weighted * received).sum(axis=1) * self._mask / (energy + 1e-30))


class DuEstimator(_IterativeEstimator):
    """Removes the decided data's interference u from the pilot symbol, y = H (d + u).

    update: subtract, the paper's, gives (y - H u) / d with the last H. divide gives y / (d + u).
    """

    def __init__(
        self,
        frame_format: FrameFormat,
        *,
        iterations: int = 2,
        data_symbols: int = 1,
        neighbours: int = 2,
        modulation: str = "qpsk",
        update: str = "subtract",
    ) -> None:
        super().__init__(
            frame_format,
            iterations=iterations,
            data_symbols=data_symbols,
            neighbours=neighbours,
            modulation=modulation,
        )
        self._divides = _checks.choice("update", update, ("subtract", "divide")) == "divide"

    def _refine(
        self, received: ComplexArray, response: ComplexArray, data: RealArray, noise_variance: float
    ) -> ComplexArray:
        if self._divides:
            interference = self._bank.analyze(self._bank.synthesize(data))[0]
            return np.asarray(received[:, 0] / (self._pilots + interference))
        interference = self._bank.analyze(self._bank.synthesize(response[:, None] * data))
        return np.asarray((received[:, 0] - interference[:, 0]) / self._pilots)
