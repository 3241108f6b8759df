"""A radio as a sink. It sends runs of bursts, and nothing between them.

Few drivers say when a sample has left, so that is reckoned from the clock.
"""

import contextlib
import time
from collections.abc import Iterator

import numpy as np

from ..._arrays import ComplexArray, finite
from ..interface import Settings, Sink
from .device import TIMEOUT_MICROSECONDS, Channel, open_channel

# The next burst is handed over so long before the driver runs dry.
_LEAD_SECONDS = 0.005
# A HackRF or a Pluto has so many buffers on their way, which it drops if it is stopped.
_BUFFERS_IN_FLIGHT = 4
_CLOSING_SECONDS = 0.25
_SLOWEST_CLOCK = 1.0002


class RadioSink(Sink):
    is_radio = True
    sample_rate: float

    def __init__(self, channel: Channel) -> None:
        super().__init__(channel.sample_rate)
        self.channel, self._radio = channel, channel.radio
        self.is_half_duplex = not self._radio.device.getFullDuplex(channel.direction, 0)
        self.in_flight_seconds = _BUFFERS_IN_FLIGHT * channel.buffer / self.sample_rate
        self._is_active = False
        self._in_run = 0
        """The samples since the last end of a burst."""
        self._last_dry_at = 0
        self._busy_until = 0.0

    def write(self, samples: ComplexArray) -> None:
        if not self._is_active:
            if self.is_half_duplex and self._radio.listener:
                self._radio.listener.pause()
            self.channel.activate()
            self._is_active = True
        # Some drivers let a value beyond full scale wrap around.
        values = np.clip(np.ascontiguousarray(finite(samples[0])).view(np.float32), -1, 1)
        self._hand_over(values.view(np.complex64), flags=0)

    def flush(self) -> None:
        self.end_run()
        time.sleep(max(0, self._busy_until - _LEAD_SECONDS - time.monotonic()))

    def is_free(self, now: float) -> bool:
        held_seconds = self._in_run % self.channel.buffer / self.sample_rate
        return self._busy_until - held_seconds - now < _LEAD_SECONDS

    def idle(self, now: float) -> None:
        self.end_run()
        has_left = now > self._busy_until + self.in_flight_seconds + _LEAD_SECONDS
        if self.is_half_duplex and self._radio.listener and self._is_active and has_left:
            self.channel.deactivate()
            self._is_active = False
            self._radio.listener.resume()

    def end_run(self) -> None:
        """Fills the last buffer, as some drivers send only full ones."""
        if self._in_run:
            silence = np.zeros(-self._in_run % self.channel.buffer or self.channel.buffer, "c8")
            self._hand_over(silence, self._radio.soapy.SOAPY_SDR_END_BURST)
            self._in_run = self._last_dry_at = 0

    def finish(self) -> None:
        self.flush()
        time.sleep(self._is_active * (self.in_flight_seconds + _CLOSING_SECONDS))

    def abort(self) -> None:
        """A USRP sends its carrier until it is told that the burst has ended."""
        if self._in_run:
            flags = self._radio.soapy.SOAPY_SDR_END_BURST
            with contextlib.suppress(RuntimeError):
                self._offer(np.zeros(1, np.complex64), flags)

    def _offer(self, samples: ComplexArray, flags: int) -> int:
        result = self._radio.device.writeStream(
            self.channel.stream, [samples], len(samples), flags, timeoutUs=TIMEOUT_MICROSECONDS
        )
        return int(result.ret)

    def _hand_over(self, samples: ComplexArray, flags: int) -> None:
        soapy, last_taken, count = self._radio.soapy, time.monotonic(), 0
        while len(samples):
            part = samples[: self.channel.buffer - self._in_run % self.channel.buffer]
            before, count, now = count, self._offer(part, flags), time.monotonic()
            # A Pluto's driver returns a log level for a failure, which passes for a count of 3.
            if self._radio.driver == "plutosdr" and before == count == soapy.SOAPY_SDR_ERROR:
                raise self.channel.fault(soapy.SOAPY_SDR_STREAM_ERROR)
            self._note_underflow(count, now)
            if count > 0:
                seconds = _SLOWEST_CLOCK * count / self.sample_rate
                self._busy_until = max(self._busy_until, now) + seconds
                self._in_run += count
                samples, last_taken = samples[count:], now
            elif count not in (0, soapy.SOAPY_SDR_TIMEOUT, soapy.SOAPY_SDR_UNDERFLOW):
                raise self.channel.fault(count)
            elif now - last_taken > self.channel.patience:
                raise self.channel.fault(soapy.SOAPY_SDR_TIMEOUT)

    def _note_underflow(self, written: int, now: float) -> None:
        soapy = self._radio.soapy
        status = self._radio.device.readStreamStatus(self.channel.stream, 0).ret
        is_late = status == soapy.SOAPY_SDR_NOT_SUPPORTED and written > 0 and now > self._busy_until
        # Until it has a full buffer again, a driver tells of the same pause.
        is_new = self._in_run > self._last_dry_at + self.channel.buffer
        if is_new and (is_late or soapy.SOAPY_SDR_UNDERFLOW in (written, status)):
            self.underflows, self._last_dry_at = self.underflows + 1, self._in_run


@contextlib.contextmanager
def open_radio_sink(name: str, settings: Settings, antennas: int) -> Iterator[RadioSink]:
    with open_channel(name, settings, antennas, sends=True) as channel:
        sink = RadioSink(channel)
        try:
            yield sink
            sink.finish()
        finally:
            sink.abort()
