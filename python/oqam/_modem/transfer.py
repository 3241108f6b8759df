"""A file as a series of packets. docs/frame-format.md specifies the header of each piece."""

import bisect
import struct
import zlib
from collections.abc import Iterator
from typing import IO

from .. import _native

_HEADER = struct.Struct(">3sIIIH")
_MARK = b"OQ\x01"
MAX_PIECE_BYTES = _native.MAX_PAYLOAD - _HEADER.size
MAX_FILE_BYTES = 2**40


def pieces(file: IO[bytes], piece_bytes: int) -> Iterator[bytes]:
    """Payloads that hold the file. From a pipe, only the last one knows how many there are."""
    identity = size = 0
    if file.seekable():
        start = file.tell()
        while (block := file.read(2**20)) and size <= MAX_FILE_BYTES:
            identity, size = zlib.crc32(block, identity), size + len(block)
        file.seek(start)
    count, index = -(-size // piece_bytes), 0
    piece = file.read(piece_bytes)
    while True:
        following = file.read(piece_bytes)
        if max(index + 1, count) >= 2**32 or max(size, index * piece_bytes) > MAX_FILE_BYTES:
            raise ValueError("the file is larger than the limit of 1 TiB, or of 2^32 packets")
        yield (
            _HEADER.pack(_MARK, identity, index, count if following else index + 1, piece_bytes)
            + piece
        )
        if not following:
            return
        piece, index = following, index + 1


class Reassembly:
    """Writes the pieces of the first file that it meets to their places, in any order."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._identity: tuple[int, int] | None = None
        self._edges: list[int] = []
        """Where the runs of received pieces start and stop."""
        self.count = self.received = self.strangers = 0

    def add(self, payload: bytes) -> None:
        mark, identity, index, count, piece_bytes = _HEADER.unpack_from(payload.ljust(_HEADER.size))
        piece = payload[_HEADER.size :]
        fits = len(piece) == piece_bytes or (index + 1 == count and len(piece) < piece_bytes)
        if (
            mark != _MARK
            or not fits
            or 0 < count <= index
            or index * piece_bytes > MAX_FILE_BYTES
            or self._identity not in (None, (identity, piece_bytes))
        ):
            self.strangers += 1
            return
        self._identity, self.count = (identity, piece_bytes), count or self.count
        self.place(index, index * piece_bytes, piece)

    def place(self, index: int, offset: int, piece: bytes) -> None:
        if bisect.bisect_right(self._edges, index) % 2:
            return
        self._file.seek(offset)
        self._file.write(piece)
        self.received += 1
        for edge in (index, index + 1):
            at = bisect.bisect_left(self._edges, edge)
            if self._edges[at : at + 1] == [edge]:
                del self._edges[at]
            else:
                self._edges.insert(at, edge)

    def missing(self) -> list[str]:
        """The numbers of the packets not received, in runs."""
        edges = [0, *self._edges, self.count]
        runs = [
            str(first) if stop == first + 1 else f"{first}-{stop - 1}"
            for first, stop in zip(edges[::2], edges[1::2], strict=True)
            if stop > first
        ]
        return runs if self.count else [*runs, f"{edges[-2]} to the end"]
