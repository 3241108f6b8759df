"""The payloads of a transfer, as docs/frame-format.md specifies them."""

import struct
from dataclasses import dataclass

from .layout import Layout

_HEADER = struct.Struct(">2sBIIIH")
_MARK = b"OQ"
# By version: so many bytes of the file's SHA-256 follow the last piece's header.
DIGEST_BYTES = {1: 0, 2: 16}
_REPAIR_VERSION, _REPAIR_FIELDS = 3, struct.Struct(">HBB16s")
SHORTEST_HEADER, LONGEST_HEADER = _HEADER.size, _HEADER.size + _REPAIR_FIELDS.size
MAX_FILE_BYTES, MAX_PIECES = 2**40, 2**32 - 1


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
        if max(self.index + 1, self.count) > MAX_PIECES or self.offset > MAX_FILE_BYTES:
            raise too_large()
        header = _HEADER.pack(
            _MARK, self.version, self.identity, self.index, self.count, self.whole_bytes
        )
        return header + self.digest

    def payload(self) -> bytes:
        return self.header() + self.content

    @property
    def offset(self) -> int:
        return self.index * self.whole_bytes

    def related_sizes(self) -> set[int]:
        """Of its own payload, and of the repair that may follow."""
        repair_bytes = len(self.content) if self.count == 1 else self.whole_bytes
        return {SHORTEST_HEADER + len(self.digest + self.content), LONGEST_HEADER + repair_bytes}


@dataclass(frozen=True)
class RepairPiece:
    """Each one describes the whole file, as any other packet may be lost."""

    identity: int
    layout: Layout
    digest: bytes
    row: int
    column: int
    content: bytes

    @property
    def count(self) -> int:
        return self.layout.count

    @property
    def whole_bytes(self) -> int:
        return self.layout.whole_bytes

    def header(self) -> bytes:
        return _HEADER.pack(
            _MARK, _REPAIR_VERSION, self.identity, self.column, self.count, self.whole_bytes
        ) + _REPAIR_FIELDS.pack(self.layout.last_bytes, self.layout.depth, self.row, self.digest)

    def payload(self) -> bytes:
        return self.header() + self.content

    def related_sizes(self) -> set[int]:
        """Of all the transfer's payloads."""
        lasts = (SHORTEST_HEADER + size + self.layout.last_bytes for size in DIGEST_BYTES.values())
        return {SHORTEST_HEADER + len(self.content), LONGEST_HEADER + len(self.content), *lasts}


def parse_piece(payload: bytes) -> Piece | RepairPiece | None:
    """The piece in a payload, or None if `gr_oqam tx` cannot have made it."""
    if len(payload) < _HEADER.size:
        return None
    mark, version, identity, index, count, whole_bytes = _HEADER.unpack_from(payload)
    if (mark, version) == (_MARK, _REPAIR_VERSION):
        return _parse_repair(payload)
    if mark != _MARK or version not in DIGEST_BYTES or 0 < count <= index:
        return None
    is_last = index + 1 == count
    start = _HEADER.size + is_last * DIGEST_BYTES[version]
    content, digest = payload[start:], payload[_HEADER.size : start]
    piece = Piece(identity, index, count, whole_bytes, content, version, digest)
    fits = len(content) == whole_bytes or (is_last and len(content) < whole_bytes)
    return piece if fits and len(payload) >= start and piece.offset <= MAX_FILE_BYTES else None


def _parse_repair(payload: bytes) -> RepairPiece | None:
    if len(payload) < LONGEST_HEADER:
        return None
    *_, identity, column, count, whole_bytes = _HEADER.unpack_from(payload)
    last_bytes, depth, row, digest = _REPAIR_FIELDS.unpack_from(payload, _HEADER.size)
    layout, content = Layout(count, whole_bytes, last_bytes, depth), payload[LONGEST_HEADER:]
    is_possible = (
        0 < depth <= count
        and (count > 1) <= last_bytes <= whole_bytes
        and layout.file_bytes <= MAX_FILE_BYTES
        and layout.has_repair_at(row, column)
        and len(content) == layout.repair_bytes
    )
    return RepairPiece(identity, layout, digest, row, column, content) if is_possible else None


def too_large() -> ValueError:
    return ValueError("the file is larger than the limit of 1 TiB, or of 2^32 packets")
