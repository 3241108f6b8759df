"""One queue whose delay is bounded by CoDel (RFC 8289).

A short rush may wait. But once every datagram for a whole interval has waited longer than the
target, the queue is a standing one. It then drops one after interval / sqrt(n) for the n-th time,
which tells TCP to slow down. One whose sender understands ECN (RFC 3168) is marked instead.
"""

import math
from collections import deque

from .counts import Counts
from .ip import marked_congested

# Not in the RFC: a flood does not slow down, so a standing queue keeps nothing for more targets.
_MOST_TARGETS_STANDING = 5
# Nor is a datagram of any use after an outage of so many intervals.
_MOST_INTERVALS = 10
# A queue that stands again within so many intervals goes on at its last rate of drops.
_INTERVALS_REMEMBERED = 16


class CoDelQueue:
    def __init__(self, counts: Counts) -> None:
        self.bytes = 0
        self._counts = counts
        self._datagrams: deque[tuple[float, bytes]] = deque()
        self._standing_from = math.inf
        self._is_dropping = False
        self._drops = 0
        self._next_drop = -math.inf

    def push(self, datagram: bytes, now: float) -> None:
        self._datagrams.append((now, datagram))
        self.bytes += len(datagram)

    def drop_oldest(self) -> None:
        self._take()
        self._counts.queue_drops += 1

    def pop(self, now: float, target: float, interval: float) -> bytes | None:
        while self._datagrams:
            waited = now - self._datagrams[0][0]
            is_stale = waited > _MOST_INTERVALS * interval
            must_signal = not is_stale and self._must_signal(waited, now, target, interval)
            # The first signal gets an interval to take effect.
            is_ignored = self._is_dropping and self._drops > 1
            is_excess = is_stale or (is_ignored and waited > _MOST_TARGETS_STANDING * target)
            datagram: bytes | None = self._take()
            if datagram and must_signal:
                datagram = marked_congested(datagram)
            if datagram and not is_excess:
                self._counts.dequeued += 1
                self._counts.queued_seconds += waited
                return datagram
            self._counts.queue_drops += 1
        self._standing_from, self._is_dropping = math.inf, False
        return None

    def _take(self) -> bytes:
        _, datagram = self._datagrams.popleft()
        self.bytes -= len(datagram)
        return datagram

    def _must_signal(self, waited: float, now: float, target: float, interval: float) -> bool:
        if waited < target or len(self._datagrams) == 1:
            self._standing_from, self._is_dropping = math.inf, False
            return False
        self._standing_from = min(self._standing_from, now + interval)
        if now < self._standing_from:
            return False
        if not self._is_dropping:
            is_recent = now - self._next_drop < _INTERVALS_REMEMBERED * interval
            self._drops = self._drops // 2 if is_recent else 0
            self._is_dropping, self._next_drop = True, now
        if now < self._next_drop:
            return False
        self._drops += 1
        self._next_drop = now + interval / math.sqrt(self._drops)
        return True
