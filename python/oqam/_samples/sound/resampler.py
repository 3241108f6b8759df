"""Changes a stream's sample rate by any ratio. SciPy's resamplers take only whole signals."""

import math
from collections.abc import Iterator

import numpy as np

from ..._arrays import ComplexArray, RealArray

_STOP_DB = 70
# Time is rounded to this part of the slower rate's sample, which leaves an error below -70 dB.
_PHASES = 4096
_VALUES_AT_ONCE = 2**18


def low_pass(rate: float, passes: float, stops: float, phases: int = 1) -> RealArray:
    """Taps at `phases` times the rate, a multiple of that many. Each phase has a gain of 1."""
    from scipy.signal import firwin, kaiserord  # Slow to import.

    count, beta = kaiserord(_STOP_DB, (stops - passes) / (rate / 2))
    taps = firwin(count * phases, (passes + stops) / 2, window=("kaiser", beta), fs=rate * phases)
    return np.asarray(phases * taps, np.float32)


class Resampler:
    """y(n) = sum_k x(k) h(n old_rate / new_rate - k), with a causal low-pass h.

    passes: the highest frequency to keep. No image or alias falls below it.
    slope: at most so far above that, h stops.
    """

    def __init__(
        self,
        old_rate: float,
        new_rate: float,
        antennas: int,
        passes: float,
        slope: float = math.inf,
    ) -> None:
        slower = min(old_rate, new_rate)
        phases = math.ceil(_PHASES * slower / old_rate)
        taps = low_pass(old_rate, passes, min(passes + slope, slower - passes), phases)
        self._taps = np.ascontiguousarray(taps.reshape(-1, phases).T[:, ::-1], np.complex64)
        self.length: int = self._taps.shape[1]
        """So many zeros bring out all that it holds."""
        self._step = old_rate / new_rate
        self._held = np.zeros((antennas, self.length), np.complex64)
        self._taken = self._given = 0

    def process(self, samples: ComplexArray) -> Iterator[ComplexArray]:
        """[antenna, sample]. Yields all that they complete, in parts of a bounded size."""
        joined = np.concatenate([self._held, samples], axis=1, dtype=np.complex64)
        # Window i ends with sample `before + i` of the stream.
        windows = np.lib.stride_tricks.sliding_window_view(joined, self.length, axis=1)
        before, first = self._taken - 1, self._given
        self._held = joined[:, -self.length :].copy()
        self._taken += samples.shape[1]
        self._given = end = math.ceil((self._taken - 0.5) / self._step)
        count = max(1, _VALUES_AT_ONCE // self.length)
        for start in range(first, end, count):
            places = np.arange(start, min(start + count, end)) * self._step
            whole, phase = np.divmod((places * len(self._taps)).astype(int), len(self._taps))
            yield np.einsum("anl,nl->an", windows[:, whole - before], self._taps[phase])
