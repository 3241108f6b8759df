"""The datagrams that wait for the air: a CoDel queue for each IP flow, served in turn (RFC 8290).

A flow that had nothing waiting goes first, so a ping passes a transfer.
"""

from collections import deque
from dataclasses import dataclass

from .codel import CoDelQueue
from .counts import Counts
from .ip import flow_of

_FLOWS = 1024
_BYTES_PER_TURN = 1500
_MOST_BYTES = 4 << 20
# When full, the longest queue loses so many at once, as finding it is slow.
_DROPS_AT_ONCE = 64


@dataclass
class _Flow:
    queue: CoDelQueue
    allowance: int = 0
    """Bytes that it may still send in this turn."""
    is_listed: bool = False


class FlowQueue:
    def __init__(self, counts: Counts) -> None:
        self._counts = counts
        self._flows: dict[int, _Flow] = {}
        self._new: deque[_Flow] = deque()
        self._old: deque[_Flow] = deque()
        self._bytes = 0

    def __bool__(self) -> bool:
        return self._bytes > 0

    def push(self, datagram: bytes, now: float) -> None:
        key = flow_of(datagram) % _FLOWS
        if key not in self._flows:
            self._flows[key] = _Flow(CoDelQueue(self._counts))
        flow = self._flows[key]
        flow.queue.push(datagram, now)
        self._bytes += len(datagram)
        if not flow.is_listed:
            flow.is_listed, flow.allowance = True, _BYTES_PER_TURN
            self._new.append(flow)
        if self._bytes > _MOST_BYTES:
            self._shorten_longest()

    def pop(self, now: float, target: float, interval: float) -> bytes | None:
        """`target` is the delay that a standing queue may have for an interval, in seconds."""
        while turns := self._new or self._old:
            flow = turns[0]
            if flow.allowance <= 0:
                flow.allowance += _BYTES_PER_TURN
                self._old.append(turns.popleft())
                continue
            held = flow.queue.bytes
            datagram = flow.queue.pop(now, target, interval)
            self._bytes -= held - flow.queue.bytes
            if datagram:
                flow.allowance -= len(datagram)
                return datagram
            turns.popleft()
            # Were it new again at once, it could starve the old ones.
            if turns is self._new and self._old:
                self._old.append(flow)
            else:
                flow.is_listed = False
        return None

    def _shorten_longest(self) -> None:
        queue = max((flow.queue for flow in self._flows.values()), key=lambda each: each.bytes)
        held = queue.bytes
        for _ in range(_DROPS_AT_ONCE):
            if queue.bytes > held // 2:
                queue.drop_oldest()
        self._bytes -= held - queue.bytes
