"""Two stations of the tunnel's protocol on a made-up air, in made-up time."""

import heapq
import itertools
import random
from dataclasses import dataclass

from gnuradio.oqam._tunnel.protocol.modes import LADDER
from gnuradio.oqam._tunnel.protocol.station import Reception, Station

FRAME_SECONDS, STEP_SECONDS = 0.016, 0.004
SYMBOLS_PER_FRAME = 6000
LEAST_SNR_DB = {rung.mode: rung.least_snr_db for rung in LADDER}


class Air:
    frame_seconds = FRAME_SECONDS

    def capacity(self, mode):
        return int(SYMBOLS_PER_FRAME * mode.bits_per_symbol / 8)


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


class Pair:
    """Station 0 and station 1. `sent` has (time, station, transmission)."""

    def __init__(self, channel=None, sessions=(1000, 2000), seed=0, fixed_mode=None):
        self.channels = [channel or Channel()] * 2
        """By sender."""
        self.stations, self.fixed_mode = [None, None], fixed_mode
        for side, session in enumerate(sessions):
            self.start(side, session)
        self.now, self.random = 0.0, random.Random(seed)
        self.delivered, self.arrivals, self.sent = ([], []), {}, []
        self._free_at, self._in_flight, self._order = [0, 0], [], itertools.count()

    def start(self, side, session):
        self.stations[side] = Station(side, 1 - side, session, Air(), self.fixed_mode)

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
        end = self.now + FRAME_SECONDS * len(frame.payload) / Air().capacity(frame.mode)
        self._free_at[side] = end
        copies = 1 + (self.random.random() < channel.repeats)
        for _ in range(copies * (self.random.random() >= channel.loss)):
            arrival = end + channel.delay + channel.jitter * self.random.random()
            heapq.heappush(self._in_flight, (arrival, next(self._order), side, frame))

    def _arrive(self, side, frame):
        channel, listener = self.channels[side], self.stations[1 - side]
        reception = Reception(frame.mode, channel.snr_db, side)
        if channel.snr_db < LEAST_SNR_DB[frame.mode] + channel.penalty_db:
            listener.hear_damaged(reception)
            return
        for packet in listener.hear(frame.payload, reception, self.now):
            self.delivered[1 - side].append(packet)
            self.arrivals[packet] = self.now
