"""Pairs of pilots: solve for the zero-forcing equaliser, then invert it.

The equaliser W must give Re(W y) = d for each received pilot symbol y. That is linear in the real
and imaginary parts of W: [Re W, Im W] [Re y; -Im y] = d. The response is the inverse of W.
"""

import numpy as np

from ..._arrays import Array, ComplexArray, RealArray, power
from ..._framing.frame_format import FrameFormat
from ..estimator import PreambleEstimator


class PopEstimator(PreambleEstimator):
    """Uses no knowledge of the prototype, and pays with erratic noise enhancement."""

    def __init__(self, frame_format: FrameFormat) -> None:
        super().__init__(frame_format)
        if self._plan.precoder and self._plan.precoder.needs_complex_cells:
            raise ValueError(
                "the pop estimator needs the data's interference to be imaginary, and that of "
                "spread data is not; use the estimator exact"
            )
        symbols = list(frame_format.pilot_symbols)
        if len(symbols) != 2 * frame_format.tx_antennas:
            raise ValueError(
                f"the pop estimator needs two pilot symbols per antenna, as the pop preamble has; "
                f"this preamble has {len(symbols)} in all"
            )
        self._symbols = symbols
        self._sent = frame_format.preamble_grid.real[:, symbols].transpose(2, 0, 1)
        self._sent = self._sent[self._bank.active]
        # To first order: the real system's noise gain over an ideal channel.
        ideal = frame_format.pseudo_pilots.transpose(2, 0, 1)[self._bank.active]
        gains = power(_guarded_inverse(np.concatenate([ideal.real, -ideal.imag], axis=1)))
        self._noise_gain = float(gains.mean(axis=0).sum()) / (2 * frame_format.tx_antennas)

    def _estimate(self, samples: ComplexArray, noise_variance: float) -> tuple[ComplexArray, float]:
        rx, tx = len(samples), self._plan.tx_antennas
        if rx < tx:
            raise ValueError(
                f"the pop estimator needs Nr >= Nt, to have a zero-forcing equaliser; "
                f"here Nr is {rx} and Nt is {tx}"
            )
        active = self._bank.active
        received = (
            self._bank.analyze(samples)[:, self._symbols].take(active, axis=2).astype(complex)
        )
        response = np.zeros((self._bank.subcarriers, rx, tx), complex)
        if rx == 1:
            response[active, 0, 0] = _single_response(self._sent[:, 0].T, received[0])
        else:
            response[active] = _responses(self._sent, received.transpose(2, 0, 1))
        return response, self._noise_gain * noise_variance


def _responses(sent: RealArray, received: ComplexArray) -> ComplexArray:
    """[subcarrier, rx, tx], from pilots as [subcarrier, antenna, symbol]."""
    rx = received.shape[1]
    halves = sent @ _guarded_inverse(np.concatenate([received.real, -received.imag], axis=1))
    return _guarded_inverse(halves[..., :rx] + 1j * halves[..., rx:])


def _single_response(sent: RealArray, received: ComplexArray) -> ComplexArray:
    """The same for one link, from [symbol, subcarrier]: H = Im(y0* y1) / (j (d0 y1 - d1 y0)*)."""
    mixture = sent[0] * received[1] - sent[1] * received[0]
    area = (received[0].conj() * received[1]).imag
    return np.asarray(-1j * area * mixture / (power(mixture) + 1e-200))


def _guarded_inverse(matrices: Array) -> Array:
    """The pseudo-inverse of each matrix, bounded where it is singular."""
    if matrices.shape[1] < matrices.shape[2]:
        return _guarded_inverse(matrices.swapaxes(1, 2)).swapaxes(1, 2)
    adjoint = matrices.conj().swapaxes(1, 2)
    loading = 1e-13 * power(matrices).sum(axis=(1, 2), keepdims=True) + 1e-200
    gram = adjoint @ matrices + loading * np.eye(adjoint.shape[1])
    return np.asarray(np.linalg.solve(gram, adjoint))
