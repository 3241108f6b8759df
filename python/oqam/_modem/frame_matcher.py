"""Pairs received frames with those that were sent, and counts errors and losses."""

from collections import deque
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from .air_format import SEQUENCE_NUMBERS

# With so many frames or bytes waiting, a matcher is full. Numbers must not repeat among them.
MOST_FRAMES, MOST_BYTES = SEQUENCE_NUMBERS // 2, 2**26
# Content is compared on so many first bytes, among so many frames.
_COMPARED_BYTES, _COMPARED_FRAMES = 64, 64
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


class FrameMatcher:
    """A received frame belongs to the sent one with its number, or with none to the oldest.

    If those two look unrelated and a frame nearby looks alike, that one is taken instead. Sent
    frames that are passed over are lost. The result does not depend on which stream is ahead.
    """

    def __init__(self, window: int) -> None:
        self._sent: deque[NumberedFrame] = deque()
        self._received: deque[NumberedFrame] = deque()
        self._sent_bytes = self._received_bytes = 0
        self._renumbering = 0
        self._has_sending_ended = False
        self._recent: deque[ErrorCount] = deque(maxlen=window)
        self.total = ErrorCount()
        self.strays = 0
        """Received frames that were never sent, or came twice."""

    @property
    def is_full(self) -> bool:
        return len(self._sent) >= MOST_FRAMES or self._sent_bytes >= MOST_BYTES

    def reading(self, waiting_are_lost: bool = False) -> ErrorCount:
        """Over the window, or with none in total."""
        waiting, window = len(self._sent) * waiting_are_lost, self._recent.maxlen
        if not window:
            return _sum([self.total, ErrorCount(waiting, waiting)])
        return _sum([ErrorCount(), *[*self._recent, *[_LOST] * min(waiting, window)][-window:]])

    def add_sent(self, frame: NumberedFrame) -> None:
        """If the matcher is full, its oldest frame is lost."""
        if self.is_full:
            self._settle_oldest(_LOST)
        self._sent.append(frame)
        self._sent_bytes += len(frame.content)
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

    def lose_waiting(self) -> None:
        """Nothing more will be received."""
        while self._sent:
            self._settle_oldest(_LOST)

    def _match(self) -> None:
        while self._received:
            place = self._place_of(self._received[0])
            if place is None and not self._has_sending_ended:
                return
            frame = self._take_received()
            if place is None or place < 0:
                self.strays += 1
                continue
            for _ in range(place):
                self._settle_oldest(_LOST)
            sent = self._sent[0]
            if frame.number is not None and sent.number is not None:
                self._renumbering = sent.number - frame.number
            errors = differing_bits(sent.content, frame.content)
            self._settle_oldest(ErrorCount(1, 0, 8 * len(sent.content), errors))

    def _place_of(self, frame: NumberedFrame) -> int | None:
        """Among the sent frames that wait. None until more have come, and -1 for a stray."""
        if not self._sent:
            return None
        expected, oldest = 0, self._sent[0].number
        if frame.number is not None and oldest is not None:
            expected = (frame.number + self._renumbering - oldest) % SEQUENCE_NUMBERS
        is_past = expected >= MOST_FRAMES
        if not is_past and expected < len(self._sent):
            if _distance(self._sent[expected], frame) < _UNRELATED:
                return expected
        first = 0 if is_past else max(0, expected - _COMPARED_FRAMES)
        end = _COMPARED_FRAMES + (0 if is_past else expected)
        is_complete = self._has_sending_ended or self.is_full or end <= len(self._sent)
        if not (is_complete or is_past or expected < len(self._sent)):
            return None
        for place, sent in enumerate(islice(self._sent, first, end), first):
            if _distance(sent, frame) < _ALIKE:
                return place
        if not is_complete:
            return None
        return expected if expected < len(self._sent) else -1

    def _take_received(self) -> NumberedFrame:
        frame = self._received.popleft()
        self._received_bytes -= len(frame.content)
        return frame

    def _settle_oldest(self, count: ErrorCount) -> None:
        self._sent_bytes -= len(self._sent.popleft().content)
        self._recent.append(count)
        self.total = _sum([self.total, count])


def _distance(sent: NumberedFrame, received: NumberedFrame) -> float:
    """The share of their first bits that differ. Frames too short to tell are in between."""
    head = sent.content[:_COMPARED_BYTES]
    if len(head) < _FEWEST_COMPARED_BYTES:
        return (_ALIKE + _UNRELATED) / 2
    return differing_bits(head, received.content[:_COMPARED_BYTES]) / (8 * len(head))
