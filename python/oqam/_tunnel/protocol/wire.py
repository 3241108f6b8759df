"""Version 2 of the tunnel's message, to and from bytes."""

import enum
import ipaddress
import struct
from dataclasses import dataclass
from typing import Any

from .modes import RUNGS, Mode

MAGIC, VERSION = b"OT", 2
NUMBERS = 2**32
"""Section and datagram numbers wrap around here."""
HISTORY = 64
"""A report covers so many sections."""
WINDOW, WINDOW_BYTES = 4096, 2**21
"""What may be under way, from the oldest datagram on."""
MAX_DATAGRAM = 65_535
MOST_ADDRESSES = 8
NO_SESSION = NOBODY = 0

_HEADER = struct.Struct(">2sBBIIQQBB")
_ADDRESS = struct.Struct(">BB")
_SECTION = struct.Struct(">IIIIIIQbBB")
_PIECE = struct.Struct(">HHHH")
HEADER_BYTES, SECTION_BYTES, PIECE_BYTES = _HEADER.size, _SECTION.size, _PIECE.size
_WANTS_ANSWER = 0x01
_FLAGS_TO_REFUSE = 0xF0
_SNR_STEP_DB = 0.5
_MODES = {rung.number: rung.mode for rung in RUNGS}
_MODE_NUMBERS = {rung.mode: rung.number for rung in RUNGS}
_INTERFACES: dict[int, Any] = {4: ipaddress.IPv4Interface, 16: ipaddress.IPv6Interface}

Address = ipaddress.IPv4Interface | ipaddress.IPv6Interface


class Flags(enum.IntFlag):
    INVITES = 0x01
    """A pause follows, for newcomers and for sensing."""
    HAS_TRAFFIC = 0x02
    TAKES_TURNS = 0x04
    CANNOT_MOVE = 0x08


@dataclass(frozen=True)
class Piece:
    """All or part of one datagram."""

    number: int
    datagram_size: int
    offset: int
    content: bytes


@dataclass(frozen=True)
class Report:
    """How a station hears a neighbour."""

    latest: int
    """The highest section number heard."""
    heard: int
    """Bit i is set if the section `latest` - i was heard."""
    snr_db: float
    wanted_mode: Mode


@dataclass(frozen=True)
class Section:
    destination: int
    session: int
    """Drawn anew for each link."""
    peer_session: int
    """The destination's, as far as the source knows it."""
    number: int
    oldest_datagram: int
    """The source will never again send one before this."""
    report: Report
    wants_answer: bool = False
    pieces: tuple[Piece, ...] = ()


@dataclass(frozen=True)
class Message:
    source: int
    """An identity: the station's number in the top byte, and the rest drawn at its start."""
    flags: Flags
    next_turn: int
    busy: int
    """The bins in which the source hears other signals, as bits."""
    allocation: int
    """Those on which it sends."""
    addresses: tuple[Address, ...] = ()
    sections: tuple[Section, ...] = ()
    """A message with none is a call."""


def number_of(identity: int) -> int:
    return identity >> 24


def distance(start: int, end: int) -> int:
    """end - start for numbers that wrap around: negative if `end` is the earlier."""
    return (end - start + NUMBERS // 2) % NUMBERS - NUMBERS // 2


def to_bytes(message: Message) -> bytes:
    fields = message.flags, message.source, message.next_turn, message.busy, message.allocation
    parts = [_HEADER.pack(MAGIC, VERSION, *fields, len(message.addresses), len(message.sections))]
    for address in message.addresses:
        parts += [_ADDRESS.pack(len(address.packed), address.network.prefixlen), address.packed]
    for section in message.sections:
        report = section.report
        parts.append(
            _SECTION.pack(
                section.destination,
                section.session,
                section.peer_session,
                section.number,
                section.oldest_datagram,
                report.latest,
                report.heard,
                round(min(max(report.snr_db / _SNR_STEP_DB, -128), 127)),
                _MODE_NUMBERS[report.wanted_mode],
                _WANTS_ANSWER * section.wants_answer,
            )
        )
        for piece in section.pieces:
            place = distance(section.oldest_datagram, piece.number)
            parts.append(_PIECE.pack(place, piece.datagram_size, piece.offset, len(piece.content)))
            parts.append(piece.content)
    return b"".join(parts)


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, 0

    def __bool__(self) -> bool:
        return self._position < len(self._data)

    def take(self, count: int) -> bytes:
        self._position += count
        if self._position > len(self._data):
            raise ValueError("it is cut short")
        return self._data[self._position - count : self._position]

    def unpack(self, layout: struct.Struct) -> tuple[int, ...]:
        return layout.unpack(self.take(layout.size))


def from_bytes(data: bytes) -> Message:
    """Raises ValueError, and nothing else, whatever the bytes."""
    if not data.startswith(MAGIC + bytes([VERSION])):
        raise ValueError(f"it is no message of a tunnel, in version {VERSION}")
    reader = _Reader(data)
    _, _, flags, source, next_turn, busy, allocation, addresses, sections = reader.unpack(_HEADER)
    if flags & _FLAGS_TO_REFUSE or source == NOBODY or addresses > MOST_ADDRESSES:
        raise ValueError("its header has an unknown flag, no source, or too many addresses")
    return Message(
        source,
        Flags(flags),
        next_turn,
        busy,
        allocation,
        tuple(_address(reader) for _ in range(addresses)),
        tuple(_section(reader, is_last=index + 1 == sections) for index in range(sections)),
    )


def _address(reader: _Reader) -> Address:
    size, prefix = reader.unpack(_ADDRESS)
    if size not in _INTERFACES:
        raise ValueError("an address is neither IPv4 nor IPv6")
    return _INTERFACES[size]((reader.take(size), prefix))


def _section(reader: _Reader, is_last: bool) -> Section:
    destination, session, peer_session, number, oldest, *rest = reader.unpack(_SECTION)
    latest, heard, snr_steps, mode_number, flags = rest
    if flags & _FLAGS_TO_REFUSE or mode_number not in _MODES or session == NO_SESSION:
        raise ValueError("a section has an unknown flag or mode, or no session")
    pieces = []
    while is_last and reader:
        place, datagram_size, offset, length = reader.unpack(_PIECE)
        if place >= WINDOW or not length or offset + length > datagram_size:
            raise ValueError("a piece is empty, or outside its datagram or the window")
        pieces.append(Piece((oldest + place) % NUMBERS, datagram_size, offset, reader.take(length)))
    report = Report(latest, heard, snr_steps * _SNR_STEP_DB, _MODES[mode_number])
    wants_answer = bool(flags & _WANTS_ANSWER)
    return Section(
        destination, session, peer_session, number, oldest, report, wants_answer, tuple(pieces)
    )
