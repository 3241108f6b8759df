"""Whole stations on a SharedBand, in simulated time."""

import ipaddress
import itertools
import random

import numpy as np
from gnuradio import oqam
from gnuradio.oqam._tunnel.driver import Driver
from gnuradio.oqam._tunnel.modem import Modem
from gnuradio.oqam._tunnel.simulated.band import SharedBand, other_signal
from station_pair import datagram

RATE, STEP = 250e3, 1000
OUR_POWER = 0.25**2


def noise_on(first, last, level_db=20, heard_by=None, **timing):
    """On these subcarriers, and so far above our whole power."""
    width, middle = (last - first + 1) / 256, (first + last) / 2 / 256
    noise = oqam.Interferer(
        "noise", OUR_POWER * 10 ** (level_db / 10), frequency=middle, width=width, **timing
    )
    return other_signal(noise, heard_by and frozenset(heard_by))


class Modems:
    def __init__(self, latency=0.002, is_half_duplex=True, snr_db=32, seed=0):
        self.band = SharedBand(snr_db, round(latency * RATE), is_half_duplex, seed)
        self.modems, self.delivered, self.now, self._random = {}, {}, 0.0, random.Random(seed)
        self.flows = []
        """(source, destination), each with more to send than the air takes."""
        self.sent = {}
        """What each has written in the last run."""
        self._unsent, self._numbers = {}, itertools.count()

    def start(self, number, peer=None, frame_format=None, **options):
        address = ipaddress.ip_interface(f"10.77.0.{number}/24")
        driver = Driver(
            frame_format,
            number,
            peer,
            RATE,
            addresses=[address],
            seed=self._random.getrandbits(32),
            **options,
        )
        driver.start(self.now)
        self.modems[number], self._unsent[number] = Modem(driver, {}), np.zeros(0, np.complex64)
        self.delivered[number] = []
        return self

    def subcarriers(self, number):
        driver = self.modems[number].driver
        return set(driver.bins.own.subcarriers_in(driver.station.allocation).tolist())

    def run(self, seconds, each_step=lambda: None):
        """Returns each flow's bit/s."""
        before = {number: len(each) for number, each in self.delivered.items()}
        self.sent = {number: [] for number in self.modems}
        for step in range(round(seconds * RATE / STEP)):
            for source, destination in self.flows * (step % 2):
                self.modems[source].driver.offer(
                    datagram(source, destination, next(self._numbers)), self.now
                )
            sent = {number: self._next_samples(number) for number in self.modems}
            self.now += STEP / RATE
            for number, samples in self.band.carry(sent).items():
                self.sent[number].append(sent[number])
                self.delivered[number] += self.modems[number].receive(samples[None], self.now)
            each_step()
        return [
            8
            * sum(len(each) for each in self.delivered[to][before[to] :] if each[15] == source)
            / seconds
            for source, to in self.flows
        ]

    def _next_samples(self, number):
        unsent = self._unsent[number]
        while (
            len(unsent) < STEP
            and (burst := self.modems[number].next_burst(self.now + len(unsent) / RATE)) is not None
        ):
            unsent = np.concatenate([unsent, burst[0]])
        self._unsent[number] = unsent[STEP:]
        return np.pad(unsent[:STEP], (0, max(0, STEP - len(unsent))))
