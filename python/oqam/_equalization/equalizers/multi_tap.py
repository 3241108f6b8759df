"""A short MMSE filter along each subcarrier, after the analysis bank.

For subcarrier m, let y stack the bank's outputs over `taps` symbols and all receive antennas. The
Wiener filter is W = R^-1 p, with R = E[y y^H] and p = E[y x^H]. Both are integrals over the
frequencies f around m, weighted by the prototype's spectrum |G(f)|^2:

    R[k, l] = sum over f of |G|^2 (H H^H + N/2) exp(j pi M f (k - l))
    p[k]    = sum over f of |G|^2 H exp(j pi M f k)
"""

import numpy as np

from ... import _checks
from ..._arrays import Array, ComplexArray, RealArray, padded, power
from ..._channel_state.estimate import ChannelEstimate
from ..._channel_state.responses import fine_noise, fine_response
from ..._framing.frame_format import FrameFormat
from ..equalized import Equalized, unbiased
from ..equalizer import EqualizationStep

_POINTS_PER_SUBCARRIER = 8
_SUBCARRIERS_EACH_SIDE = 2
_PADDING_SYMBOLS = 8  # a multiple of 4, which leaves the phases alone


class MultiTapEqualizer(EqualizationStep):
    """`taps` is odd. They lie one symbol apart."""

    def __init__(self, frame_format: FrameFormat, *, taps: int = 7) -> None:
        super().__init__(frame_format)
        if _checks.integer("taps", taps, 1, 13) % 2 == 0:
            raise _checks.refuse("taps", taps, "odd, from 1 to 13")
        self._lags = np.arange(taps, dtype=int) - int(taps) // 2
        size, prototype = self._bank.subcarriers, self._bank.taps
        self._points = _POINTS_PER_SUBCARRIER * size
        reach = _POINTS_PER_SUBCARRIER * min(_SUBCARRIERS_EACH_SIDE, size // 2)
        offsets = np.arange(-reach, reach)
        centres = _POINTS_PER_SUBCARRIER * np.arange(size)
        self._around = (centres[:, None] + offsets) % self._points
        """[subcarrier, offset]: the points of the fine response that each subcarrier sees."""

        frequencies = offsets / self._points
        carriers = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(len(prototype))))
        spectrum = power(carriers @ prototype)
        turns = np.exp(1j * np.pi * size * np.outer(frequencies, self._lags))
        self._by_lag = spectrum[:, None] / spectrum.sum() * turns
        """[offset, lag]"""
        self._by_pair = self._by_lag[:, :, None] * turns.conj()[:, None, :]
        """[offset, lag, lag]"""

    def _equalize(self, samples: ComplexArray, estimate: ChannelEstimate) -> Equalized:
        weights, gain = self._design(*self._smooth_response(estimate, len(samples)))
        bank = self._bank
        symbols = bank.symbols_in(samples.shape[1])
        length = bank.samples_for(symbols + 2 * _PADDING_SYMBOLS)
        received = bank.analyze(padded(samples, _PADDING_SYMBOLS * bank.hop, length))
        grid = np.zeros((len(gain), symbols, bank.subcarriers), np.complex64)
        for index, lag in enumerate(self._lags):
            # Undo the modulator's phase between this symbol and the one `lag` later.
            phase = np.resize([1j**lag, (-1j) ** lag], bank.subcarriers)
            aligned = np.ascontiguousarray(weights[:, index].T * phase, np.complex64)
            later = received[:, _PADDING_SYMBOLS + lag :][:, :symbols]
            grid += np.einsum("trm,rnm->tnm", aligned, later)
        return unbiased(grid, gain)

    def _design(self, response: ComplexArray, noise: RealArray) -> tuple[ComplexArray, RealArray]:
        """The weights [subcarrier, lag, rx, tx], and their gain [tx, subcarrier]."""
        size, rx, tx = response.shape
        stacked = len(self._lags) * rx
        channel = fine_response(response, self._points)
        noise_diagonal = fine_noise(noise, self._points)[:, :, None] / 2 * np.eye(rx)
        received_power = channel @ channel.conj().transpose(0, 2, 1) + noise_diagonal

        # [subcarrier, rx, rx, lag, lag] and [subcarrier, rx, tx, lag], until (lag, rx) is one axis
        covariance = np.tensordot(received_power[self._around], self._by_pair, (1, 0))
        covariance = covariance.transpose(0, 3, 1, 4, 2).reshape(size, stacked, stacked)
        correlation = np.tensordot(channel[self._around], self._by_lag, (1, 0))
        correlation = correlation.transpose(0, 3, 1, 2).reshape(size, stacked, tx)

        weights: Array = np.linalg.solve(covariance, correlation).conj()
        gain = (weights * correlation).real.sum(axis=1).T
        return weights.reshape(size, -1, rx, tx), gain
