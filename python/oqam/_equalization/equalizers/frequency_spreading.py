"""MMSE on the frequencies of each symbol's window, before the subcarriers are formed.

At each frequency, W = (H^H N^-1 H + I/2)^-1 H^H N^-1, for the noise variances N.

The window is 2 M samples longer than the prototype at each end. The inverse of a channel with deep
fades is long, and in a window of only K M samples it would wrap around.
"""

import numpy as np
import scipy.fft

from ..._arrays import Array, ComplexArray, RealArray, padded, power
from ..._channel_state.estimate import ChannelEstimate
from ..._channel_state.responses import fine_noise, fine_response
from ..._framing.frame_format import FrameFormat
from ..equalized import Equalized, unbiased
from ..equalizer import EqualizationStep

_VALUES_AT_ONCE = 2**18
_GUARD = 2


class FrequencySpreadingEqualizer(EqualizationStep):
    def __init__(self, frame_format: FrameFormat) -> None:
        super().__init__(frame_format)
        taps = self._bank.taps
        self._bins_per_subcarrier = -(-len(taps) // self._bank.subcarriers) + 2 * _GUARD
        self._size = self._bins_per_subcarrier * self._bank.subcarriers
        self._autocorrelation = np.fft.ifft(power(np.fft.fft(taps, self._size))).real

    def _equalize(self, samples: ComplexArray, estimate: ChannelEstimate) -> Equalized:
        response, noise = self._smooth_response(estimate, len(samples))
        channel = fine_response(response, self._size)
        matched = channel.conj().transpose(0, 2, 1) / fine_noise(noise, self._size)[:, None, :]
        weights: Array = np.linalg.solve(matched @ channel + np.eye(channel.shape[2]) / 2, matched)
        gain = np.einsum("ktr,krt->tk", weights, channel).real
        return unbiased(self._filter(samples, weights), self._per_subcarrier(gain))

    def _per_subcarrier(self, values: RealArray) -> RealArray:
        """[..., bin] averaged under each subcarrier's spectrum."""
        smoothed = np.fft.fft(np.fft.ifft(values) * self._autocorrelation).real
        return np.asarray(smoothed[..., :: self._bins_per_subcarrier])

    def _filter(self, samples: ComplexArray, weights: ComplexArray) -> ComplexArray:
        """Applies `weights` [bin, tx, rx] to each symbol's window, and analyses its middle."""
        bank = self._bank
        guard = _GUARD * bank.subcarriers
        symbols = bank.symbols_in(samples.shape[1])
        extended = padded(samples, guard, symbols * bank.hop + self._size)
        windows = np.lib.stride_tricks.sliding_window_view(extended, self._size, axis=1)
        windows = windows[:, :: bank.hop][:, :symbols]
        weights = np.ascontiguousarray(weights.transpose(1, 2, 0), np.complex64)
        grid = np.empty((len(weights), symbols, bank.subcarriers), np.complex64)
        step = max(1, _VALUES_AT_ONCE // self._size)
        for start in range(0, symbols, step):
            spectra = scipy.fft.fft(windows[:, start : start + step])
            equalized = scipy.fft.ifft(np.einsum("trk,rnk->tnk", weights, spectra))
            middle = equalized[..., guard : guard + len(bank.taps)]
            grid[:, start : start + step] = bank.analyze(middle)[:, :, 0]
        # Each window was analysed as symbol 0.
        return np.asarray(grid * np.resize([1, -1j, -1, 1j], symbols)[:, None])
