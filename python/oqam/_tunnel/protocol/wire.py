"""Version 1 of the tunnel's message, to and from bytes. What goes on air may not change."""

import struct
from dataclasses import dataclass

from .modes import LADDER, Mode

MAGIC, VERSION = b"OT", 1
NUMBERS = 2**32
"""Message and datagram numbers wrap around here."""
HISTORY = 64
"""A report covers so many messages."""
WINDOW = 4096
"""Datagrams that may be under way, from the oldest on."""
MAX_DATAGRAM = 65_535
NO_SESSION = 0

_HEADER = struct.Struct(">2sBBBBIIIIIQbB")
_PIECE = struct.Struct(">HHHH")
HEADER_BYTES, PIECE_BYTES = _HEADER.size, _PIECE.size
_WANTS_ANSWER = 0x01
# A receiver ignores the other low flags, and refuses a message with one of these.
_FLAGS_TO_REFUSE = 0xF0
_SNR_STEP_DB = 0.5
_MODES = {rung.number: rung.mode for rung in LADDER}
_MODE_NUMBERS = {rung.mode: rung.number for rung in LADDER}


@dataclass(frozen=True)
class Piece:
    """All or part of one datagram."""

    number: int
    datagram_size: int
    offset: int
    content: bytes


@dataclass(frozen=True)
class Report:
    """How a station hears its peer."""

    latest: int
    """The highest message number heard."""
    heard: int
    """Bit i is set if the message `latest` - i was heard."""
    snr_db: float
    wanted_mode: Mode


@dataclass(frozen=True)
class Message:
    source: int
    destination: int
    session: int
    """Drawn anew whenever the source starts."""
    peer_session: int
    """The destination's, as far as the source knows it."""
    number: int
    oldest_datagram: int
    """The source will never again send one before this."""
    report: Report
    wants_answer: bool = False
    pieces: tuple[Piece, ...] = ()


def distance(start: int, end: int) -> int:
    """end - start for numbers that wrap around: negative if `end` is the earlier."""
    return (end - start + NUMBERS // 2) % NUMBERS - NUMBERS // 2


def to_bytes(message: Message) -> bytes:
    report = message.report
    snr_steps = round(min(max(report.snr_db / _SNR_STEP_DB, -128), 127))
    header = _HEADER.pack(
        MAGIC,
        VERSION,
        _WANTS_ANSWER if message.wants_answer else 0,
        message.source,
        message.destination,
        message.session,
        message.peer_session,
        message.number,
        message.oldest_datagram,
        report.latest,
        report.heard,
        snr_steps,
        _MODE_NUMBERS[report.wanted_mode],
    )
    parts = [header]
    for piece in message.pieces:
        place = distance(message.oldest_datagram, piece.number)
        parts.append(_PIECE.pack(place, piece.datagram_size, piece.offset, len(piece.content)))
        parts.append(piece.content)
    return b"".join(parts)


def from_bytes(data: bytes) -> Message:
    """Raises ValueError, and nothing else, whatever the bytes."""
    if len(data) < HEADER_BYTES or not data.startswith(MAGIC):
        raise ValueError("it is no message of a tunnel")
    _, version, flags, source, destination, *fields = _HEADER.unpack_from(data)
    session, peer_session, number, oldest_datagram, latest, heard, snr_steps, mode_number = fields
    if version != VERSION:
        raise ValueError(f"it has version {version}, and this release knows {VERSION}")
    if flags & _FLAGS_TO_REFUSE or mode_number not in _MODES or session == NO_SESSION:
        raise ValueError("its header has an unknown flag or mode, or no session")
    return Message(
        source=source,
        destination=destination,
        session=session,
        peer_session=peer_session,
        number=number,
        oldest_datagram=oldest_datagram,
        report=Report(latest, heard, snr_steps * _SNR_STEP_DB, _MODES[mode_number]),
        wants_answer=bool(flags & _WANTS_ANSWER),
        pieces=_pieces(data, oldest_datagram),
    )


def _pieces(data: bytes, oldest_datagram: int) -> tuple[Piece, ...]:
    pieces = []
    position = HEADER_BYTES
    while position < len(data):
        start = position + PIECE_BYTES
        if start > len(data):
            raise ValueError("it ends inside the header of a piece")
        place, datagram_size, offset, length = _PIECE.unpack_from(data, position)
        position = start + length
        if position > len(data):
            raise ValueError("it ends inside a piece")
        if place >= WINDOW or not length or offset + length > datagram_size:
            raise ValueError("a piece is empty, or outside its datagram or the window")
        number = (oldest_datagram + place) % NUMBERS
        pieces.append(Piece(number, datagram_size, offset, data[start:position]))
    return tuple(pieces)
