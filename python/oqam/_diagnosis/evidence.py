"""What a diagnosis keeps of a stream."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from .._arrays import ComplexArray, finite
from .._link.receiver import Packet, Receiver
from .._samples.recording_reader import CHUNK_SAMPLES, Recording

_LARGEST_USABLE = 1e12
_RECENT_VALUES = 2**20
_VALUES_PER_FRAME = 2**17
_FRAMES_KEPT = 8


class Levels:
    """Statistics of the I and Q values."""

    def __init__(self) -> None:
        self.values = self._at_peak = 0
        self.spread = self._energy = self._peak = 0.0

    def add(self, samples: ComplexArray) -> float:
        """Returns their energy."""
        values = np.abs(np.ascontiguousarray(samples).view(np.float32))
        usable = values < _LARGEST_USABLE
        values = np.where(usable, values, 0).astype(float)
        energy, peak = float(np.sum(values**2)), float(values.max())
        self.values += values.size
        self._energy += energy
        self.spread = max(self.spread, float(np.ptp(values.reshape(-1, 2), axis=0).max()))
        if peak > 1.01 * self._peak:
            self._peak, self._at_peak = peak, 0
        self._at_peak += np.count_nonzero(values >= 0.99 * self._peak)
        return energy

    @property
    def mean_power(self) -> float:
        return 2 * self._energy / self.values

    @property
    def clipped_share(self) -> float:
        return self._at_peak / self.values


class Excerpts:
    """The bytes of the first chunk that is not silent, and of the loudest."""

    def __init__(self, recording: Recording) -> None:
        self._chunk_bytes = CHUNK_SAMPLES * recording.sample_type.size * recording.antennas
        self._first = self._loudest = b""
        self._gathered = bytearray()
        self._gathered_energy = self._most_energy = 0.0

    def add(self, content: bytes, energy: float) -> None:
        # A pipe's chunks can be too short to hold a frame, so they are gathered into full ones.
        self._gathered += content
        self._gathered_energy += energy
        if len(self._gathered) >= self._chunk_bytes:
            self.close()

    def close(self) -> None:
        """Ends the chunk that is being gathered."""
        content, energy = bytes(self._gathered), self._gathered_energy
        self._gathered, self._gathered_energy = bytearray(), 0.0
        if not self._first and content.strip(b"\0"):
            self._first = content
        if energy > self._most_energy:
            self._most_energy, self._loudest = energy, content

    @property
    def contents(self) -> list[bytes]:
        return [each for each in dict.fromkeys([self._first, self._loudest]) if each]


@dataclass(frozen=True)
class LostFrame:
    report: Packet
    samples: ComplexArray
    """[antenna, sample], from the frame's start on. Of a long frame, only its first part."""
    is_cut_short: bool


class LostFrames:
    """The first frames that failed, with their samples."""

    def __init__(self, antennas: int) -> None:
        self._antennas = antennas
        self._recent: deque[ComplexArray] = deque()
        self._first_recent = self._end = self._failures_seen = 0
        self._by_outcome: dict[str, list[LostFrame]] = {"crc-failure": [], "header-failure": []}

    @property
    def frames(self) -> list[LostFrame]:
        """A frame with no header may be a false alarm, so those with one come first."""
        return self._by_outcome["crc-failure"] or self._by_outcome["header-failure"]

    def watch(self, samples: ComplexArray, receiver: Receiver) -> None:
        self._recent.append(samples)
        self._end += samples.shape[1]
        self.take_failures(receiver)
        while (self._end - self._first_recent) * self._antennas > _RECENT_VALUES:
            self._first_recent += self._recent.popleft().shape[1]

    def take_failures(self, receiver: Receiver) -> None:
        failures = receiver.counters.header_failures + receiver.counters.crc_failures
        new, self._failures_seen = failures - self._failures_seen, failures
        for report in receiver.failures[-new:] if new else ():
            kept = self._by_outcome[report.outcome]
            if len(kept) < _FRAMES_KEPT and self._recent:
                is_cut_short = report.position + report.samples > self._end + len(report.response)
                kept.append(LostFrame(report, self._samples_of(report), is_cut_short))

    def _samples_of(self, report: Packet) -> ComplexArray:
        first = report.position - self._first_recent
        length = min(report.samples, _VALUES_PER_FRAME)
        # Silence stands for what came before the recording, or is no longer held.
        recent = np.concatenate(self._recent, axis=1)[:, max(0, first) : max(0, first + length)]
        return finite(np.pad(recent, ((0, 0), (min(length, max(0, -first)), 0))))
