"""Lost frames together with the packets, for those who act on both."""

from .._arrays import ComplexArray
from .receiver import Packet, Receiver, allow_retries

# Further behind real time, a failed frame gets no second pass.
_MOST_SECONDS_BEHIND = 0.03


def reports_from(
    receiver: Receiver, samples: ComplexArray | None, seconds_behind: float = 0.0
) -> list[Packet]:
    """Each frame that these samples end, whole or lost, in order. None ends the stream."""
    allow_retries(receiver, seconds_behind < _MOST_SECONDS_BEHIND)
    before = _lost(receiver)
    packets = receiver.flush() if samples is None else receiver.process(samples)
    lost = _lost(receiver) - before
    return sorted(packets + (receiver.failures[-lost:] if lost else []), key=lambda p: p.position)


def _lost(receiver: Receiver) -> int:
    counters = receiver.counters
    return counters.header_failures + counters.crc_failures
