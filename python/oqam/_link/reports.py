"""Lost frames together with the packets, for those who act on both."""

from .._arrays import ComplexArray
from .receiver import Packet, Receiver


def reports_from(receiver: Receiver, samples: ComplexArray | None) -> list[Packet]:
    """Each frame that these samples end, whole or lost, in order. None ends the stream."""
    before = _lost(receiver)
    packets = receiver.flush() if samples is None else receiver.process(samples)
    lost = _lost(receiver) - before
    return sorted(packets + (receiver.failures[-lost:] if lost else []), key=lambda p: p.position)


def _lost(receiver: Receiver) -> int:
    counters = receiver.counters
    return counters.header_failures + counters.crc_failures
