"""Whether frames start where their tags say."""

import numpy as np

from .._arrays import ComplexArray, padded, power
from .._framing.plan import FramePlan

# A correlation with the training is no chance if it is so many times that of data.
_SIGNIFICANCE = 30
# A frame is aligned if a path this much weaker than the strongest comes in time.
_TIMELY_LEVEL = 0.25
_SEARCHED_TRAININGS = 4


class AlignmentMeter:
    """Correlates some frames with the known training, and sums the powers at each lag."""

    def __init__(self, plan: FramePlan) -> None:
        self._cut, self._latest = plan.cut, max(2, plan.bank.subcarriers // 16)
        self._length = _SEARCHED_TRAININGS * plan.training.shape[1]
        if plan.midamble_period:
            # A midamble correlates as well as the preamble does, and may have faded less.
            self._length = min(
                self._length, plan.training.shape[1] + plan.midamble_period * plan.bank.hop // 2
            )
        size = 1 << (2 * self._length).bit_length()
        energy = power(plan.training).sum(axis=1, keepdims=True)
        self._templates = np.fft.fft(plan.training / np.sqrt(energy), size).conj()
        self._profile = np.zeros(size)
        self.frames = 0

    def add(self, samples: ComplexArray) -> None:
        """One frame [rx, sample], cut as it was sent."""
        head = padded(samples, self._cut, self._length)
        spectra = np.fft.fft(head, len(self._profile))[:, None] * self._templates
        mean_power = power(samples).mean(dtype=float) + 1e-30
        self._profile += power(np.fft.ifft(spectra)).mean(axis=(0, 1)) / mean_power
        self.frames += 1

    def lateness(self) -> int:
        """Of the strongest path, in samples. 0 unless the frames are surely misplaced."""
        size, peak = len(self._profile), self._profile.max()
        timely = self._profile[np.arange(-1, self._latest + 1)].max()
        if peak <= _SIGNIFICANCE * self.frames or timely > _TIMELY_LEVEL * peak:
            return 0
        return (int(self._profile.argmax()) + size // 2) % size - size // 2
