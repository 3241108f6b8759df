"""A station's line of status."""

from dataclasses import asdict, replace

from .counts import Counts
from .neighbor import Neighbor
from .station import Station

STATUS_SECONDS = 1.0


class StatusLines:
    """Each line covers the time since the one before."""

    def __init__(self, station: Station, now: float) -> None:
        self._station = station
        self._last_time, self._last_counts = now, replace(station.counts)
        self._last_turns = station.turns.count

    def is_due(self, now: float) -> bool:
        return now - self._last_time >= STATUS_SECONDS

    def line(self, now: float, subcarriers: str, interface_drops: int = 0) -> str:
        """`interface_drops` is the total so far."""
        station = self._station
        station.counts.interface_drops = interface_drops
        seconds, turns = now - self._last_time, station.turns.count - self._last_turns
        before, counts = asdict(self._last_counts), asdict(station.counts)
        new = Counts(**{name: counts[name] - before[name] for name in counts})
        self._last_time, self._last_counts = now, replace(station.counts)
        self._last_turns = station.turns.count
        up = [each for each in station.neighbors.values() if each.link.is_up(now)]
        peers = [each for each in up if self._is_peer(each)]
        if peers:
            parts = self._working(peers, new, seconds)
            parts.append(f"{turns} turns" if station.turns.are_taken else "full duplex")
        else:
            parts = self._searching(new)
        parts.append(f"subcarriers {subcarriers}")
        others = {
            "station(s) of other networks": len(up) - len(peers),
            f"of {new.lost + new.heard} frames lost": new.lost,
            "dropped from the queue": new.queue_drops,
            "dropped by the interface": new.interface_drops,
            "with no station to go to": new.unrouted,
            "sent on a guess": new.guessed,
            "given up": new.given_up,
            "malformed": new.malformed,
            "from other stations": new.foreign,
        }
        parts += [f"{count} {kind}" for kind, count in others.items() if count]
        return f"station {station.number}: " + ", ".join(parts)

    def _is_peer(self, neighbor: Neighbor) -> bool:
        station = self._station
        return (
            neighbor is station.peer if station.peer else station.book.is_of_our_network(neighbor)
        )

    def _working(self, peers: list[Neighbor], new: Counts, seconds: float) -> list[str]:
        link = max((each.link for each in peers), key=lambda each: each.last_data)
        queued = new.queued_seconds / max(new.dequeued, 1)
        names = [f"{each.number} at {each.link.snr_db or 0:.0f} dB" for each in peers]
        return [
            f"rate {link.payload_rate / 1e6:.2f} Mbit/s ({link.mode})",
            f"out {8 * new.sent_bytes / seconds / 1e6:.2f}",
            f"in {8 * new.delivered_bytes / seconds / 1e6:.2f}",
            f"SNR {link.snr_db or 0:.1f} dB here and {link.peer_snr_db or 0:.1f} there",
            f"{new.retransmissions} retransmissions",
            f"delay {1e3 * (link.round_trip or 0):.0f} ms + {1e3 * queued:.0f} queued",
            f"peers {' and '.join(sorted(names))}" if peers[1:] else f"peer {peers[0].number}",
        ]

    def _searching(self, new: Counts) -> list[str]:
        station, peer = self._station, self._station.peer
        parts = [f"no answer from station {peer.number}" if peer else "no peer"]
        for each in station.neighbors.values():
            if each is peer or (not peer and each.addresses is None):
                parts.append(f"station {each.number} is heard but does not hear us")
        if new.damaged:
            parts.append(f"{new.damaged} damaged frames")
        return parts
