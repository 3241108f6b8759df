"""A file as a series of packets: its pieces and their repair, once or over and over."""

import contextlib
import hashlib
import io
import itertools
import os
import secrets
import select
import stat
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import IO, Any

from .. import _checks, _native
from .headers import (
    DIGEST_BYTES,
    LONGEST_HEADER,
    MAX_FILE_BYTES,
    MAX_PIECES,
    SHORTEST_HEADER,
    Piece,
    RepairPiece,
    too_large,
)
from .repair_plan import RepairPlan

MAX_REPAIR, MAX_PASSES = 4, 2**32
_BLOCK_BYTES = 2**20
# A pipe that ends within both of these is sent as a file is, with its checksum.
_READ_AHEAD_SECONDS, _READ_AHEAD_BYTES = 1.0, 64 * 2**20


def most_piece_bytes(version: int, repair: float = 0) -> int:
    header = LONGEST_HEADER if repair else SHORTEST_HEADER + DIGEST_BYTES[version]
    return int(_native.MAX_PAYLOAD) - header


def checked_repair(repair: float, name: str = "repair") -> float:
    try:
        return _checks.number(name, repair, 0, MAX_REPAIR)
    except ValueError as error:
        raise ValueError(f"{error}; 0.15 adds 15% more packets") from None


def pieces(
    file: IO[bytes],
    piece_bytes: int,
    version: int = 1,
    repair: float = 0,
    passes: int | None = 1,
    before_pause: Callable[[], None] = lambda: None,
) -> Iterator[Piece | RepairPiece]:
    """Each pass is the file, and then the share `repair` more. With None, passes never end.

    before_pause: called before the repair is computed, which takes a while.
    Refuses bad arguments, and a file that is too large, at once, before any of it is read.
    """
    repair = checked_repair(repair)
    piece_bytes = _checks.integer("piece_bytes", piece_bytes, 1, most_piece_bytes(version, repair))
    passes = None if passes is None else _checks.integer("passes", passes, 1, MAX_PASSES)
    _check_size(file, piece_bytes)
    first_pass = _with_digest(_plain_pieces(file, piece_bytes), version)
    if not repair and passes == 1:
        return first_pass
    return _all_passes(file, first_pass, repair, passes, before_pause)


def payloads(file: IO[bytes], piece_bytes: int, *settings: Any, **named: Any) -> Iterator[bytes]:
    return (piece.payload() for piece in pieces(file, piece_bytes, *settings, **named))


def _all_passes(
    file: IO[bytes],
    first_pass: Iterator[Piece],
    repair: float,
    passes: int | None,
    before_pause: Callable[[], None],
) -> Iterator[Piece | RepairPiece]:
    # A pipe can be read only once, so a copy of it is kept.
    with contextlib.nullcontext(file) if file.seekable() else tempfile.TemporaryFile() as kept:
        start, whole, is_live = kept.tell(), hashlib.sha256(), False
        for last in first_pass:
            whole.update(last.content)
            is_live |= not last.count
            if kept is not file:
                kept.write(last.content)
            yield last
        sent = _SentFile(kept, start, last, is_live, whole.digest())
        for number in itertools.islice(itertools.count(), passes):
            if number:
                yield from sent.pieces()
            if repair:
                before_pause()
                yield from sent.repair_pieces(repair, number)


@dataclass(frozen=True)
class _SentFile:
    """What the first pass held. It lies in `file` from `start` on."""

    file: IO[bytes]
    start: int
    last: Piece
    is_live: bool
    digest: bytes

    def pieces(self) -> Iterator[Piece]:
        last, whole = self.last, hashlib.sha256()
        count = 0 if self.is_live else last.count
        self.file.seek(self.start)
        for index in range(last.index):
            content = self.file.read(last.whole_bytes)
            whole.update(content)
            yield Piece(last.identity, index, count, last.whole_bytes, content, last.version)
        whole.update(self.file.read(len(last.content)))
        if whole.digest() != self.digest:
            raise _changed()
        yield last

    def repair_pieces(self, share: float, pass_number: int) -> Iterator[RepairPiece]:
        last = self.last
        plan = RepairPlan(last.count, last.whole_bytes, len(last.content), share)
        with plan.encoded(self.file, self.start, pass_number) as cells:
            for _ in self.pieces():
                pass  # Repair made of a file that has changed would spoil what has arrived.
            for cell in cells:
                yield RepairPiece(last.identity, plan.layout, self.digest[: DIGEST_BYTES[2]], *cell)


