"""The sending half of selective retransmission: what is under way, and what must go again."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from . import wire
from .counts import Counts

MOST_TRIES = 12
# A datagram is split only if so much of it fits.
_LEAST_PIECE = 16


@dataclass(frozen=True)
class _Span:
    """Bytes of one datagram. A span can be split, so a lost one fits a message of a slower mode."""

    number: int
    start: int
    end: int
    tries: int = 0


@dataclass
class _Datagram:
    content: bytes
    last_progress: float
    """When it was first sent, or a piece of it was last confirmed."""
    unconfirmed_bytes: int
    bytes_before: int
    """In all datagrams since the link began."""


@dataclass(frozen=True)
class _SentSection:
    number: int
    spans: list[_Span]


class Outbox:
    def __init__(self, first_datagram: int, counts: Counts) -> None:
        self._counts = counts
        self._next_datagram = first_datagram
        self._bytes_so_far = 0
        self._datagrams: dict[int, _Datagram] = {}
        """Those not yet confirmed, oldest first."""
        self._to_send: deque[_Span] = deque()
        self._under_way: deque[_SentSection] = deque()

    @property
    def oldest_datagram(self) -> int:
        return next(iter(self._datagrams), self._next_datagram)

    @property
    def has_spans_to_send(self) -> bool:
        return bool(self._to_send)

    @property
    def has_room(self) -> bool:
        oldest = self._datagrams.get(self.oldest_datagram)
        spanned = self._bytes_so_far - oldest.bytes_before if oldest else 0
        count = wire.distance(self.oldest_datagram, self._next_datagram)
        return count < wire.WINDOW and spanned < wire.WINDOW_BYTES

    @property
    def awaits_report(self) -> bool:
        return bool(self._under_way)

    def fill(
        self, section_number: int, room: int, new_datagram: Callable[[], bytes | None], now: float
    ) -> tuple[wire.Piece, ...]:
        """Pieces of at most `room` bytes in all: what was lost, and then new datagrams."""
        spans = []
        while room >= wire.PIECE_BYTES + _LEAST_PIECE:
            span = self._next_span(new_datagram, now)
            if span is None:
                break
            end = min(span.end, span.start + room - wire.PIECE_BYTES)
            if end < span.end:
                self._to_send.appendleft(replace(span, start=end))
            self._counts.retransmissions += span.tries > 0
            spans.append(_Span(span.number, span.start, end, span.tries + 1))
            room -= wire.PIECE_BYTES + end - span.start
        if spans:
            self._under_way.append(_SentSection(section_number, spans))
        return tuple(self._piece(span) for span in spans)

    def take_report(self, report: wire.Report, now: float) -> None:
        """The air keeps messages in order. So one that a later one has overtaken is lost."""
        lost: list[_Span] = []
        while self._under_way:
            age = wire.distance(self._under_way[0].number, report.latest)
            if age < 0:
                break
            spans = self._under_way.popleft().spans
            if report.heard >> age & 1:
                self._confirm(spans, now)
            else:
                lost += spans
        for span in lost:
            if span.tries >= MOST_TRIES:
                self._give_up(span.number)
        self._to_send.extendleft(reversed(lost))

    def give_up_stuck_since(self, time: float) -> None:
        while self._datagrams and self._datagrams[self.oldest_datagram].last_progress < time:
            self._give_up(self.oldest_datagram)
        if not self._datagrams:
            self._to_send.clear()

    def _next_span(self, new_datagram: Callable[[], bytes | None], now: float) -> _Span | None:
        while self._to_send:
            span = self._to_send.popleft()
            if span.number in self._datagrams:
                return span
        content = new_datagram() if self.has_room else None
        if content is None:
            return None
        number = self._next_datagram
        self._next_datagram = (number + 1) % wire.NUMBERS
        self._datagrams[number] = _Datagram(content, now, len(content), self._bytes_so_far)
        self._bytes_so_far += len(content)
        return _Span(number, 0, len(content))

    def _piece(self, span: _Span) -> wire.Piece:
        content = self._datagrams[span.number].content
        return wire.Piece(span.number, len(content), span.start, content[span.start : span.end])

    def _confirm(self, spans: list[_Span], now: float) -> None:
        for span in spans:
            if datagram := self._datagrams.get(span.number):
                datagram.last_progress = now
                datagram.unconfirmed_bytes -= span.end - span.start
                if not datagram.unconfirmed_bytes:
                    self._counts.sent_bytes += len(datagram.content)
                    del self._datagrams[span.number]

    def _give_up(self, number: int) -> None:
        if self._datagrams.pop(number, None):
            self._counts.given_up += 1
