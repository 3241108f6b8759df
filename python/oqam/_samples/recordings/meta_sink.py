"""Reads what GNU Radio's File Meta Sink writes.

The samples come in segments. Each has a header: a PMT dictionary of fixed size, then one of
stream tags, which is skipped. Headers lie before their segments (inline) or in a file of their own
(detached).
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ... import _checks
from ..interface import Settings
from ..sample_types import SampleType, sample_type
from .byte_reader import ByteReader
from .recording import Recording, warn
from .serial_pmt import parse_dictionary

DETACHED = ".hdr"
_FIXED_BYTES = 149
# A dictionary's first link and key. The order of the keys changes from header to header.
_START = re.compile(rb"[\x07\x09]\x07\x02\x00[\x04-\x07](strt|byte|cplx|type|size|rx_[rt]|vers)")
_START_BYTES = 9
# By the block's gr_file_types.
_TYPES = {0: "ci8", 1: "ci16", 2: "ci32", 5: "cf32", 6: "cf64"}
_UNSET_RATE = 1


@dataclass(frozen=True)
class _Header:
    type_code: int
    is_complex: bool
    item_bytes: int
    sample_rate: float | None
    segment_bytes: int


def is_header(reader: ByteReader) -> bool:
    return bool(_START.match(reader.peek(_START_BYTES)))


def open_inline(name: str, reader: ByteReader, settings: Settings) -> Recording:
    header = _first_header(reader)
    return _recording(name, _segments(name, reader, header), header, settings, reader.is_live)


def open_detached(
    name: str, data: ByteReader, headers: ByteReader, settings: Settings
) -> Recording:
    """The data file holds samples alone, so the first header says all that is needed."""
    recording = _recording(name, data.pieces(), _first_header(headers), settings, data.is_live)
    recording.paths = (name, name + DETACHED)
    return recording


def _recording(
    name: str, pieces: Iterator[bytes], header: _Header, settings: Settings, is_live: bool
) -> Recording:
    kind = settings.stored_type or _sample_type(header)
    antennas = settings.antennas or 1
    return Recording(name, pieces, kind, antennas, header.sample_rate, is_live=is_live)


def _sample_type(header: _Header) -> SampleType:
    if header.type_code not in _TYPES:
        raise ValueError(f"its items have the unknown type {header.type_code}; give --sample-type")
    kind = sample_type(_TYPES[header.type_code])
    # GRC offers complex integers only as real vectors of two.
    if not header.is_complex and header.item_bytes != kind.size:
        raise ValueError(
            f"its items are real; if they are I and Q in turn, add --sample-type {kind.name}"
        )
    return kind


def _first_header(reader: ByteReader) -> _Header:
    header = _read_header(reader)
    if header is None:
        raise ValueError("it ends inside its first File Meta Sink header")
    return header


def _read_header(reader: ByteReader) -> _Header | None:
    """None if the file ends inside it."""
    position = reader.position
    content = reader.read(_FIXED_BYTES)
    if len(content) < _FIXED_BYTES:
        return None
    try:
        fields = parse_dictionary(content)
        _checks.integer("version", fields.get("version"), 0, 0)
        header_bytes = _checks.integer("strt", fields.get("strt"), _FIXED_BYTES, 2**32)
        rate = _checks.number("rx_rate", fields.get("rx_rate"), 0, _checks.MAX_SAMPLE_RATE)
        header = _Header(
            _checks.integer("type", fields.get("type"), 0, 2**31),
            fields.get("cplx") is True,
            _checks.integer("size", fields.get("size"), 1, 2**31),
            rate if rate > _UNSET_RATE else None,
            _checks.integer("bytes", fields.get("bytes"), 0, 2**62),
        )
    except ValueError as error:
        raise ValueError(
            f"its File Meta Sink header at byte {position} is damaged: {error}"
        ) from None
    tag_bytes = header_bytes - _FIXED_BYTES
    return header if reader.skip(tag_bytes) == tag_bytes else None


def _segments(name: str, reader: ByteReader, first: _Header) -> Iterator[bytes]:
    header: _Header | None = first
    while header:
        if (header.type_code, header.is_complex) != (first.type_code, first.is_complex):
            raise ValueError(f"its type of item changes at byte {reader.position}")
        if not header.segment_bytes and not is_header(reader):
            # The block fills in the size when a segment ends, which a killed flowgraph's never did.
            yield from reader.pieces()
            return
        found = yield from reader.pieces(header.segment_bytes)
        if found < header.segment_bytes:
            warn(f"{name} is {header.segment_bytes - found} bytes shorter than its header says")
        if not reader.peek(1):
            return
        header = _read_header(reader)
    warn(f"{name} is cut short inside a header")
