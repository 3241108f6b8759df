"""A file, or random bytes, as tagged frames."""

import itertools
import os
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np
import pmt

from .. import _checks
from .._arrays import Array
from .._link.air_format import SEQUENCE_NUMBERS
from . import tags
from .base import DONE, PythonBlock

TaggedBytes = tuple[bytes, dict[str, Any]]


def opened(path: str | os.PathLike[str]) -> BinaryIO:
    """For a block's constructor, so that a missing file is named before the flowgraph starts."""
    try:
        return open(path, "rb")
    except OSError as error:
        raise ValueError(f"path={os.fspath(path)!r}: {error.strerror}") from None


def random_frames(frame_bytes: int, seed: int) -> Iterator[TaggedBytes]:
    random = np.random.default_rng(seed)
    while True:
        yield random.bytes(frame_bytes), {}


def _file_frames(file: BinaryIO, frame_bytes: int) -> Iterator[TaggedBytes]:
    with file:
        while content := file.read(frame_bytes):
            yield content, {}


class ByteFrameSource(PythonBlock):
    """Adds each frame's length and sequence number to its own tags."""

    def __init__(self, name: str, frames: Iterator[TaggedBytes]) -> None:
        self._frames, self._rest, self._sequence = frames, memoryview(b""), 0
        super().__init__(name, [], [np.uint8])

    def _start_frame(self, position: int, content: bytes, labels: dict[str, Any]) -> None:
        numbers = {tags.FRAME: len(content), tags.SEQUENCE: self._sequence}
        for key, value in ({k: pmt.from_long(v) for k, v in numbers.items()} | labels).items():
            self.add_item_tag(0, position, pmt.intern(key), value)
        self._rest, self._sequence = memoryview(content), (self._sequence + 1) % SEQUENCE_NUMBERS

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        out, written = outputs[0], 0
        while written < len(out):
            if not self._rest:
                frame = next(self._frames, None)
                if frame is None:
                    return written or DONE
                self._start_frame(self.nitems_written(0) + written, *frame)
            count = min(len(out) - written, len(self._rest))
            out[written : written + count] = self._rest[:count]
            self._rest = self._rest[count:]
            written += count
        return written


class FrameSource(ByteFrameSource):
    """The last frame of a file may be short. With no path, the bytes are random.

    frames: stops after so many. 0 sends the whole file, or random bytes for ever.
    seed: of the random bytes. Sources with the same seed give the same bytes.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] = "",
        frame_bytes: int = 1500,
        frames: int = 0,
        *,
        seed: int = 0,
    ) -> None:
        size = _checks.integer("frame_bytes", frame_bytes, 1, 2**24)
        count = _checks.integer("frames", frames, 0, 2**62) or None
        seed = _checks.integer("seed", seed, 0, _checks.MAX_SEED)
        every = _file_frames(opened(path), size) if path else random_frames(size, seed)
        super().__init__("frame_source", itertools.islice(every, count))
