"""The one driver of a tunnel's station, for the command and the block.

    datagrams ─► offer ─► Station ─► transmit ─► a Transmitter
    datagrams ◄────────── Station ◄─ hear ◄───── a Receiver

It does no I/O and reads no clock. Times are the caller's, in seconds.
"""

import secrets

from .. import _checks
from .._framing.frame_format import FrameFormat
from .air_time import AirTime
from .protocol import wire
from .protocol.modes import Mode
from .protocol.station import Reception, Station, Transmission
from .protocol.status import StatusLines

# A message is made so long before the air is free, for the Transmitter to have its burst ready.
_LEAD_SECONDS = 0.002
# Bursts leave a little slower than the air could take them. A radio's clock may be slow, and a
# queue would then grow behind ours.
_PACE = 1.002


class Driver:
    """With a modulation or a code rate, it keeps to that mode."""

    def __init__(
        self,
        frame_format: FrameFormat | None,
        station: int,
        peer: int,
        sample_rate: float,
        radio_buffer: int = 0,
        modulation: str | None = None,
        code_rate: str | None = None,
    ) -> None:
        self.air = AirTime(frame_format, sample_rate, radio_buffer)
        self.number = _checks.integer("station", station, 0, 255)
        if self.number == _checks.integer("peer", peer, 0, 255):
            raise ValueError(f"station and peer are both {station}; each end needs its own number")
        fixed_mode = None
        if modulation or code_rate:
            coding = self.air.format.coding(modulation or "qpsk", code_rate or "1/2")
            fixed_mode = Mode(*coding)
        session = 1 + secrets.randbelow(wire.NUMBERS - 1)
        self._station = Station(self.number, int(peer), session, self.air, fixed_mode)
        self.start(0.0)

    def start(self, now: float) -> None:
        self.status = StatusLines(self._station, now)
        self._air_free_at = now

    def offer(self, datagram: bytes, now: float) -> None:
        self._station.offer(datagram, now)

    def hear(self, payload: bytes | None, reception: Reception | None, now: float) -> list[bytes]:
        """Takes each frame that was detected. Returns the datagrams to deliver.

        One whose CRC failed has no payload, and one whose header failed no reception either.
        """
        if payload is None or reception is None:
            self._station.hear_damaged(reception)
            return []
        return self._station.hear(payload, reception, now)

    def transmit(self, now: float) -> Transmission | None:
        """To be called only when the air is free: as a sink says, or else from `next_due` on."""
        sent = self._station.next_message(now)
        if sent:
            seconds = _PACE * self.air.seconds(sent.mode, len(sent.payload))
            self._air_free_at = max(self._air_free_at, now - _LEAD_SECONDS) + seconds
        return sent

    def next_due(self, now: float) -> float:
        """When a message is ready and the last one has left, unless more is offered or heard."""
        return max(self._air_free_at, self._station.next_message_due(now))
