"""What a diagnosis keeps of a stream."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._arrays import ComplexArray, finite
from .._link.receiver import Packet
from .._samples import BLOCK_SAMPLES, Block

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
        usable = values < _checks.MAX_AMPLITUDE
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
    """The first full block that is not silent, and the loudest."""

    def __init__(self, full_length: int = BLOCK_SAMPLES) -> None:
        self._full_length = full_length
        self._first: Block | None = None
        self._loudest: Block | None = None
        self._parts: list[Block] = []
        self._length, self._energy, self._most_energy = 0, 0.0, 0.0

    def add(self, block: Block, energy: float) -> None:
        # A live source's blocks can be too short to hold a frame.
        self._parts.append(block)
        self._length += block.samples.shape[1]
        self._energy += energy
        if self._length >= self._full_length:
            self.close()

    def close(self) -> None:
        """Joins the parts that have been gathered."""
        if not self._parts:
            return
        samples = np.concatenate([part.samples for part in self._parts], axis=1)
        block = Block(samples, stored=b"".join(part.stored for part in self._parts))
        # Read as the wrong type, stored zeros are far from silent.
        if not self._first and (block.stored.strip(b"\0") if block.stored else samples.any()):
            self._first = block
        if self._energy > self._most_energy:
            self._most_energy, self._loudest = self._energy, block
        self._parts, self._length, self._energy = [], 0, 0.0

    @property
    def blocks(self) -> list[Block]:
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
        self._first_recent = self._end = 0
        self._by_outcome: dict[str, list[LostFrame]] = {"crc-failure": [], "header-failure": []}

    @property
    def frames(self) -> list[LostFrame]:
        """A frame with no header may be a false alarm, so those with one come first."""
        return self._by_outcome["crc-failure"] or self._by_outcome["header-failure"]

    def add_samples(self, samples: ComplexArray) -> None:
        while (self._end - self._first_recent) * self._antennas > _RECENT_VALUES:
            self._first_recent += self._recent.popleft().shape[1]
        self._recent.append(samples)
        self._end += samples.shape[1]

    def add(self, report: Packet) -> None:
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
