"""Joins the driver to a source and a sink of samples. In a flowgraph, other blocks do that."""

from .._arrays import padded
from .._link.receiver import Packet, Receiver
from .._link.reports import reports_from
from .._link.transmitter import Transmitter
from .._samples import Sink, Source
from .driver import Driver
from .protocol.modes import Mode
from .protocol.station import Reception


class Modem:
    """The source and the sink are endless ones, so nothing here waits."""

    def __init__(
        self,
        driver: Driver,
        transmitter: Transmitter,
        receiver: Receiver,
        source: Source,
        sink: Sink,
    ) -> None:
        self.driver, self._transmitter, self._receiver = driver, transmitter, receiver
        self._blocks, self._sink = source.blocks(), sink
        self._has_had_samples, self._losses, self._missed_before = False, 0, 0.0
        if sink.sample_rate:
            driver.air.set_sample_rate(sink.sample_rate)

    def receive(self, now: float) -> list[bytes]:
        """Returns the datagrams that the waiting samples complete."""
        block = next(self._blocks)
        self._losses += block.follows_loss
        if not block.samples.size:
            return []
        self._has_had_samples = True
        datagrams = []
        for report in reports_from(self._receiver, block.samples):
            payload = report.payload if report.outcome == "received" else None
            datagrams += self.driver.hear(payload, _reception(report), now)
        return datagrams

    def send(self, now: float) -> None:
        while self._sink.is_free(now):
            sent = self.driver.transmit(now)
            if sent is None:
                self._sink.idle(now)
                return
            burst = self._transmitter.modulate(
                sent.payload, modulation=sent.mode.modulation, code_rate=sent.mode.code_rate
            )
            self._sink.write_burst(padded(burst, 0, burst.shape[1] + self.driver.air.gap))

    def take_faults(self) -> list[str]:
        """Of the samples, since the last call."""
        missed = self._sink.missed_seconds - self._missed_before
        cause = "this computer or the reader of --air-out is slower than --sample-rate"
        faults = {
            "no samples on --air-in": not self._has_had_samples,
            f"{self._losses} gap(s) in --air-in": self._losses,
            f"{1e3 * missed:.0f} ms of samples missed: {cause}": missed,
        }
        self._has_had_samples, self._losses = False, 0
        self._missed_before = self._sink.missed_seconds
        return [text for text, has_happened in faults.items() if has_happened]


def _reception(report: Packet) -> Reception | None:
    if not (report.modulation and report.code_rate):
        return None
    return Reception(Mode(report.modulation, report.code_rate), report.snr_db, report.sender)
