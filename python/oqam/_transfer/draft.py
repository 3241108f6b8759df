"""What has arrived of one file, on disk."""

import bisect
import hashlib
import os
import zlib
from collections.abc import Iterator
from pathlib import Path

from .._outputs import open_named
from .headers import Piece, RepairPiece
from .restorer import Restorer


class Draft:
    """Pieces are written to their places, in any order. What is missing reads as zeros."""

    def __init__(self, path: Path, identity: int = 0, whole_bytes: int = 0) -> None:
        self.path = path
        self.identity, self._whole_bytes = identity, whole_bytes
        self.count = 0
        """How many pieces the file has; 0 while that is unknown."""
        self.received = 0
        self.is_from_live_pipe = False
        self.digest = b""
        """How its SHA-256 starts, if the sender has said."""
        self._edges: list[int] = []
        """Where the runs of received pieces start and stop."""
        self._last_bytes: int | None = None
        """The size of the last piece, if a repair piece has said."""
        self._restorers: dict[int, Restorer] = {}
        """By the depth of the layout, which depends on the share of repair that a pass had."""

    @property
    def has_repair(self) -> bool:
        return self._last_bytes is not None

    @property
    def progress(self) -> float:
        """The share of the packets that it takes; 0 while their number is unknown."""
        held = max((each.held for each in self._restorers.values()), default=0)
        return (self.received + held) / self.count if self.count else 0.0

    @property
    def is_complete(self) -> bool:
        return self._edges == [0, self.count]

    @property
    def next_index(self) -> int:
        """The index after the highest one received."""
        return self._edges[-1] if self._edges else 0

    def has(self, index: int) -> bool:
        return bisect.bisect_right(self._edges, index) % 2 == 1

    def add(self, piece: Piece | RepairPiece) -> None:
        self.count = piece.count or self.count
        self.digest = piece.digest or self.digest
        self.is_from_live_pipe |= piece.count == 0
        if isinstance(piece, RepairPiece):
            self._restorer_for(piece).add(piece.row, piece.column, piece.content)
        elif not self.has(piece.index):
            self.place(piece.index, piece.offset, piece.content)
        while busy := [each for each in self._restorers.values() if each.has_work]:
            for index, content in busy[0].restored():
                self.place(index, index * self._whole_bytes, content)
        if self.is_complete:
            self.discard_repair()

    def discard_repair(self) -> None:
        while self._restorers:
            self._restorers.popitem()[1].discard()

    def _restorer_for(self, piece: RepairPiece) -> Restorer:
        depth, self._last_bytes = piece.layout.depth, piece.layout.last_bytes
        if depth not in self._restorers:
            self.path.touch()
            spool = self.path.with_suffix(f".repair-{depth}")
            self._restorers[depth] = Restorer(piece.layout, self.path, spool, self.has)
        return self._restorers[depth]

    def place(self, index: int, offset: int, content: bytes) -> None:
        with open_named(self.path, "r+" if self.received else "w") as file:
            file.seek(offset)
            file.write(content)
        self.received += 1
        for edge in (index, index + 1):
            at = bisect.bisect_left(self._edges, edge)
            if self._edges[at : at + 1] == [edge]:
                del self._edges[at]
            else:
                self._edges.insert(at, edge)
        for restorer in self._restorers.values():
            restorer.note_arrival(index)

    def contradicts(self, piece: Piece | RepairPiece) -> bool:
        """Whether the piece cannot be of this file."""
        if self.count and piece.count not in (0, self.count):
            return True
        if 0 < piece.count < self.next_index:
            return True
        if self.digest and piece.digest not in (b"", self.digest):
            return True
        if isinstance(piece, RepairPiece):
            return self._last_bytes not in (None, piece.layout.last_bytes)
        if 0 < self.count <= piece.index:
            return True
        try:
            return self.has(piece.index) and self._content(piece.index) != piece.content
        except OSError:
            return True  # It was delivered, and its user has since moved it.

    def is_repeated_by(self, whole: "Draft") -> bool:
        """Whether a file that is whole and checked is what this one should have been."""
        if self.identity != whole.identity or (
            self.digest and whole.digest not in (b"", self.digest)
        ):
            return False
        size = whole.path.stat().st_size
        if (
            self.count
            and not (self.count - 1) * self._whole_bytes < size <= self.count * self._whole_bytes
        ):
            return False
        if self.is_complete:
            return True  # Its checksum failed, so its content proves nothing.
        with whole.path.open("rb") as file:
            return all(
                os.pread(file.fileno(), self._whole_bytes, piece.offset) == piece.content
                for piece in self.pieces()
            )

    def pieces(self) -> Iterator[Piece]:
        for first, stop in zip(self._edges[::2], self._edges[1::2], strict=True):
            for index in range(first, stop):
                count = self.count if index + 1 == self.count or not self.is_from_live_pipe else 0
                yield Piece(self.identity, index, count, self._whole_bytes, self._content(index))

    def checksums(self) -> tuple[int, bytes]:
        """The CRC-32 that the sender computes, and a digest that tells any two files apart."""
        crc, digest = 0, hashlib.sha256()
        with self.path.open("rb") as file:
            while block := file.read(2**20):
                crc = zlib.crc32(block, crc)
                digest.update(block)
        return crc, digest.digest()

    def missing(self) -> list[str]:
        """The numbers of the packets not received, in runs."""
        edges = [0, *self._edges, self.count]
        runs = [
            str(first) if stop == first + 1 else f"{first}-{stop - 1}"
            for first, stop in zip(edges[::2], edges[1::2], strict=True)
            if stop > first
        ]
        return runs if self.count else [*runs, f"{self.next_index} to the end"]

    def _content(self, index: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(index * self._whole_bytes)
            return file.read(self._whole_bytes)
