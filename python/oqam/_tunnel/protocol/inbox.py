"""The receiving half: pieces become packets, which leave in order and once."""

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
        if piece.packet_size == self.size and its_bytes & ~self.covered:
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


def _agree(earlier: wire.Frame | None, later: wire.Frame) -> bool:
    return (
        earlier is not None
        and 0 < wire.distance(earlier.number, later.number) < wire.HISTORY
        and earlier.oldest_packet == later.oldest_packet
    )


class Inbox:
    """For one session of the peer, from this first frame on."""

    def __init__(self, first: wire.Frame) -> None:
        self.latest_frame = first.number
        self.heard = 0
        """As in a report."""
        self._next_packet = first.oldest_packet
        self._assemblies: dict[int, _Assembly] = {}
        self._leap: wire.Frame | None = None

    def admit(self, frame: wire.Frame) -> bool:
        """Notes the frame as heard. False for a repeat, one too old to tell, or a doubtful one."""
        # One false number would shut all true frames out. So a leap takes two that agree.
        earlier_leap = self._leap
        self._leap = frame if self._is_leap(frame) else None
        if self._leap and not _agree(earlier_leap, frame):
            return False
        ahead = wire.distance(self.latest_frame, frame.number)
        if ahead > 0:
            self.latest_frame = frame.number
            self.heard = (self.heard << min(ahead, wire.HISTORY)) % 2**wire.HISTORY
        age = max(0, -ahead)
        if age >= wire.HISTORY or self.heard >> age & 1:
            return False
        self.heard |= 1 << age
        return True

    def take(self, frame: wire.Frame) -> list[bytes]:
        """Returns the packets whose turn has come."""
        packets = self._skip_to(frame.oldest_packet)
        for piece in frame.pieces:
            if wire.distance(self._next_packet, piece.number) >= 0:
                self._assemblies.setdefault(piece.number, _Assembly(piece.packet_size)).add(piece)
        while (assembly := self._assemblies.get(self._next_packet)) and assembly.is_whole:
            packets.append(self._assemblies.pop(self._next_packet).content())
            self._next_packet = (self._next_packet + 1) % wire.NUMBERS
        return packets

    def whole_packets(self) -> list[bytes]:
        """Those that wait behind a gap, for when the peer will never fill it."""
        return self._skip_to((self._next_packet + wire.WINDOW) % wire.NUMBERS)

    def _is_leap(self, frame: wire.Frame) -> bool:
        skips_frames = wire.distance(self.latest_frame, frame.number) >= wire.HISTORY
        return skips_frames or wire.distance(self._next_packet, frame.oldest_packet) > 0

    def _skip_to(self, number: int) -> list[bytes]:
        """The peer has given up what is missing before `number`. Returns what is whole there."""
        skipped = wire.distance(self._next_packet, number)
        packets = []
        for step in range(min(skipped, wire.WINDOW)):
            assembly = self._assemblies.pop((self._next_packet + step) % wire.NUMBERS, None)
            if assembly and assembly.is_whole:
                packets.append(assembly.content())
        if skipped > 0:
            self._next_packet = number
        return packets
