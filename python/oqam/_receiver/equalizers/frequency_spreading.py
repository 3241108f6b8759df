"""MMSE on the frequencies of each symbol's window, before the subcarriers are formed.

The window is 2 M samples longer than the prototype at each end. The inverse of a channel with deep
fades is long, and in a window of only K M samples it would wrap around.
"""

import numpy as np
import scipy.fft

from ..._arrays import Array, padded, power
from ..._framing.frame_format import FrameFormat
from ..equalized import Equalized, FrameEqualizer, unbiased
from ..estimate import ChannelEstimate, fine_response

_VALUES_AT_ONCE = 2**18
_GUARD = 2


class FrequencySpreadingEqualizer(FrameEqualizer):
    def __init__(self, frame_format: FrameFormat) -> None:
        super().__init__(frame_format)
        taps = self._waveform.taps
        self._bins_per_subcarrier = -(-len(taps) // self._waveform.subcarriers) + 2 * _GUARD
        self._size = self._bins_per_subcarrier * self._waveform.subcarriers
        self._autocorrelation = np.fft.ifft(power(np.fft.fft(taps, self._size))).real

    def _equalize(self, samples: Array, estimate: ChannelEstimate) -> Equalized:
        response, noise = self._channel(estimate, len(samples))
        channel = fine_response(self._bridged(response), self._size)
        adjoint = channel.conj().transpose(0, 2, 1)
        weights = np.linalg.solve(adjoint @ channel + noise / 2 * np.eye(channel.shape[2]), adjoint)
        # An MMSE filter of gain g delivers a total power of g as well.
        gain = self._per_subcarrier(np.einsum("ktr,krt->tk", weights, channel).real)
        return unbiased(self._filter(samples, weights), gain, gain - gain**2)

    def _per_subcarrier(self, values: Array) -> Array:
        """[..., bin] averaged under each subcarrier's spectrum."""
        smoothed = np.fft.fft(np.fft.ifft(values) * self._autocorrelation).real
        return np.asarray(smoothed[..., :: self._bins_per_subcarrier])

    def _filter(self, samples: Array, weights: Array) -> Array:
        waveform = self._waveform
        guard = _GUARD * waveform.subcarriers
        symbols = waveform._symbols_in(samples.shape[1])
        extended = padded(samples, guard, symbols * waveform._hop + self._size)
        windows = np.lib.stride_tricks.sliding_window_view(extended, self._size, axis=1)
        windows = windows[:, :: waveform._hop][:, :symbols]
        weights = np.ascontiguousarray(weights.transpose(1, 2, 0), np.complex64)
        grid = np.empty((len(weights), symbols, waveform.subcarriers), np.complex64)
        step = max(1, _VALUES_AT_ONCE // self._size)
        for start in range(0, symbols, step):
            spectra = scipy.fft.fft(windows[:, start : start + step])
            equalized = scipy.fft.ifft(np.einsum("trk,rnk->tnk", weights, spectra))
            middle = equalized[..., guard : guard + len(waveform.taps)]
            grid[:, start : start + step] = waveform.analyze(middle)[:, :, 0]
        # Each window was analysed as symbol 0.
        return np.asarray(grid * np.resize([1, -1j, -1, 1j], symbols)[:, None])
