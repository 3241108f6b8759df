"""What a station has done since it started."""

from dataclasses import dataclass


@dataclass
class Counts:
    sent_bytes: int = 0
    """Of the datagrams that the peer has confirmed."""
    delivered_bytes: int = 0
    retransmissions: int = 0
    """Datagrams, or parts of one, that were sent again."""
    queue_drops: int = 0
    """Datagrams that waited too long, or were empty or too large."""
    interface_drops: int = 0
    """Datagrams that the network interface had no room for, or refused."""
    unrouted: int = 0
    """Datagrams for which no neighbour was known."""
    guessed: int = 0
    """Datagrams that went to one of several neighbours, of which another may have the address."""
    given_up: int = 0
    """Datagrams that were sent and never confirmed, or waited behind one that never came."""
    heard: int = 0
    """Frames of the peer."""
    lost: int = 0
    """Frames of the peer that did not arrive whole, as the gaps in their numbers show."""
    damaged: int = 0
    """Frames whose header or CRC failed, of any station but this one."""
    malformed: int = 0
    foreign: int = 0
    """Frames of stations other than the one peer, or beyond the most neighbours."""
    dequeued: int = 0
    queued_seconds: float = 0.0
    """The sum of what the `dequeued` datagrams waited."""
