"""An open recording, whatever kind of file holds it."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .sample_types import SampleType

CHUNK_SAMPLES = 2**17


@dataclass(frozen=True)
class Overrides:
    """What the user says of a recording. It counts for more than what the file says."""

    sample_type: SampleType | None = None
    antennas: int | None = None


@dataclass
class Recording:
    name: str
    pieces: Iterator[bytes]
    """The bytes of the samples and no others, cut anywhere."""
    sample_type: SampleType
    antennas: int = 1
    sample_rate: float | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    paths: tuple[str, ...] = ()
    is_live: bool = False
    q_delay: int = 0
    """The delay of Q that has been undone, in samples."""

    def realigned(self, q_delay: int) -> "Recording":
        """Pairs I(n) with Q(n + q_delay). The few values that have no partner are left out."""
        return replace(self, pieces=self._realigned_pieces(q_delay), q_delay=q_delay)

    def _realigned_pieces(self, q_delay: int) -> Iterator[bytes]:
        shape = (self.antennas, 2, self.sample_type.size // 2)
        held = np.zeros((0, *shape), np.uint8)
        for chunk in self.chunks():
            held = np.concatenate([held, np.frombuffer(chunk, np.uint8).reshape(-1, *shape)])
            count = max(0, len(held) - abs(q_delay))
            i, q = held[max(0, -q_delay) :][:count, :, 0], held[max(0, q_delay) :][:count, :, 1]
            yield np.stack([i, q], axis=2).tobytes()
            held = held[count:]

    def chunks(self) -> Iterator[bytes]:
        """Whole samples of all antennas. A pipe gives what has arrived, without waiting."""
        return self._chunks(1 if self.is_live else CHUNK_SAMPLES)

    def full_chunks(self) -> Iterator[bytes]:
        """CHUNK_SAMPLES samples in each chunk but the last, even from a pipe."""
        return self._chunks(CHUNK_SAMPLES)

    def _chunks(self, least_samples: int) -> Iterator[bytes]:
        size = self.sample_type.size * self.antennas
        held: list[bytes] = []
        held_bytes = 0
        for piece in self.pieces:
            held.append(piece)
            held_bytes += len(piece)
            while held_bytes >= least_samples * size:
                content = b"".join(held)
                cut = min(held_bytes // size, CHUNK_SAMPLES) * size
                held_bytes -= cut
                held = [content[cut:]] if held_bytes else []
                yield content[:cut]
        extra = held_bytes % size
        if extra:
            warn(f"{self.name} ends in mid-sample; its last {extra} byte(s) are left out")
        if held_bytes > extra:
            yield b"".join(held)[: held_bytes - extra]


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)
