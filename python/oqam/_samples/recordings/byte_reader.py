"""Reads a file or a pipe from front to back, with a look ahead."""

import io
import sys
from collections.abc import Generator
from typing import Any

TO_THE_END = sys.maxsize
_PIECE_BYTES = 2**20


class ByteReader:
    def __init__(self, file: Any) -> None:
        """`file` is buffered and binary, and stands at its first byte of interest."""
        self._file = file
        self._ahead = b""
        self._allowed = TO_THE_END
        self.position = 0
        self.is_live: bool = not file.seekable()

    def peek(self, count: int) -> bytes:
        """The next bytes, which stay unread. There are fewer than `count` only at the end."""
        count = min(count, self._allowed - self.position)
        if len(self._ahead) < count:
            self._ahead += self._file.read(count - len(self._ahead))
        return self._ahead[:count]

    def read(self, count: int) -> bytes:
        content = self.peek(count)
        self._ahead = self._ahead[len(content) :]
        self.position += len(content)
        return content

    def pieces(self, count: int = TO_THE_END) -> Generator[bytes, None, int]:
        """Yields the next `count` bytes, from a pipe as they arrive. Returns how many it found."""
        found = 0
        while found < count:
            wanted = min(count - found, _PIECE_BYTES)
            if self.is_live:
                self._ahead = self._ahead or self._file.read1(wanted)
                wanted = min(wanted, len(self._ahead))
            piece = self.read(wanted)
            if not piece:
                break
            found += len(piece)
            yield piece
        return found

    def skip(self, count: int) -> int:
        """Returns how many bytes there were to skip."""
        return sum(len(piece) for piece in self.pieces(count))

    def tail(self, count: int) -> bytes:
        """At most the last `count` of the unread bytes. A pipe's are not known, so it has none."""
        if self.is_live:
            return b""
        resume = self._file.tell()
        count = max(0, min(count, self._unread()))
        self._file.seek(-count, io.SEEK_END)
        content = self._file.read(count)
        self._file.seek(resume)
        return content

    def drop_tail(self, count: int) -> None:
        """From now on, the file ends `count` bytes early."""
        if count:
            self._allowed = self.position + self._unread() - count

    def _unread(self) -> int:
        resume = self._file.tell()
        end = self._file.seek(0, io.SEEK_END)
        self._file.seek(resume)
        return end - resume + len(self._ahead)
