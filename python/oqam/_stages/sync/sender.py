"""A frame as a burst."""

import numpy as np

from ... import _native
from ..._arrays import ComplexArray, finite, padded
from ..._framing.frame_format import FrameFormat
from ..._link.air_format import SEQUENCE_NUMBERS
from ..._link.transmitter import PEAK_LIMIT, burst_gain
from .announcement import Announcement
from .burst_format import BurstFormat

_NO_LIMIT = 1e15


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
        if len(packet) < len(frame):
            packet = _on_two_antennas(packet[0], self._format.bank.subcarriers)
        peak = _peak(frame)
        if not peak < _NO_LIMIT:
            frame = finite(frame)
            peak = _peak(frame)
        gain = min(self._usual_gain, PEAK_LIMIT / max(peak, _peak(packet)))
        start = packet.shape[1] + self._format.air.cut
        end = start + frame.shape[1]
        samples = np.zeros(
            (len(frame), end + self._format.silence_after(end - start)), np.complex64
        )
        parts = samples.view(np.float32)
        np.multiply(packet.view(np.float32), gain, out=parts[:, : 2 * packet.shape[1]])
        np.multiply(frame.view(np.float32), gain, out=parts[:, 2 * start : 2 * end])
        return samples, gain


def _on_two_antennas(packet: ComplexArray, subcarriers: int) -> ComplexArray:
    """The second sends an echo, so that a fade of either antenna leaves the packet readable."""
    return np.stack([packet, padded(packet, max(1, subcarriers // 64), len(packet))])


def _peak(samples: ComplexArray) -> float:
    """Of I and Q. NaN if any is."""
    parts = samples.view(np.float32)
    return float(np.maximum(parts.max(), -parts.min()))
