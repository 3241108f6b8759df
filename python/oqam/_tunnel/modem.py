"""The driver on samples. It too does no I/O and reads no clock."""

import functools
from collections.abc import Mapping
from typing import Any

from .._arrays import ComplexArray, padded
from .._link.receiver import Packet
from .._link.transmitter import Transmitter
from .air_time import FRAME_VERSION
from .driver import Driver
from .listener import Listener
from .protocol.link import Reception
from .protocol.modes import Mode

_TRANSMITTERS_KEPT = 16


class Modem:
    """methods: a Receiver's keywords."""

    def __init__(self, driver: Driver, methods: Mapping[str, Any]) -> None:
        self.driver = driver
        self._listener = Listener(driver.bins, driver.station, driver.sample_rate, methods)
        self._transmitter_on = functools.lru_cache(_TRANSMITTERS_KEPT)(self._transmitter)
        self._sequence = 0

    def receive(self, samples: ComplexArray, now: float, seconds_behind: float = 0) -> list[bytes]:
        """Takes [antenna, sample]. Returns the datagrams that they complete."""
        datagrams = []
        for report in self._listener.process(samples, seconds_behind, now):
            payload = report.payload if report.outcome == "received" else None
            datagrams += self.driver.hear(payload, _reception(report), now)
        return datagrams

    def next_burst(self, now: float) -> ComplexArray | None:
        """To be called often, and only when the air is free."""
        sent = self.driver.transmit(now)
        if sent is None:
            return None
        self._sequence = (self._sequence + 1) % 2**16
        burst = self._transmitter_on(sent.bins).modulate(
            sent.payload, self._sequence, **vars(sent.mode)
        )
        return padded(burst, 0, burst.shape[1] + self.driver.air_on(sent.bins).gap)

    def _transmitter(self, bins: int) -> Transmitter:
        frame_format = self.driver.bins.own.format_on(bins)
        return Transmitter(
            frame_format, "bpsk", "1/3", frame_version=FRAME_VERSION, sender=self.driver.number
        )


def _reception(report: Packet) -> Reception | None:
    if not (report.modulation and report.code_rate):
        return None
    return Reception(Mode(report.modulation, report.code_rate), report.snr_db, report.sender)
