"""A tunnel's station on two streams of samples."""

import numpy as np

from .._arrays import ComplexArray
from .._link.receiver import Packet, Receiver
from .._link.transmitter import Transmitter
from .._samples.sample_pipes import SampleInput, SampleOutput
from .._tunnel.air_time import AirTime
from .._tunnel.protocol.modes import Mode
from .._tunnel.protocol.station import Reception, Station

_SAMPLES_PER_READ = 32_768
_MOST_SILENCE = 4096
# After a longer stall, the missed samples are left out.
_MOST_SECONDS_BEHIND = 0.1


class Listener:
    def __init__(self, station: Station, receiver: Receiver, source: SampleInput) -> None:
        self._station, self._receiver, self._source = station, receiver, source
        self._failures_seen = 0
        self._has_had_samples = False

    def take_faults(self) -> list[str]:
        """Since the last call."""
        had_samples, self._has_had_samples = self._has_had_samples, False
        return [] if had_samples else ["no samples on --air-in"]

    def listen(self, now: float) -> list[bytes]:
        """Returns the IP packets that the waiting samples complete."""
        samples = self._source.read(_SAMPLES_PER_READ)
        if not len(samples):
            return []
        self._has_had_samples = True
        frames = self._receiver.process(samples)
        for frame in self._new_failures():
            has_header = frame.outcome == "crc-failure"
            self._station.hear_damaged(_reception(frame) if has_header else None)
        packets = []
        for frame in frames:
            packets += self._station.hear(frame.payload, _reception(frame), now)
        return packets

    def _new_failures(self) -> list[Packet]:
        counters = self._receiver.counters
        new = counters.header_failures + counters.crc_failures - self._failures_seen
        self._failures_seen += new
        return self._receiver.failures[-new:] if new else []


def _reception(frame: Packet) -> Reception:
    assert frame.modulation and frame.code_rate
    return Reception(Mode(frame.modulation, frame.code_rate), frame.snr_db, frame.sender)


class Sender:
    """Writes samples as their time comes: the station's bursts, and silence between them."""

    def __init__(
        self,
        station: Station,
        transmitter: Transmitter,
        air: AirTime,
        sink: SampleOutput,
        now: float,
    ) -> None:
        self._station, self._transmitter, self._air, self._sink = station, transmitter, air, sink
        self._written_until = now
        self._unsent: ComplexArray = np.zeros(0, np.complex64)
        self._missed_seconds = 0.0

    def take_faults(self) -> list[str]:
        """Since the last call."""
        missed, self._missed_seconds = self._missed_seconds, 0.0
        cause = "this computer or the reader of --air-out is slower than --sample-rate"
        return [f"{1e3 * missed:.0f} ms of samples missed: {cause}"] if missed else []

    def send(self, now: float) -> None:
        rate = self._air.sample_rate
        missed = max(0.0, now - _MOST_SECONDS_BEHIND - self._written_until)
        self._missed_seconds += missed
        self._written_until += missed
        while (due := int((now - self._written_until) * rate)) > 0:
            if not len(self._unsent):
                self._unsent = self._next_samples(now, due)
            written = self._sink.write(self._unsent[:due])
            if not written:
                return
            self._unsent = self._unsent[written:]
            self._written_until += written / rate

    def _next_samples(self, now: float, due: int) -> ComplexArray:
        frame = self._station.next_frame(now)
        if frame is None:
            # In short stretches, as a frame has to wait for the end of one.
            return np.zeros(min(due, _MOST_SILENCE), np.complex64)
        (burst,) = self._transmitter.modulate(
            frame.payload, modulation=frame.mode.modulation, code_rate=frame.mode.code_rate
        )
        return np.concatenate([burst, np.zeros(self._air.gap, np.complex64)])
