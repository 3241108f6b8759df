"""Parses GNU Radio's serialised PMTs, as far as the File Meta Sink's headers use them."""

import io
import struct
from typing import Any

# Each value starts with one of the tags of pmt_serial_tags.h. Numbers are big-endian.
_SYMBOL, _NULL, _PAIR, _DICT, _TUPLE = 0x02, 0x06, 0x07, 0x09, 0x0C
_BOOLEANS = {0x00: True, 0x01: False}
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}


def parse_dictionary(content: bytes) -> dict[str, Any]:
    """A dictionary is a linked list of (key, value) pairs. Bytes after its end are ignored."""
    stream = io.BytesIO(content)
    entries = {}
    while (link := _number(stream, "B")) != _NULL:
        # Older versions of GNU Radio tag the links as plain pairs.
        if link not in (_DICT, _PAIR) or _number(stream, "B") != _PAIR:
            raise ValueError("it is not a PMT dictionary")
        key = _value(stream)
        entries[str(key)] = _value(stream)
    return entries


def _value(stream: io.BytesIO) -> Any:
    tag = _number(stream, "B")
    if tag in _BOOLEANS:
        return _BOOLEANS[tag]
    if tag in _NUMBERS:
        return _number(stream, _NUMBERS[tag])
    if tag == _SYMBOL:
        return _take(stream, _number(stream, ">H")).decode(errors="replace")
    if tag == _TUPLE:
        return tuple(_value(stream) for _ in range(_number(stream, ">I")))
    raise ValueError(f"it holds a PMT of the unexpected type {tag}")


def _number(stream: io.BytesIO, layout: str) -> Any:
    return struct.unpack(layout, _take(stream, struct.calcsize(layout)))[0]


def _take(stream: io.BytesIO, count: int) -> bytes:
    content = stream.read(count)
    if len(content) < count:
        raise ValueError("it ends too soon")
    return content
