"""The sending half of selective retransmission: what is under way, and what must go again."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from . import wire
from .counts import Counts

MOST_TRIES = 12
# A packet is split only if so much of it fits.
_LEAST_PIECE = 16


@dataclass(frozen=True)
class _Span:
    """Bytes of one packet. A span can be split, so a lost one fits a frame of a slower mode."""

    number: int
    start: int
    end: int
    tries: int = 0


@dataclass
class _Packet:
    content: bytes
    last_progress: float
    """When it was first sent, or a piece of it was last confirmed."""
    unconfirmed_bytes: int


@dataclass(frozen=True)
class _SentFrame:
    number: int
    spans: list[_Span]


class Outbox:
    def __init__(self, first_packet: int, counts: Counts) -> None:
        self._counts = counts
        self._next_packet = first_packet
        self._packets: dict[int, _Packet] = {}
        """Those not yet confirmed, oldest first."""
        self._to_send: deque[_Span] = deque()
        self._under_way: deque[_SentFrame] = deque()

    @property
    def oldest_packet(self) -> int:
        return next(iter(self._packets), self._next_packet)

    @property
    def has_spans_to_send(self) -> bool:
        return bool(self._to_send)

    @property
    def has_room(self) -> bool:
        return wire.distance(self.oldest_packet, self._next_packet) < wire.WINDOW

    @property
    def awaits_report(self) -> bool:
        return bool(self._under_way)

    def fill(
        self, frame_number: int, room: int, new_packet: Callable[[], bytes | None], now: float
    ) -> tuple[wire.Piece, ...]:
        """Pieces of at most `room` bytes in all: what was lost, and then new packets."""
        spans = []
        while room >= wire.PIECE_BYTES + _LEAST_PIECE:
            span = self._next_span(new_packet, now)
            if span is None:
                break
            end = min(span.end, span.start + room - wire.PIECE_BYTES)
            if end < span.end:
                self._to_send.appendleft(replace(span, start=end))
            self._counts.retransmissions += span.tries > 0
            spans.append(_Span(span.number, span.start, end, span.tries + 1))
            room -= wire.PIECE_BYTES + end - span.start
        if spans:
            self._under_way.append(_SentFrame(frame_number, spans))
        return tuple(self._piece(span) for span in spans)

    def take_report(self, report: wire.Report, now: float) -> None:
        """The air keeps frames in order. So one that a later one has overtaken is lost."""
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
        while self._packets and self._packets[self.oldest_packet].last_progress < time:
            self._give_up(self.oldest_packet)
        if not self._packets:
            self._to_send.clear()

    def _next_span(self, new_packet: Callable[[], bytes | None], now: float) -> _Span | None:
        while self._to_send:
            span = self._to_send.popleft()
            if span.number in self._packets:
                return span
        content = new_packet() if self.has_room else None
        if content is None:
            return None
        number = self._next_packet
        self._next_packet = (number + 1) % wire.NUMBERS
        self._packets[number] = _Packet(content, now, len(content))
        return _Span(number, 0, len(content))

    def _piece(self, span: _Span) -> wire.Piece:
        content = self._packets[span.number].content
        return wire.Piece(span.number, len(content), span.start, content[span.start : span.end])

    def _confirm(self, spans: list[_Span], now: float) -> None:
        for span in spans:
            if packet := self._packets.get(span.number):
                packet.last_progress = now
                packet.unconfirmed_bytes -= span.end - span.start
                if not packet.unconfirmed_bytes:
                    self._counts.sent_bytes += len(packet.content)
                    del self._packets[span.number]

    def _give_up(self, number: int) -> None:
        if self._packets.pop(number, None):
            self._counts.given_up += 1
