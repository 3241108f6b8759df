"""Whether frames start where their tags say."""

import numpy as np

from .._arrays import ComplexArray, padded, power
from .._framing.plan import FramePlan

# A correlation with the training is no chance if it is so many times that of data.
_SIGNIFICANCE = 30
# A frame is aligned if a path this much weaker than the strongest comes in time.
_TIMELY_LEVEL = 0.25
_SEARCHED_TRAININGS = 4
_FRAMES_CHECKED = 4


class AlignmentMeter:
    """Correlates some frames with the known training, and sums the powers at each lag."""

    def __init__(self, training: ComplexArray, searched: int, latest: int, cut: int = 0) -> None:
        """searched: samples of each frame. latest: the lag up to which a path is in time."""
        self._cut, self._latest, self._length = cut, latest, searched
        size = 1 << (2 * self._length).bit_length()
        energy = power(training).sum(axis=1, keepdims=True)
        self._templates = np.fft.fft(training / np.sqrt(energy), size).conj()
        self._profile = np.zeros(size)
        self.frames = 0

    @classmethod
    def of(cls, plan: FramePlan) -> "AlignmentMeter":
        length = plan.training.shape[1]
        searched = _SEARCHED_TRAININGS * length
        if plan.midamble_period:
            # A midamble correlates as well as the preamble does, and may have faded less.
            searched = min(searched, length + plan.midamble_period * plan.bank.hop // 2)
        return cls(plan.training, searched, max(2, plan.bank.subcarriers // 16), plan.cut)

    @property
    def has_enough(self) -> bool:
        return self.frames >= _FRAMES_CHECKED

    def complaint(self) -> str | None:
        if not (lateness := self.lateness()):
            return None
        return (
            f"frames arrive {abs(lateness)} samples {'after' if lateness > 0 else 'before'} their "
            "tags. Across a file, a radio, a filter or a resampler, use a Sync Inserter and a "
            "Synchronizer. A sync field must be on at both ends, or at neither."
        )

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
