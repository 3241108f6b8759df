"""Sends packets from a radio to itself, and measures what comes back."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ._arrays import ComplexArray, at_rails, decibels, padded, power
from ._link.receiver import Packet, Receiver
from ._link.transmitter import Transmitter
from ._samples import RadioSink, RadioSource
from ._tunnel.protocol.modes import LADDER, Mode

PROBE_MODE = Mode("qpsk", "1/3")
PACKETS_PER_MODE = 20
_PACKETS_PER_GAIN = 4
_GAIN_STEP_DB = 8
# Of the gains whose SNR is this near the best, the lowest leaves most room for other signals.
_NEARLY_BEST_DB = 1.0
_QAM_SYMBOLS_PER_PACKET = 3200
_GAP = 256
_MOST_LATENCY_SECONDS, _JITTER_SECONDS = 1.0, 0.3
_SAMPLES_KEPT = 2**20


@dataclass
class Exchange:
    """Some packets of one mode, at one receive gain."""

    gain_db: float
    mode: Mode
    sent: int
    packets: list[Packet] = field(default_factory=list)
    detections: int = 0
    latency: float = math.inf
    """The least time from handing a burst over until it is decoded, less its air time."""
    samples: ComplexArray = field(default_factory=lambda: np.zeros(0, np.complex64))
    """The first that were heard."""

    @property
    def holds(self) -> bool:
        return len(self.packets) >= 0.95 * self.sent

    @property
    def clipping(self) -> float:
        return float(np.mean(at_rails(self.samples)))

    @property
    def peak_dbfs(self) -> float:
        return float(decibels(np.abs(self.samples.view(np.float32)).max(initial=0) ** 2))

    @property
    def level_dbfs(self) -> float:
        """Of the loudest stretches, which are the bursts if there are any."""
        stretches = padded(power(self.samples), 0, len(self.samples) // 1024 * 1024 or 1024)
        means = stretches.reshape(-1, 1024).mean(axis=1)
        return float(decibels(means[means >= means.max() / 2].mean()))

    def median(self, name: str) -> float:
        return float(np.median([getattr(packet, name) for packet in self.packets]))


class Loopback:
    def __init__(
        self, transmitter: Transmitter, receiver: Receiver, source: RadioSource, sink: RadioSink
    ) -> None:
        self._transmitter, self._receiver = transmitter, receiver
        self._source, self._sink, self._blocks = source, sink, source.blocks()
        self._random = np.random.default_rng()
        self._wait = _MOST_LATENCY_SECONDS + 2 * sink.in_flight_seconds

    def try_gains(self) -> Iterator[Exchange]:
        """Upwards, until it clips. Only the given one, if there is one."""
        low, high = self._source.channel.gains
        gains = np.linspace(low, high, math.ceil((high - low) / _GAIN_STEP_DB) + 1)
        given = self._source.settings.rx_gain
        for gain_db in np.clip(gains.round(), low, high) if given is None else [given]:
            yield (exchange := self.exchange(float(gain_db), PROBE_MODE, _PACKETS_PER_GAIN))
            if exchange.clipping:
                return

    def fastest(self, gain_db: float) -> Exchange | None:
        """Bisects the modes, by their rate."""
        modes, best = [rung.mode for rung in LADDER], None
        while modes:
            middle = len(modes) // 2
            try:
                exchange = self.exchange(gain_db, modes[middle], PACKETS_PER_MODE)
            except ValueError:  # The prototype cannot carry it.
                modes = modes[:middle]
                continue
            best = exchange if exchange.holds else best
            modes = modes[middle + 1 :] if exchange.holds else modes[:middle]
        return best

    def exchange(self, gain_db: float, mode: Mode, count: int) -> Exchange:
        size = round(_QAM_SYMBOLS_PER_PACKET * mode.bits_per_symbol / 8)
        payloads = [self._random.bytes(size) for _ in range(count)]
        bursts = [self._transmitter.modulate(each, **vars(mode)) for each in payloads]
        self._source.channel.set_gain(gain_db)
        self._pass_over(self._source.channel.buffer + round(0.02 * self._source.sample_rate))
        exchange, detections = Exchange(gain_db, mode, count), self._receiver.counters.detections
        step, start = bursts[0].shape[1] + _GAP, time.monotonic()
        self._sink.write(np.concatenate([padded(each, 0, step) for each in bursts], axis=1))
        self._sink.end_run()
        left = count * step + self._wait * self._source.sample_rate
        heard: list[ComplexArray] = []
        while left > 0 and len(exchange.packets) < count:
            samples = next(self._blocks).samples[0]
            left -= len(samples)
            if sum(map(len, heard)) < _SAMPLES_KEPT:
                heard.append(samples)
            for packet in self._receiver.process(samples):
                if packet.payload in payloads:
                    on_air = (payloads.index(packet.payload) + 1) * step / self._sink.sample_rate
                    exchange.latency = min(exchange.latency, time.monotonic() - start - on_air)
                    exchange.packets.append(packet)
        if exchange.packets:
            self._wait = exchange.latency + _JITTER_SECONDS + self._sink.in_flight_seconds
        exchange.samples = np.concatenate(heard)
        exchange.detections = self._receiver.counters.detections - detections
        return exchange

    def _pass_over(self, count: int) -> None:
        """All that waits, and so many samples more, which may still have the earlier gain."""
        count += round(self._source.seconds_behind * self._source.sample_rate)
        while count > 0:
            count -= next(self._blocks).samples.shape[1]


def best_gain(tried: list[Exchange]) -> Exchange | None:
    """None if no packet came back. A gain that clips is the last resort."""
    heard = [each for each in tried if each.packets]
    heard = [each for each in heard if not each.clipping] or heard
    best_db = max((each.median("snr_db") for each in heard), default=0)
    return next((each for each in heard if each.median("snr_db") > best_db - _NEARLY_BEST_DB), None)
