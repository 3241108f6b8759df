"""The receiving half: pieces become datagrams, which leave in order and once."""

from . import wire


class _Assembly:
    def __init__(self, size: int) -> None:
        self.size, self._content = size, bytearray(size)
        self._covered = 0
        """Bit i is set once byte i has come."""

    def add(self, piece: wire.Piece) -> None:
        if piece.datagram_size == self.size:
            self._content[piece.offset : piece.offset + len(piece.content)] = piece.content
            self._covered |= ((1 << len(piece.content)) - 1) << piece.offset

    @property
    def is_whole(self) -> bool:
        return self._covered.bit_count() == self.size

    def content(self) -> bytes:
        return bytes(self._content)


def _agree(earlier: wire.Section | None, later: wire.Section) -> bool:
    return (
        earlier is not None
        and 0 < wire.distance(earlier.number, later.number) < wire.HISTORY
        and earlier.oldest_datagram == later.oldest_datagram
    )


class Inbox:
    """For one session of the peer, from this first section on."""

    def __init__(self, first: wire.Section) -> None:
        self.latest_section = first.number
        self.heard = 0
        """As in a report."""
        self._next_datagram = first.oldest_datagram
        self._assemblies: dict[int, _Assembly] = {}
        self._leap: wire.Section | None = None

    def admit(self, section: wire.Section) -> bool:
        """Notes it as heard. False for a repeat, one too old to tell, or a doubtful one."""
        # One false number would shut all true sections out. So a leap takes two that agree.
        earlier_leap = self._leap
        self._leap = section if self._is_leap(section) else None
        if self._leap and not _agree(earlier_leap, section):
            return False
        ahead = wire.distance(self.latest_section, section.number)
        if ahead > 0:
            self.latest_section = section.number
            self.heard = (self.heard << min(ahead, wire.HISTORY)) % 2**wire.HISTORY
        age = max(0, -ahead)
        if age >= wire.HISTORY or self.heard >> age & 1:
            return False
        self.heard |= 1 << age
        return True

    def take(self, section: wire.Section) -> list[bytes]:
        """Returns the datagrams whose turn has come."""
        datagrams = self._skip_to(section.oldest_datagram)
        held = sum(each.size for each in self._assemblies.values())
        for piece in section.pieces:
            is_new = piece.number not in self._assemblies
            # A true sender keeps within the window.
            is_due = 0 <= wire.distance(self._next_datagram, piece.number) < wire.WINDOW
            if is_due and is_new and held <= 2 * wire.WINDOW_BYTES:
                self._assemblies[piece.number] = _Assembly(piece.datagram_size)
                held += piece.datagram_size
            if piece.number in self._assemblies:
                self._assemblies[piece.number].add(piece)
        while (assembly := self._assemblies.get(self._next_datagram)) and assembly.is_whole:
            datagrams.append(self._assemblies.pop(self._next_datagram).content())
            self._next_datagram = (self._next_datagram + 1) % wire.NUMBERS
        return datagrams

    def whole_datagrams(self) -> list[bytes]:
        """Those that wait behind a gap, for when the peer will never fill it."""
        return self._skip_to((self._next_datagram + wire.WINDOW) % wire.NUMBERS)

    def _is_leap(self, section: wire.Section) -> bool:
        skips_sections = wire.distance(self.latest_section, section.number) >= wire.HISTORY
        return skips_sections or wire.distance(self._next_datagram, section.oldest_datagram) > 0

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
