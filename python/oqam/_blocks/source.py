"""A file, or random bytes, as tagged frames."""

import os
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np
import pmt

from .. import _checks
from .._arrays import Array
from .._modem.air_format import SEQUENCE_NUMBERS
from . import tags
from .base import DONE, PythonBlock


class FrameSource(PythonBlock):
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
        self._frame_bytes = _checks.integer("frame_bytes", frame_bytes, 1, 2**24)
        self._left = _checks.integer("frames", frames, 0, 2**62) or -1
        seed = _checks.integer("seed", seed, 0, _checks.MAX_SEED)
        try:
            # Opened here, so that a missing file is named before the flowgraph starts.
            self._frames = self._read(open(path, "rb")) if path else self._invent(seed)
        except OSError as error:
            raise ValueError(f"path={os.fspath(path)!r}: {error.strerror}") from None
        self._rest, self._sequence = memoryview(b""), 0
        super().__init__("frame_source", [], [np.uint8])

    def _read(self, file: BinaryIO) -> Iterator[bytes]:
        with file:
            yield from iter(lambda: file.read(self._frame_bytes), b"")

    def _invent(self, seed: int) -> Iterator[bytes]:
        random = np.random.default_rng(seed)
        while True:
            yield random.bytes(self._frame_bytes)

    def _tag_frame(self, position: int) -> None:
        for key, value in ((tags.FRAME, len(self._rest)), (tags.SEQUENCE, self._sequence)):
            self.add_item_tag(0, position, pmt.intern(key), pmt.from_long(value))
        self._sequence = (self._sequence + 1) % SEQUENCE_NUMBERS

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        out, written = outputs[0], 0
        while written < len(out):
            if not self._rest:
                self._rest = memoryview(next(self._frames, b"") if self._left else b"")
                if not self._rest:
                    return written or DONE
                self._left -= 1
                self._tag_frame(self.nitems_written(0) + written)
            count = min(len(out) - written, len(self._rest))
            out[written : written + count] = self._rest[:count]
            self._rest = self._rest[count:]
            written += count
        return written
