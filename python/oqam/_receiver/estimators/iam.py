"""The interference approximation method: divide by the pseudo-pilots."""

from typing import Any

import numpy as np

from ... import _native
from ..._arrays import Array, power
from ..._framing.frame_format import FrameFormat
from ..._waveform.interference import leaked_power
from ..estimate import PreambleEstimator, interpolate


def pilot_matrices(frame_format: FrameFormat) -> Array:
    """The pseudo-pilots as [subcarrier, tx, pilot symbol], zero where there is no pilot."""
    pilots = frame_format._pilot_subcarriers
    matrices = np.zeros_like(frame_format.pseudo_pilots, complex).transpose(2, 0, 1)
    matrices[pilots] = frame_format.pseudo_pilots.transpose(2, 0, 1)[pilots]
    return matrices


def inverse_pilots(frame_format: FrameFormat) -> Array:
    """Weights [subcarrier, tx, pilot symbol] that turn received pilots into the response."""
    matrices = pilot_matrices(frame_format)
    if matrices.shape[2] < matrices.shape[1]:
        raise ValueError(
            f"this estimator needs a pilot symbol per antenna, but the preamble has "
            f"{matrices.shape[2]} for {matrices.shape[1]}; use the sparse or the exact estimator"
        )
    gram = matrices.conj() @ matrices.transpose(0, 2, 1)
    # A pseudo-pilot can vanish at the edge of the band. The estimate is then 0, not infinite.
    loading = 1e-10 * power(matrices).max() * np.eye(matrices.shape[1])
    return np.asarray(np.linalg.solve(gram + loading, matrices.conj()))


def data_leakage(frame_format: FrameFormat) -> Array:
    """The power that the data after the preamble puts on each pilot symbol, over unit channels."""
    waveform, length = frame_format.waveform, frame_format.preamble_grid.shape[1]
    if frame_format._carrying and frame_format._carrying.helped:
        return np.zeros(len(frame_format.pilot_symbols))
    leaks = [
        leaked_power(waveform.taps, waveform.subcarriers, length - symbol)
        for symbol in frame_format.pilot_symbols
    ]
    return frame_format.tx_antennas * np.array(leaks, float)


def pilot_combiner(frame_format: FrameFormat, weights: Array) -> Any:
    waveform, pilots = frame_format.waveform, frame_format._pilot_subcarriers
    gains = power(weights[pilots]).mean(axis=(0, 1))
    return _native.PilotCombiner(
        waveform.subcarriers,
        waveform.taps,
        frame_format.pilot_symbols,
        weights.transpose(1, 2, 0),
        gains.sum(),
        gains @ data_leakage(frame_format) / len(pilots),
    )


class IamEstimator(PreambleEstimator):
    """One estimate per subcarrier. Between sparse pilots it interpolates linearly."""

    def __init__(self, frame_format: FrameFormat) -> None:
        super().__init__(frame_format)
        self._combiner = pilot_combiner(frame_format, inverse_pilots(frame_format))
        self._pilots = frame_format._pilot_subcarriers
        self._has_gaps = len(self._pilots) < len(self._waveform.active)

    def _estimate(self, samples: Array, noise_variance: float) -> tuple[Array, float]:
        response, error_variance = self._combiner.estimate(samples, noise_variance)
        if self._has_gaps:
            response = interpolate(self._waveform, self._pilots, response)
        return response, error_variance

    def _kernel(self) -> Any:
        return None if self._has_gaps else self._combiner