def _changed() -> ValueError:
    return ValueError("the file changed while it was being sent; send a copy, or pipe it in")


def _check_size(file: IO[bytes], piece_bytes: int) -> None:
    try:
        found = os.fstat(file.fileno())
    except io.UnsupportedOperation:
        return
    if not file.seekable():
        return
    if found.st_size - file.tell() > min(MAX_FILE_BYTES, MAX_PIECES * piece_bytes):
        raise too_large()
    # Such as /dev/zero. /dev/null is an empty file.
    if stat.S_ISCHR(found.st_mode) and file.read(1):
        raise ValueError("this device has no end to read up to; pipe it in")


def _with_digest(plain: Iterator[Piece], version: int) -> Iterator[Piece]:
    whole = hashlib.sha256()
    for piece in plain:
        whole.update(piece.content)
        digest = whole.digest()[: DIGEST_BYTES[version]] if piece.index + 1 == piece.count else b""
        yield replace(piece, version=version, digest=digest)


def _plain_pieces(file: IO[bytes], piece_bytes: int) -> Iterator[Piece]:
    if file.seekable():
        yield from _file_pieces(file, piece_bytes)
        return
    with tempfile.SpooledTemporaryFile(_BLOCK_BYTES) as ahead:
        has_ended = _read_ahead(file, ahead)
        ahead.seek(0)
        if has_ended:
            yield from _file_pieces(ahead, piece_bytes)
        else:
            yield from _live_pieces(ahead, file, piece_bytes)


def _file_pieces(file: IO[bytes], piece_bytes: int) -> Iterator[Piece]:
    start = file.tell()
    checksum = size = 0
    while block := file.read(_BLOCK_BYTES):
        checksum, size = zlib.crc32(block, checksum), size + len(block)
        if size > MAX_FILE_BYTES:
            raise too_large()
    file.seek(start)
    count = max(1, -(-size // piece_bytes))
    checksum_as_sent = 0
    for index in range(count):
        # A log may grow meanwhile. What is sent is what was there at first.
        content = file.read(min(piece_bytes, size - index * piece_bytes))
        checksum_as_sent = zlib.crc32(content, checksum_as_sent)
        if index + 1 == count and checksum_as_sent != checksum:
            raise _changed()
        yield Piece(checksum, index, count, piece_bytes, content)


def _read_ahead(pipe: IO[bytes], ahead: IO[bytes]) -> bool:
    """Copies what the pipe gives at once. Returns whether that was all."""
    select.select([pipe], [], [])
    deadline = time.monotonic() + _READ_AHEAD_SECONDS
    while ahead.tell() < _READ_AHEAD_BYTES and (left := deadline - time.monotonic()) > 0:
        if select.select([pipe], [], [], left)[0]:
            block = os.read(pipe.fileno(), _BLOCK_BYTES)
            if not block:
                return True
            ahead.write(block)
    return False


def _live_pieces(ahead: IO[bytes], pipe: IO[bytes], piece_bytes: int) -> Iterator[Piece]:
    def next_content() -> bytes:
        content = ahead.read(piece_bytes)
        return content + pipe.read(piece_bytes - len(content))

    identity = 1 + secrets.randbelow(2**32 - 1)
    content = next_content()
    for index in itertools.count():
        following = next_content()
        if not following:
            # A receiver cannot tell a lone piece from a file's, so it gets a file's checksum.
            identity = identity if index else zlib.crc32(content)
            yield Piece(identity, index, index + 1, piece_bytes, content)
            return
        yield Piece(identity, index, 0, piece_bytes, content)
        content = following
