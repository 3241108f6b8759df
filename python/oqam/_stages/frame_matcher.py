"""Pairs received frames with those that were sent, and counts errors and losses."""

from collections import deque
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

from .._link.air_format import SEQUENCE_NUMBERS

# With so many frames or bytes waiting, a matcher is full. Numbers must not repeat among them.
MOST_FRAMES, MOST_BYTES = SEQUENCE_NUMBERS // 2, 2**26
# Content is compared on so many first bytes, with the frames up to FAR_FRAMES away.
_COMPARED_BYTES, NEARBY_FRAMES, FAR_FRAMES = 64, 64, 4096
# With fewer bytes, chance could make frames look alike.
_FEWEST_COMPARED_BYTES = 8
# Shares of differing bits. Random frames differ in half.
_ALIKE, _UNRELATED = 0.15, 0.3


class ErrorCount(NamedTuple):
    frames: int = 0
    """Sent, and since received or lost."""
    lost: int = 0
    bits: int = 0
    """In the frames that were received."""
    bit_errors: int = 0

    @property
    def ber(self) -> float:
        """NaN until a frame has come."""
        return self.bit_errors / self.bits if self.bits else float("nan")

    @property
    def loss(self) -> float:
        """The share of frames lost."""
        return self.lost / self.frames if self.frames else float("nan")


def _sum(counts: list[ErrorCount]) -> ErrorCount:
    return ErrorCount(*map(sum, zip(*counts, strict=True)))


_LOST = ErrorCount(frames=1, lost=1)


@dataclass(frozen=True)
class NumberedFrame:
    content: bytes
    number: int | None


def differing_bits(sent: bytes, received: bytes) -> int:
    """Bytes that are missing count as wrong. Those beyond the sent ones are padding."""
    common = min(len(sent), len(received))
    difference = int.from_bytes(sent[:common], "big") ^ int.from_bytes(received[:common], "big")
    return difference.bit_count() + 8 * (len(sent) - common)


class _SentFrame:
    """With what has become of it so far."""

    def __init__(self, frame: NumberedFrame) -> None:
        self.number = frame.number
        self.content = frame.content
        """Emptied once its count is final."""
        self.count = ErrorCount()
        self._head_bytes = min(len(frame.content), _COMPARED_BYTES)
        self._head = int.from_bytes(frame.content[:_COMPARED_BYTES], "little")

    def distance(self, received_head: int) -> float:
        """The share of their first bits that differ. Frames too short to tell are in between."""
        if self._head_bytes < _FEWEST_COMPARED_BYTES:
            return (_ALIKE + _UNRELATED) / 2
        bits = 8 * self._head_bytes
        return ((self._head ^ received_head) & ((1 << bits) - 1)).bit_count() / bits


