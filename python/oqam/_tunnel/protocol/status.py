"""A station's line of status."""

from dataclasses import asdict, replace

from .counts import Counts
from .station import Station

STATUS_SECONDS = 1.0


class StatusLines:
    """Each line covers the time since the one before."""

    def __init__(self, station: Station, now: float) -> None:
        self._station = station
        self._last_time, self._last_counts = now, replace(station.counts)

    def is_due(self, now: float) -> bool:
        return now - self._last_time >= STATUS_SECONDS

    def line(self, now: float, interface_drops: int = 0) -> str:
        """`interface_drops` is the total so far."""
        self._station.counts.interface_drops = interface_drops
        seconds = now - self._last_time
        before, counts = asdict(self._last_counts), asdict(self._station.counts)
        new = Counts(**{name: counts[name] - before[name] for name in counts})
        self._last_time, self._last_counts = now, replace(self._station.counts)
        parts = self._working(new, seconds) if self._station.is_up(now) else self._searching(new)
        losses = {
            f"of {new.lost + new.heard} frames lost": new.lost,
            "dropped from the queue": new.queue_drops,
            "dropped by the interface": new.interface_drops,
            "given up": new.given_up,
            "malformed": new.malformed,
            "from other stations": new.foreign,
        }
        parts += [f"{count} {kind}" for kind, count in losses.items() if count]
        return f"station {self._station.number}: " + ", ".join(parts)

    def _working(self, new: Counts, seconds: float) -> list[str]:
        station = self._station
        queued = new.queued_seconds / max(new.dequeued, 1)
        return [
            f"rate {station.payload_rate / 1e6:.2f} Mbit/s ({station.mode})",
            f"out {8 * new.sent_bytes / seconds / 1e6:.2f}",
            f"in {8 * new.delivered_bytes / seconds / 1e6:.2f}",
            f"SNR {station.snr_db or 0:.1f} dB here and {station.peer_snr_db or 0:.1f} there",
            f"{new.retransmissions} retransmissions",
            f"delay {1e3 * (station.round_trip or 0):.0f} ms + {1e3 * queued:.0f} queued",
        ]

    def _searching(self, new: Counts) -> list[str]:
        station = self._station
        parts = [f"no answer from station {station.peer_number}"]
        if new.heard:
            parts.append(f"which is heard at {station.snr_db or 0:.1f} dB but does not hear us")
        if new.damaged:
            parts.append(f"{new.damaged} damaged frames")
        return parts
