"""Stations of the tunnel's protocol on a made-up air, in made-up time."""

import heapq
import ipaddress
import itertools
import random
from dataclasses import dataclass

from gnuradio.oqam._tunnel.protocol.allocation import Band
from gnuradio.oqam._tunnel.protocol.link import Reception
from gnuradio.oqam._tunnel.protocol.modes import RUNGS
from gnuradio.oqam._tunnel.protocol.station import Station

FRAME_SECONDS, STEP_SECONDS = 0.016, 0.004
SYMBOLS_PER_FRAME = 6000
LEAST_SNR_DB = {rung.mode: rung.least_snr_db for rung in RUNGS}
BAND = Band(2**60 - 1, [31 << 5 * index for index in range(12)])


class Air:
    frame_seconds, symbols, overhead = FRAME_SECONDS, SYMBOLS_PER_FRAME, 0

    def capacity(self, mode):
        return int(self.symbols * mode.bits_per_symbol / 8)

    def seconds(self, mode, payload_bytes):
        share = payload_bytes / self.capacity(mode)
        return self.overhead + (self.frame_seconds - self.overhead) * share


class SlowAir(Air):
    """Like the modem at 250 kS/s."""

    frame_seconds, symbols, overhead = 0.049, 7100, 0.008


class NarrowAir(Air):
    """The same on a quarter of the band."""

    frame_seconds, symbols, overhead = 0.15, 4200, 0.01


def slow_air_on(bins):
    return SlowAir() if bins.bit_count() > 15 else NarrowAir()


def listens_on(station, bins):
    told = (each.allocation for each in station.neighbors.values())
    return bins in {BAND.whole, *BAND.channels, station.allocation, *told}


@dataclass
class Channel:
    loss: float = 0
    repeats: float = 0
    delay: float = 0
    jitter: float = 0
    """The most delay that is added at random, which reorders frames."""
    snr_db: float = 30
    penalty_db: float = 0
    """What a mode needs beyond AWGN's SNR, as in fading."""


class Rigged(random.Random):
    """Gives this session to the link that waits for the peer, and to the first one heard."""

    def __init__(self, session):
        super().__init__(session)
        self.sessions = [session] * 2

    def randrange(self, *bounds):
        is_rigged = self.sessions and bounds == (1, 2**32)
        return self.sessions.pop() if is_rigged else super().randrange(*bounds)


class Pair:
    """Station 0 and station 1, in full duplex. `sent` has (time, station, transmission)."""

    def __init__(self, channel=None, sessions=(1000, 2000), seed=0, fixed_mode=None):
        self.channels = [channel or Channel()] * 2
        """By sender."""
        self.stations, self.fixed_mode = [None, None], fixed_mode
        self.now, self.random = 0.0, random.Random(seed)
        for side, session in enumerate(sessions):
            self.start(side, session)
        self.delivered, self.arrivals, self.sent = ([], []), {}, []
        self._free_at, self._in_flight, self._order = [0, 0], [], itertools.count()

    def start(self, side, session):
        air = Air()
        self.stations[side] = Station(
            side, 1 - side, BAND, lambda _: air, Rigged(session), fixed_mode=self.fixed_mode
        )
        self.stations[side].turns.start(self.now - 0.3)  # It has listened already.

    def set_channel(self, **settings):
        self.channels = [Channel(**settings)] * 2

    def offer(self, side, packet):
        self.stations[side].offer(packet, self.now)

    def run(self, seconds, each_step=lambda: None):
        for _ in range(round(seconds / STEP_SECONDS)):
            self.now += STEP_SECONDS
            each_step()
            while self._in_flight and self._in_flight[0][0] <= self.now:
                self._arrive(*heapq.heappop(self._in_flight)[2:])
            for side in 0, 1:
                if self.now + 1e-9 >= self._free_at[side]:
                    self._send(side)
        return self

    def _send(self, side):
        frame, channel = self.stations[side].next_message(self.now), self.channels[side]
        if frame is None:
            return
        assert len(frame.payload) <= Air().capacity(frame.mode)
        self.sent.append((self.now, side, frame))
        self._free_at[side] = end = self.now + Air().seconds(frame.mode, len(frame.payload))
        copies = 1 + (self.random.random() < channel.repeats)
        for _ in range(copies * (self.random.random() >= channel.loss)):
            arrival = end + channel.delay + channel.jitter * self.random.random()
            heapq.heappush(self._in_flight, (arrival, next(self._order), side, frame))

    def _arrive(self, side, frame):
        channel, listener = self.channels[side], self.stations[1 - side]
        reception = Reception(frame.mode, channel.snr_db, side)
        if channel.snr_db < LEAST_SNR_DB[frame.mode] + channel.penalty_db:
            listener.hear_damaged(reception, self.now)
            return
        for packet in listener.hear(frame.payload, reception, self.now):
            self.delivered[1 - side].append(packet)
            self.arrivals[packet] = self.now


