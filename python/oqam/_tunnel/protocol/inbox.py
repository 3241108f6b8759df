"""The receiving half: pieces become datagrams, which leave in order and once."""

from dataclasses import dataclass, field

from . import wire


@dataclass
class _Assembly:
    size: int
    pieces: list[wire.Piece] = field(default_factory=list)
    covered: int = 0
    """Bit i is set once byte i has come."""

    def add(self, piece: wire.Piece) -> None:
        its_bytes = ((1 << len(piece.content)) - 1) << piece.offset
        if piece.datagram_size == self.size and its_bytes & ~self.covered:
            self.pieces.append(piece)
            self.covered |= its_bytes

    @property
    def is_whole(self) -> bool:
        return self.covered.bit_count() == self.size

    def content(self) -> bytes:
        content = bytearray(self.size)
        for piece in self.pieces:
            content[piece.offset : piece.offset + len(piece.content)] = piece.content
        return bytes(content)


def _agree(earlier: wire.Message | None, later: wire.Message) -> bool:
    return (
        earlier is not None
        and 0 < wire.distance(earlier.number, later.number) < wire.HISTORY
        and earlier.oldest_datagram == later.oldest_datagram
    )


class Inbox:
    """For one session of the peer, from this first message on."""

    def __init__(self, first: wire.Message) -> None:
        self.latest_message = first.number
        self.heard = 0
        """As in a report."""
        self._next_datagram = first.oldest_datagram
        self._assemblies: dict[int, _Assembly] = {}
        self._leap: wire.Message | None = None

    def admit(self, message: wire.Message) -> bool:
        """Notes it as heard. False for a repeat, one too old to tell, or a doubtful one."""
        # One false number would shut all true messages out. So a leap takes two that agree.
        earlier_leap = self._leap
        self._leap = message if self._is_leap(message) else None
        if self._leap and not _agree(earlier_leap, message):
            return False
        ahead = wire.distance(self.latest_message, message.number)
        if ahead > 0:
            self.latest_message = message.number
            self.heard = (self.heard << min(ahead, wire.HISTORY)) % 2**wire.HISTORY
        age = max(0, -ahead)
        if age >= wire.HISTORY or self.heard >> age & 1:
            return False
        self.heard |= 1 << age
        return True

    def take(self, message: wire.Message) -> list[bytes]:
        """Returns the datagrams whose turn has come."""
        datagrams = self._skip_to(message.oldest_datagram)
        for piece in message.pieces:
            if wire.distance(self._next_datagram, piece.number) >= 0:
                self._assemblies.setdefault(piece.number, _Assembly(piece.datagram_size)).add(piece)
        while (assembly := self._assemblies.get(self._next_datagram)) and assembly.is_whole:
            datagrams.append(self._assemblies.pop(self._next_datagram).content())
            self._next_datagram = (self._next_datagram + 1) % wire.NUMBERS
        return datagrams

    def whole_datagrams(self) -> list[bytes]:
        """Those that wait behind a gap, for when the peer will never fill it."""
        return self._skip_to((self._next_datagram + wire.WINDOW) % wire.NUMBERS)

    def _is_leap(self, message: wire.Message) -> bool:
        skips_messages = wire.distance(self.latest_message, message.number) >= wire.HISTORY
        return skips_messages or wire.distance(self._next_datagram, message.oldest_datagram) > 0

    def _skip_to(self, number: int) -> list[bytes]:
        """The peer has given up what is missing before `number`. Returns what is whole there."""
        skipped = wire.distance(self._next_datagram, number)
        datagrams = []
        for step in range(min(skipped, wire.WINDOW)):
            assembly = self._assemblies.pop((self._next_datagram + step) % wire.NUMBERS, None)
            if assembly and assembly.is_whole:
                datagrams.append(assembly.content())
        if skipped > 0:
            self._next_datagram = number
        return datagrams
