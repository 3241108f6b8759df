"""The one driver of a tunnel's station, for the command and the block.

    datagrams ─► offer ─► Station ─► transmit ─► a Transmitter
    datagrams ◄────────── Station ◄─ hear ◄───── a Receiver

It does no I/O and reads no clock. Times are the caller's, in seconds.
"""

import functools
import random
from collections.abc import Callable, Sequence
from typing import Any

from .. import _checks
from .._framing.frame_format import FrameFormat
from .._link.air_format import AirFormat
from .air_time import AirTime
from .bins import Bins
from .protocol.link import Reception
from .protocol.modes import Mode
from .protocol.station import Station, Transmission
from .protocol.status import StatusLines
from .protocol.wire import Address

# A message is made so long before the air is free, for the Transmitter to have its burst ready.
_LEAD_SECONDS = 0.002
# Bursts leave a little slower than the air could take them. A radio's clock may be slow, and a
# queue would then grow behind ours.
_PACE = 1.002
_AIR_TIMES_KEPT = 32


class Driver:
    """With a modulation or a code rate, it keeps to that mode. Other keywords go to the Station.

    can_move: a Modem will serve it, which can change the subcarriers.
    """

    def __init__(
        self,
        frame_format: FrameFormat | None,
        station: int,
        peer: int | None,
        sample_rate: float,
        radio_buffer: int = 0,
        modulation: str | None = None,
        code_rate: str | None = None,
        *,
        peer_format: FrameFormat | None = None,
        addresses: Sequence[Address] = (),
        can_move: bool = True,
        seed: int | None = None,
        **radio: Any,
    ) -> None:
        air = AirFormat(frame_format)
        self.number = _checks.integer("station", station, 0, 255)
        peer = None if peer is None else _checks.integer("peer", peer, 0, 255)
        if self.number == peer:
            raise ValueError(f"station and peer are both {station}; each end needs its own number")
        fixed_mode = None
        if modulation or code_rate:
            fixed_mode = Mode(*air.coding(modulation or "qpsk", code_rate or "1/2"))
        self.bins = Bins(air.format, peer_format or air.format, can_move)
        self._radio_buffer = radio_buffer
        self.air_on = functools.lru_cache(_AIR_TIMES_KEPT)(self._air_time)
        self.set_sample_rate(sample_rate)
        self.station = Station(
            self.number,
            peer,
            self.bins.own.band,
            self.air_on,
            random.Random(seed),
            addresses=addresses,
            fixed_mode=fixed_mode,
            **radio,
        )
        self.start(0.0)

    def set_sample_rate(self, sample_rate: float) -> None:
        self.sample_rate = _checks.number("sample_rate", sample_rate, 1e3, 1e9)
        self.air_on.cache_clear()

    def start(self, now: float) -> None:
        self._status = StatusLines(self.station, now)
        self._air_free_at = now
        self.station.turns.start(now)

    def status_line(self, now: float, interface_drops: Callable[[], int] = int) -> str | None:
        """None unless one is due. Only then is `interface_drops` called, for the total so far."""
        if not self._status.is_due(now):
            return None
        return self._status.line(
            now, self.bins.own.text(self.station.allocation), interface_drops()
        )

    def offer(self, datagram: bytes, now: float) -> None:
        self.station.offer(datagram, now)

    def hear(self, payload: bytes | None, reception: Reception | None, now: float) -> list[bytes]:
        """Takes each frame that was detected. Returns the datagrams to deliver.

        One whose CRC failed has no payload, and one whose header failed no reception either.
        """
        if payload is None or reception is None:
            self.station.hear_damaged(reception, now)
            return []
        return self.station.hear(payload, reception, now)

    def is_free(self, now: float) -> bool:
        """For a caller that has no sink to ask."""
        return now >= self._air_free_at

    def transmit(self, now: float) -> Transmission | None:
        """To be called often, and only when the air is free."""
        sent = self.station.next_message(now)
        if sent:
            seconds = _PACE * self.air_on(sent.bins).seconds(sent.mode, len(sent.payload))
            self._air_free_at = max(self._air_free_at, now - _LEAD_SECONDS) + seconds
        return sent

    def _air_time(self, bins: int) -> AirTime:
        return AirTime(self.bins.own.format_on(bins), self.sample_rate, self._radio_buffer)
