"""Bursts in a stream, back to frames."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

from ... import _checks, _native
from ..._arrays import ComplexArray
from ..._framing.frame_format import FrameFormat
from ..._framing.signature import mismatch, signature_of
from ..._link.air_format import packets_between
from ..._link.receiver import ReceiverSettings
from .announcement import LONGEST_PAYLOAD, Announcement
from .burst_format import BurstFormat

# A packet is reported at most so many symbols after its end.
_LATEST_REPORT = 64
_SHAPES_KEPT = 16
# A longer step of the sequence number is a sender that has started again.
_LONGEST_GAP = 2**15


@dataclass(frozen=True)
class FoundFrame:
    samples: ComplexArray
    """[rx, sample]"""
    announcement: Announcement
    sequence: int


@dataclass(frozen=True)
class _Burst:
    """Its packet has come. Positions count in the stream."""

    packet: _native.Report
    announcement: Announcement
    frame: _native.TrailingFrame
    sequence: int
    start: int

    @property
    def frame_end(self) -> int:
        return self.start + self.frame.offset + self.frame.length


class BurstReceiver:
    """Its results do not depend on how the stream is cut into calls. `warn` hears of each loss."""

    def __init__(
        self,
        frame_format: FrameFormat,
        rx_antennas: int,
        max_cfo: float,
        channel_length: int | None,
        warn: Callable[[str], None],
    ) -> None:
        self._format, self._warn = BurstFormat(frame_format), warn
        self._signature = signature_of(frame_format)
        air, bank = self._format.air, self._format.bank
        rx_antennas = _checks.antennas("rx_antennas", rx_antennas)
        options = {"channel_length": channel_length} if channel_length else {}
        settings = ReceiverSettings(
            [air], rx_antennas, max_cfo, options=options, is_real_time=True, all_versions=False
        )
        self._receiver = _native.Receiver(settings.design())
        self._restorer = _native.FrameRestorer(
            subcarriers=bank.subcarriers,
            taps=bank.taps,
            active=bank.frequencies % bank.subcarriers,
            rx_antennas=rx_antennas,
            tx_antennas=frame_format.streams,
        )
        self._trailing_frame = lru_cache(_SHAPES_KEPT)(self._format.trailing_frame)
        sender = _native.Transmitter(coder=air.make_coder(), gain=1, peak_limit=1)
        longest = sender.modulate(bytes(LONGEST_PAYLOAD), *self._format.coding, 0, 0).shape[1]
        self._history = longest + _LATEST_REPORT * bank.hop
        self._position = 0
        self._waiting: _Burst | None = None
        self._last_given: _Burst | None = None
        self._last_sequence = -1
        self._has_heard_packet = False
        self._failed_since_last = 0

    def process(self, samples: ComplexArray) -> list[FoundFrame]:
        """Takes the next samples [rx, sample]. Returns the frames that they end."""
        self._restorer.hear(samples)
        self._receiver.process(samples)
        self._position += samples.shape[1]
        frames = self._take_packets()
        if self._waiting and self._waiting.start + self._waiting.frame.heard <= self._position:
            frames += self._restore_waiting(self._position)
        needed = self._waiting.start if self._waiting else self._position
        self._restorer.forget_before(min(needed, self._position - self._history))
        return frames

    def flush(self) -> list[FoundFrame]:
        """Ends the stream."""
        self._receiver.flush()
        frames = self._take_packets() + self._restore_waiting(self._position)
        if not self._has_heard_packet:
            self._warn(
                f"found no frame in {self._position} samples. They need the sync field of a Sync "
                f"Inserter with {self._signature.allocation.text} and {self._signature.pulse.text}"
            )
        elif self._failed_since_last:
            # No later frame will show the gap.
            self._warn(
                f"missed {self._failed_since_last} frame(s) at the end, whose sync field was "
                "damaged or cut short"
            )
        return frames

    def _take_packets(self) -> list[FoundFrame]:
        frames = []
        for packet in self._receiver.take_reports():
            burst = self._burst_of(packet)
            if burst:
                frames += self._restore_waiting(burst.start + burst.frame.offset)
                self._check_continuity(burst)
                self._waiting = burst
        return frames

    def _burst_of(self, packet: _native.Report) -> _Burst | None:
        if packet.outcome != _native.Outcome.received or not packet.header:
            self._failed_since_last += 1
            return None
        self._has_heard_packet, self._failed_since_last = True, 0
        try:
            announced = Announcement.from_bytes(packet.payload)
            if announced.prefix is None and announced.training != self._signature.training:
                theirs = replace(self._signature, training=announced.training)
                self._warn(f"{mismatch(theirs, self._signature)}. They are dropped.")
                return None
            frame = self._trailing_frame(packet.length, announced)
        except ValueError as error:
            self._warn(f"ignored a packet: {error}")
            return None
        start = packet.position - self._format.air.cut
        return _Burst(packet, announced, frame, packet.header.sequence, start)

    def _restore_waiting(self, end: int) -> list[FoundFrame]:
        """`end` is where the stream or the next packet ends."""
        burst, self._waiting = self._waiting, None
        if burst is None:
            return []
        if burst.frame_end - end > self._faint_end(burst):
            self._warn(f"dropped frame {burst.sequence}, whose samples were cut short")
            return []
        self._last_given = burst
        samples = self._restorer.restore(burst.packet, burst.frame)
        return [FoundFrame(samples, burst.announcement, burst.sequence)]

    def _faint_end(self, burst: _Burst) -> int:
        """How many samples may be missing. Timing alone is uncertain by the channel's length."""
        is_whole_oqam = burst.announcement.prefix is None and not self._format.plan.cut
        bank = self._format.bank
        return bank.subcarriers // 8 + is_whole_oqam * len(bank.taps) // 16

    def _check_continuity(self, burst: _Burst) -> None:
        lost = packets_between(self._last_sequence, burst.sequence)
        last, self._last_sequence = self._last_given, burst.sequence
        if 0 < lost < _LONGEST_GAP:
            self._warn(f"missed {lost} frame(s) before frame {burst.sequence}")
        if last and last.frame_end - burst.start > self._faint_end(last):
            self._warn(f"frame {last.sequence} lost samples, as in an overrun, and has errors")