class FrameMatcher:
    """A received frame belongs to the sent one with its number, or with none to the oldest.

    If those two look unrelated and another frame looks alike, that one is taken instead. Sent
    frames that are passed over are lost. One that is lost, or was paired with an unrelated frame,
    can still be claimed later, so a stray frame does no lasting harm.

    A place counts the waiting frames from 0 on, and the passed ones back from -1.
    """

    def __init__(self, window: int) -> None:
        self._waiting: deque[_SentFrame] = deque()
        self._passed: deque[_SentFrame] = deque()
        self._received: deque[NumberedFrame] = deque()
        self._waiting_bytes = self._passed_bytes = self._received_bytes = 0
        self._renumbering = 0
        self._has_sending_ended = False
        self._recent: deque[_SentFrame] = deque(maxlen=window)
        self.total = ErrorCount()
        self.strays = 0
        """Received frames that were never sent, or came twice."""
        self.awaited = NEARBY_FRAMES
        """So many more frames must have been sent before a frame counts as like none of them."""

    @property
    def is_full(self) -> bool:
        return len(self._waiting) >= MOST_FRAMES or self._waiting_bytes >= MOST_BYTES

    def reading(self, waiting_are_lost: bool = False) -> ErrorCount:
        """Over the window, or with none in total."""
        waiting, window = len(self._waiting) * waiting_are_lost, self._recent.maxlen
        if not window:
            return _sum([self.total, ErrorCount(waiting, waiting)])
        counts = [*(sent.count for sent in self._recent), *[_LOST] * min(waiting, window)]
        return _sum([ErrorCount(), *counts[-window:]])

    def add_sent(self, frame: NumberedFrame) -> None:
        """If the matcher is full, its oldest frame is lost."""
        if self.is_full:
            self._pass_oldest()
            self._forget()
        self._waiting.append(_SentFrame(frame))
        self._waiting_bytes += len(frame.content)
        self._match()

    def add_received(self, frame: NumberedFrame) -> None:
        if len(self._received) >= MOST_FRAMES or self._received_bytes >= MOST_BYTES:
            self._take_received()
            self.strays += 1
        self._received.append(frame)
        self._received_bytes += len(frame.content)
        self._match()

    def set_sending_ended(self, has_ended: bool) -> None:
        self._has_sending_ended = has_ended
        self._match()

    def lose_waiting(self) -> int:
        """Nothing more will be received. Returns how many frames that loses."""
        count = len(self._waiting)
        for _ in range(count):
            self._pass_oldest()
        return count

    def _match(self) -> None:
        while self._received:
            head = int.from_bytes(self._received[0].content[:_COMPARED_BYTES], "little")
            expected = self._expected_place(self._received[0])
            place = expected if self._looks_right(expected, head) else None
            if place is None:
                if not self._has_enough_to_search(expected):
                    return
                place = self._place_by_content(expected, head)
            self._pair(place, self._take_received(), head)
            self._forget()

    def _expected_place(self, frame: NumberedFrame) -> int:
        known_place = 0 if self._waiting else -1
        known = self._at(known_place)
        if frame.number is None or known is None or known.number is None:
            return 0
        ahead = frame.number + self._renumbering - known.number + known_place
        return (ahead + MOST_FRAMES) % SEQUENCE_NUMBERS - MOST_FRAMES

    def _looks_right(self, place: int, head: int) -> bool:
        sent = self._at(place)
        return sent is not None and sent.distance(head) < _UNRELATED

    def _has_enough_to_search(self, expected: int) -> bool:
        is_complete = self._has_sending_ended or self.is_full
        return is_complete or max(0, expected) + self.awaited <= len(self._waiting)

    def _place_by_content(self, expected: int, head: int) -> int:
        """Of the nearest frame that looks alike, or else the expected one."""
        first, end = max(0, expected - FAR_FRAMES), max(0, expected) + FAR_FRAMES
        candidates = chain(
            enumerate(islice(self._waiting, first, end), first),
            zip(range(-1, -FAR_FRAMES, -1), reversed(self._passed), strict=False),
        )
        alike = [place for place, sent in candidates if sent.distance(head) < _ALIKE]
        return min(alike, key=lambda place: abs(place - expected), default=expected)

    def _pair(self, place: int, frame: NumberedFrame, head: int) -> None:
        sent = self._at(place)
        if sent is None:
            self.strays += 1
            return
        for _ in range(place + 1):
            self._pass_oldest()
        is_related = sent.distance(head) < _UNRELATED
        if not sent.count.lost:
            self.strays += 1  # this frame, or the unrelated one that it replaces
        if place < 0 and not (sent.content and (is_related or sent.count.lost)):
            self.strays += sent.count.lost
            return
        errors = differing_bits(sent.content, frame.content)
        self._recount(sent, ErrorCount(1, 0, 8 * len(sent.content), errors))
        if is_related:
            self._release(sent)
        if frame.number is not None and sent.number is not None:
            self._renumbering = sent.number - frame.number

    def _at(self, place: int) -> _SentFrame | None:
        if place < 0:
            return self._passed[place] if -place <= len(self._passed) else None
        return self._waiting[place] if place < len(self._waiting) else None

    def _take_received(self) -> NumberedFrame:
        frame = self._received.popleft()
        self._received_bytes -= len(frame.content)
        return frame

    def _pass_oldest(self) -> None:
        sent = self._waiting.popleft()
        self._waiting_bytes -= len(sent.content)
        self._passed_bytes += len(sent.content)
        self._passed.append(sent)
        self._recent.append(sent)
        self._recount(sent, _LOST)

    def _recount(self, sent: _SentFrame, count: ErrorCount) -> None:
        changes = (new - old for new, old in zip(count, sent.count, strict=True))
        self.total, sent.count = _sum([self.total, ErrorCount(*changes)]), count

    def _release(self, sent: _SentFrame) -> None:
        self._passed_bytes -= len(sent.content)
        sent.content = b""

    def _forget(self) -> None:
        while len(self._passed) > FAR_FRAMES or self._passed_bytes > MOST_BYTES:
            self._release(self._passed.popleft())
