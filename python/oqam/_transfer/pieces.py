"""A file as a series of packets. docs/frame-format.md specifies the header of each piece."""

import hashlib
import io
import itertools
import os
import secrets
import select
import stat
import struct
import tempfile
import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

from .. import _native

_HEADER = struct.Struct(">2sBIIIH")
_MARK = b"OQ"
# By version: so many bytes of the file's SHA-256 follow the last piece's header.
_DIGEST_BYTES = {1: 0, 2: 16}
LONGEST_HEADER = _HEADER.size + max(_DIGEST_BYTES.values())
MAX_FILE_BYTES, _MAX_PIECES = 2**40, 2**32 - 1
_BLOCK_BYTES = 2**20
# A pipe that ends within both of these is sent as a file is, with its checksum.
_READ_AHEAD_SECONDS, _READ_AHEAD_BYTES = 1.0, 64 * 2**20


@dataclass(frozen=True)
class Piece:
    identity: int
    """The file's CRC-32, or a random number for a live pipe. Release 1.0 gave every pipe 0."""
    index: int
    count: int
    """How many pieces there are. From a live pipe, 0 in all but the last."""
    whole_bytes: int
    """The size of every piece but the last."""
    content: bytes
    version: int = 1
    digest: bytes = b""
    """In the last piece of version 2: the start of the whole file's SHA-256."""

    def header(self) -> bytes:
        if max(self.index + 1, self.count) > _MAX_PIECES or self.offset > MAX_FILE_BYTES:
            raise _too_large()
        header = _HEADER.pack(
            _MARK, self.version, self.identity, self.index, self.count, self.whole_bytes
        )
        return header + self.digest

    def payload(self) -> bytes:
        return self.header() + self.content

    @property
    def offset(self) -> int:
        return self.index * self.whole_bytes


def parse_piece(payload: bytes) -> Piece | None:
    """The piece in a payload, or None if `gr_oqam tx` cannot have made it."""
    if len(payload) < _HEADER.size:
        return None
    mark, version, identity, index, count, whole_bytes = _HEADER.unpack_from(payload)
    if mark != _MARK or version not in _DIGEST_BYTES or 0 < count <= index:
        return None
    is_last = index + 1 == count
    start = _HEADER.size + is_last * _DIGEST_BYTES[version]
    content, digest = payload[start:], payload[_HEADER.size : start]
    piece = Piece(identity, index, count, whole_bytes, content, version, digest)
    fits = len(content) == whole_bytes or (is_last and len(content) < whole_bytes)
    return piece if fits and len(payload) >= start and piece.offset <= MAX_FILE_BYTES else None


def most_piece_bytes(version: int) -> int:
    return int(_native.MAX_PAYLOAD) - _HEADER.size - _DIGEST_BYTES[version]


def pieces(file: IO[bytes], piece_bytes: int, version: int = 1) -> Iterator[Piece]:
    """Refuses a file that is too large at once, before any of it is read."""
    _check_size(file, piece_bytes)
    return _with_digest(_plain_pieces(file, piece_bytes), version)


def _check_size(file: IO[bytes], piece_bytes: int) -> None:
    try:
        found = os.fstat(file.fileno())
    except io.UnsupportedOperation:
        return
    if not file.seekable():
        return
    if found.st_size - file.tell() > min(MAX_FILE_BYTES, _MAX_PIECES * piece_bytes):
        raise _too_large()
    # Such as /dev/zero. /dev/null is an empty file.
    if stat.S_ISCHR(found.st_mode) and file.read(1):
        raise ValueError("this device has no end to read up to; pipe it in")


def _with_digest(plain: Iterator[Piece], version: int) -> Iterator[Piece]:
    whole = hashlib.sha256()
    for piece in plain:
        whole.update(piece.content)
        digest = whole.digest()[: _DIGEST_BYTES[version]] if piece.index + 1 == piece.count else b""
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
            raise _too_large()
    file.seek(start)
    count = max(1, -(-size // piece_bytes))
    checksum_as_sent = 0
    for index in range(count):
        # A log may grow meanwhile. What is sent is what was there at first.
        content = file.read(min(piece_bytes, size - index * piece_bytes))
        checksum_as_sent = zlib.crc32(content, checksum_as_sent)
        if index + 1 == count and checksum_as_sent != checksum:
            raise ValueError("the file changed while it was being sent; send a copy, or pipe it in")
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


def _too_large() -> ValueError:
    return ValueError("the file is larger than the limit of 1 TiB, or of 2^32 packets")
