"""The interference approximation method (IAM): divide by the pseudo-pilots.

On subcarrier m the pilot symbols give Y = H C + noise, where C [tx, pilot symbol] holds the
pseudo-pilots: each pilot plus its neighbours' known interference. So H = Y C^H (C C^H)^-1.
"""

import numpy as np

from ... import _native
from ..._arrays import ComplexArray, RealArray, power
from ..._channel_state.responses import interpolate
from ..._framing.frame_format import FrameFormat
from ..._framing.plan import FramePlan
from ..._waveform.interference import leaked_power
from ..estimator import PreambleEstimator, fits_any_training


def pilot_matrices(plan: FramePlan) -> ComplexArray:
    """C as [subcarrier, tx, pilot symbol], zero where there is no pilot."""
    by_subcarrier = plan.pseudo_pilots.transpose(2, 0, 1)
    matrices = np.zeros(by_subcarrier.shape, complex)
    matrices[plan.pilot_subcarriers] = by_subcarrier[plan.pilot_subcarriers]
    return matrices


def inverse_pilots(plan: FramePlan) -> ComplexArray:
    """Weights [subcarrier, tx, pilot symbol] that turn received pilots into the response."""
    matrices = pilot_matrices(plan)
    _, antennas, symbols = matrices.shape
    if symbols < antennas:
        raise ValueError(
            f"this estimator needs a pilot symbol per antenna, but the preamble has "
            f"{symbols} for {antennas}; use the sparse or the exact estimator"
        )
    gram = matrices.conj() @ matrices.transpose(0, 2, 1)
    # A pseudo-pilot can vanish at the edge of the band. The estimate is then 0, not infinite.
    loading = 1e-10 * power(matrices).max() * np.eye(antennas)
    return np.asarray(np.linalg.solve(gram + loading, matrices.conj()))


def data_leakage(plan: FramePlan) -> RealArray:
    """The power that the data after the preamble puts on each pilot symbol, over unit channels."""
    if plan.carrying and plan.carrying.helped:
        return np.zeros(len(plan.pilot_symbols))
    distances = [plan.preamble_symbols - symbol for symbol in plan.pilot_symbols]
    leaks = [leaked_power(plan.bank.taps, plan.bank.subcarriers, each) for each in distances]
    return plan.tx_antennas * np.array(leaks, float)


def pilot_combiner(plan: FramePlan, weights: ComplexArray) -> _native.PilotCombiner:
    pilots = plan.pilot_subcarriers
    gain_by_symbol = power(weights[pilots]).mean(axis=(0, 1))
    return _native.PilotCombiner(
        subcarriers=plan.bank.subcarriers,
        taps=plan.bank.taps,
        symbols=plan.pilot_symbols,
        weights=weights.transpose(1, 2, 0),
        noise_gain=gain_by_symbol.sum(),
        leakage=gain_by_symbol @ data_leakage(plan) / len(pilots),
    )


@fits_any_training
class IamEstimator(PreambleEstimator):
    """One estimate per subcarrier. Between sparse pilots it interpolates linearly."""

    def __init__(self, frame_format: FrameFormat) -> None:
        super().__init__(frame_format)
        self._combiner = pilot_combiner(self._plan, inverse_pilots(self._plan))
        self._has_gaps = len(self._plan.pilot_subcarriers) < len(self._bank.active)

    def _estimate(self, samples: ComplexArray, noise_variance: float) -> tuple[ComplexArray, float]:
        response, error_variance = self._combiner.estimate(samples, noise_variance)
        if self._has_gaps:
            response = interpolate(response, self._plan.pilot_subcarriers)
        return response, error_variance

    def kernel(self) -> _native.ChannelEstimator | None:
        return None if self._has_gaps else self._combiner