def datagram(source, destination, number=0, size=1400, port=0):
    """UDP. A small number stands for that host of 10.77.0.0/24."""
    ends = (f"10.77.0.{each}" if isinstance(each, int) else each for each in (source, destination))
    header = bytes.fromhex("45 00 0000 0000 4000 40 11 0000")
    header += b"".join(ipaddress.ip_address(each).packed for each in ends)
    return (header + port.to_bytes(4, "big") + number.to_bytes(4, "big")).ljust(size, b"\0")


class Crowd:
    """Half-duplex stations on one frequency. Frames that overlap where they are heard are lost."""

    STEP, snr_db = 0.005, 32

    def __init__(self, count=0, latency=0.002, loss=0, seed=0, hears=lambda a, b: True):
        self.latency, self.loss, self.hears = latency, loss, hears
        self.now, self.random = 0.0, random.Random(seed)
        self.stations, self.delivered, self.flows, self.collisions = {}, {}, [], 0
        self._on_air, self._in_flight, self._free_at = [], [], {}
        self._numbers = itertools.count()
        for number in range(1, count + 1):
            self.start(number)

    def start(self, key, number=None, address=None, peer=None):
        address = [ipaddress.ip_interface(address or f"10.77.0.{key}/24")]
        chance = random.Random(self.random.random())
        self.stations[key] = Station(
            number or key, peer, BAND, slow_air_on, chance, addresses=address, is_half_duplex=True
        )
        self.stations[key].turns.start(self.now)
        self.delivered.setdefault(key, [])

    def offer(self, key, packet):
        self.stations[key].offer(packet, self.now)

    def run(self, seconds):
        """Returns each flow's kbit/s. A flow is (source, destination), and never runs dry."""
        before = {key: len(each) for key, each in self.delivered.items()}
        for step in range(round(seconds / self.STEP)):
            self.now += self.STEP
            for source, destination in self.flows * (step % 2):
                if source in self.stations:
                    self.offer(source, datagram(source, destination, next(self._numbers)))
            while self._in_flight and self._in_flight[0][0] + self.latency <= self.now:
                self._arrive(*heapq.heappop(self._in_flight))
            for key, station in self.stations.items():
                start = max(self.now, self._free_at.get(key, 0))
                if start < self.now + self.STEP and (frame := station.next_message(start)):
                    self._free_at[key] = end = station.sent[-1].end
                    burst = end + self.latency, start + self.latency, key, station.number, frame
                    heapq.heappush(self._in_flight, burst)
                    self._on_air = [*self._on_air[-40:], burst[:3]]
        return [
            sum(8e-3 * len(each) for each in self.delivered[to][before[to] :] if each[15] == source)
            / seconds
            for source, to in self.flows
        ]

    def _arrive(self, end, start, sender, number, frame):
        others = {key for e, s, key in self._on_air if key != sender and s < end and e > start}
        for key, station in self.stations.items():
            if key == sender or not self.hears(key, sender):
                continue
            if any(other == key or self.hears(key, other) for other in others):
                self.collisions += 1
            elif self.random.random() >= self.loss and listens_on(station, frame.bins):
                self.delivered[key] += station.hear(
                    frame.payload, Reception(frame.mode, self.snr_db, number), self.now
                )
