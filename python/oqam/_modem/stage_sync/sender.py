"""A frame as a burst."""

import numpy as np

from ... import _native
from ..._arrays import ComplexArray, finite
from ..._framing.frame_format import FrameFormat
from ..air_format import SEQUENCE_NUMBERS
from ..transmitter import PEAK_LIMIT, burst_gain
from .announcement import Announcement
from .burst_format import BurstFormat

_NO_LIMIT = 1e30


class BurstSender:
    def __init__(self, frame_format: FrameFormat) -> None:
        self._format = BurstFormat(frame_format)
        air = self._format.air
        # The packet and the frame are scaled together, so that they meet the same channel.
        self._kernel = _native.Transmitter(coder=air.make_coder(), gain=1, peak_limit=_NO_LIMIT)
        self._usual_gain = burst_gain(air)

    def burst(
        self, frame: ComplexArray, announcement: Announcement, sequence: int
    ) -> tuple[ComplexArray, float]:
        """[antenna, sample], scaled for a DAC as the link's bursts are. And by what factor."""
        payload, coding = announcement.to_bytes(), self._format.coding
        packet = self._kernel.modulate(payload, *coding, sequence % SEQUENCE_NUMBERS, 0)
        gap, silence = (
            np.zeros((len(frame), length), np.complex64)
            for length in (self._format.air.cut, self._format.silence_after(frame.shape[1]))
        )
        samples = np.concatenate([packet, gap, finite(frame), silence], axis=1)
        parts = samples.view(np.float32)
        gain = min(self._usual_gain, PEAK_LIMIT / float(max(parts.max(), -parts.min())))
        parts *= gain
        return samples, gain
