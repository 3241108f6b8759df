"""A short MMSE filter along each subcarrier, after the analysis bank."""

import numpy as np

from ... import _checks
from ..._arrays import Array, padded, power
from ..._framing.frame_format import FrameFormat
from ..equalized import Equalized, FrameEqualizer, unbiased
from ..estimate import ChannelEstimate, fine_response

_POINTS_PER_SUBCARRIER = 8
_SUBCARRIERS_EACH_SIDE = 2
_PADDING_SYMBOLS = 8  # a multiple of 4, which leaves the phases alone


class MultiTapEqualizer(FrameEqualizer):
    """`taps` is odd. They lie one symbol apart."""

    def __init__(self, frame_format: FrameFormat, *, taps: int = 7) -> None:
        super().__init__(frame_format)
        if _checks.integer("taps", taps, 1, 13) % 2 == 0:
            raise _checks.refuse("taps", taps, "odd, from 1 to 13")
        self._lags = np.arange(taps, dtype=int) - int(taps) // 2
        size, prototype = self._waveform.subcarriers, self._waveform.taps
        reach = _POINTS_PER_SUBCARRIER * min(_SUBCARRIERS_EACH_SIDE, size // 2)
        offsets = np.arange(-reach, reach)
        self._bins = _POINTS_PER_SUBCARRIER * np.arange(size)[:, None] + offsets
        self._bins %= _POINTS_PER_SUBCARRIER * size
        frequencies = offsets / (_POINTS_PER_SUBCARRIER * size)
        spectrum = power(
            np.exp(-2j * np.pi * np.outer(frequencies, np.arange(len(prototype)))) @ prototype
        )
        self._spectrum = spectrum / spectrum.sum()
        self._steering = np.exp(1j * np.pi * size * np.outer(frequencies, self._lags))

    def _equalize(self, samples: Array, estimate: ChannelEstimate) -> Equalized:
        weights, gain = self._design(*self._channel(estimate, len(samples)))
        waveform = self._waveform
        symbols = waveform._symbols_in(samples.shape[1])
        extended = waveform._samples_for(symbols + 2 * _PADDING_SYMBOLS)
        received = waveform.analyze(padded(samples, _PADDING_SYMBOLS * waveform._hop, extended))
        grid = np.zeros((len(gain), symbols, waveform.subcarriers), np.complex64)
        for index, lag in enumerate(self._lags):
            # Undo the modulator's phase between this symbol and the one `lag` later.
            phase = np.resize([1j**lag, (-1j) ** lag], waveform.subcarriers)
            aligned = np.ascontiguousarray(weights[:, index].T * phase, np.complex64)
            later = received[:, _PADDING_SYMBOLS + lag :][:, :symbols]
            grid += np.einsum("trm,rnm->tnm", aligned, later)
        return unbiased(grid, gain, gain - gain**2)

    def _design(self, response: Array, noise: float) -> tuple[Array, Array]:
        """Wiener weights [subcarrier, lag, rx, tx], and their gain [tx, subcarrier]."""
        size, rx, tx = response.shape
        channel = fine_response(self._bridged(response), _POINTS_PER_SUBCARRIER * size)
        seen = channel @ channel.conj().transpose(0, 2, 1) + noise / 2 * np.eye(rx)
        weighted = self._spectrum[:, None] * self._steering
        pairs = weighted[:, :, None] * self._steering.conj()[:, None, :]
        covariance = np.tensordot(seen[self._bins], pairs, (1, 0)).transpose(0, 3, 1, 4, 2)
        wanted = np.tensordot(channel[self._bins], weighted, (1, 0)).transpose(0, 3, 1, 2)
        wanted = wanted.reshape(size, -1, tx)
        solved = np.linalg.solve(covariance.reshape(size, wanted.shape[1], -1), wanted).conj()
        return solved.reshape(size, -1, rx, tx), (solved * wanted).real.sum(axis=1).T
