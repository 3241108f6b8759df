"""What the reader of any format gives: the bytes of the samples, and what they mean."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ..interface import BLOCK_SAMPLES
from ..sample_types import SampleType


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

    def chunks(self) -> Iterator[bytes]:
        """Whole samples of all antennas: full blocks of a file, and what has arrived of a pipe."""
        least_samples = 1 if self.is_live else BLOCK_SAMPLES
        size = self.sample_type.size * self.antennas
        held: list[bytes] = []
        held_bytes = 0
        for piece in self.pieces:
            held.append(piece)
            held_bytes += len(piece)
            while held_bytes >= least_samples * size:
                content = b"".join(held)
                cut = min(held_bytes // size, BLOCK_SAMPLES) * size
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
