"""Whole stations on samples, beside other signals, in simulated time."""

import numpy as np
import pytest
from gnuradio import oqam
from gnuradio.oqam._propagation.radio import saturated
from gnuradio.oqam._tunnel.band_watch import BandWatch, Window
from gnuradio.oqam._tunnel.bins import Bins
from modems_on_air import RATE, Modems, noise_on
from scipy import signal

ALL = set(range(-104, 105)) - {0}


def on(active):
    return oqam.FrameFormat(oqam.Waveform(256, 4, active=active), "low-papr")


def density(sent, first, last):
    samples = np.concatenate(sent)
    frequencies, values = signal.welch(samples, 256, "blackmanharris", 2048, return_onesided=False)
    return values[(first <= frequencies) & (frequencies <= last)].mean()


def test_a_pair_steps_aside_for_what_only_one_end_hears():
    air = Modems(is_half_duplex=False).start(1, peer=2).start(2, peer=1)
    air.flows = [(1, 2)]
    air.run(0.7)
    before = density(air.sent[1], 30, 74)
    air.band.others = [noise_on(30, 74, heard_by=[2])]
    air.run(1)
    # 153 of the 208 subcarriers, of 900 kbit/s
    assert air.run(0.7)[0] > 580e3
    assert all(density(air.sent[number], 30, 74) < 1e-4 * before for number in (1, 2))
    numbers = [each[24:28] for each in air.delivered[2]]
    assert numbers == sorted(set(numbers))


def test_stations_find_each_other_in_a_quarter_of_the_band():
    air = Modems(latency=0.03).start(1).start(2)
    air.band.others, air.flows = [noise_on(-128, -30), noise_on(23, 127)], [(1, 2)]
    air.run(2.2)
    assert air.run(1)[0] > 40e3
    assert air.subcarriers(1) == air.subcarriers(2) <= set(range(-27, 21))


def test_its_own_echo_with_image_and_skirts_is_no_neighbour():
    inner, outer = on("-52..-1,1..52"), on("-104..-55,55..104")
    air = Modems(is_half_duplex=False)
    air.start(1, 2, inner, peer_format=outer).start(2, 1, outer, peer_format=inner)
    air.band.echo = lambda own: 10 * ((sent := saturated(own, 0.7)) + 0.03 * sent.conj())
    air.flows, views = [(1, 2), (2, 1)], set()
    rates = air.run(
        3, lambda: views.update(each.driver.station.busy for each in air.modems.values())
    )
    assert views == {0} and min(rates) > 100e3


@pytest.mark.parametrize("fixed", [{}, {"modulation": "bpsk", "code_rate": "1/3"}])
def test_a_call_is_short_and_heard_right_behind_a_burst_that_cannot_be_read(random, fixed):
    caller, listener = Modems().start(1, **fixed).start(2).modems.values()
    caller.driver.station.busy = 0xFF
    call = caller.next_burst(1.0)
    burst = oqam.Transmitter(on("-70..-1,1..104")).modulate(bytes(200))
    samples = np.pad(np.hstack([burst, call]), [(0, 0), (50_000, 10_000)])
    samples += 0.005 * random.normal(size=(samples.size, 2)) @ [1, 1j]
    for first in range(0, samples.size, 1000):
        listener.receive(samples[:, first : first + 1000], first / RATE)
    assert call.size < 0.05 * RATE
    assert [each.number for each in listener.driver.station.neighbors.values()] == [1]


class Watched:
    """A BandWatch on made-up powers. Our own signal is 30 dB above the noise, and pauses."""

    def __init__(self, random):
        self.watch = BandWatch(Bins(oqam.FrameFormat(), oqam.FrameFormat(), True), RATE, 1)
        self.random, self.now, self.changes = random, 0.0, []

    def run(self, seconds, bins=slice(0), level=0.0):
        for _ in range(round(seconds / 0.01)):
            self.now += 0.01
            ours, is_on = 2**64 - 1 & ~self.watch.busy, self.now % 1.9 > 0.08
            means = 1 + 1e3 * is_on * np.array([ours >> index & 1 for index in range(64)])
            means[bins] += level
            self.watch.add(
                Window(self.now, means * self.random.gamma(13, 1 / 13, 64), False, {ours}, False)
            )
            if self.watch.is_due(self.now):
                before = self.watch.busy
                self.watch.judge({ours}, self.now)
                self.changes += [self.now] * (self.watch.busy != before)
        return [index for index in range(64) if self.watch.busy >> index & 1]


@pytest.mark.parametrize("level", [100, 1e6])
def test_a_signal_that_comes_and_goes_causes_one_move_and_one_return(random, level):
    band = Watched(random)
    assert band.run(1) == []
    for _ in range(2):
        assert band.run(2.2, slice(20, 30), level) == list(range(19, 31))
        band.run(6)
    assert band.run(8) == [] and len(band.changes) == 2


@pytest.mark.parametrize("first, last", [(5, 10), (6, 11)])
def test_calls_that_cannot_be_read_are_no_signal_but_more_of_their_shape_is(random, first, last):
    band = Watched(random)
    for _ in range(6):
        band.run(0.1, slice(first, last), 1e6)
        band.run(0.2)
    assert band.changes == []
    assert band.run(0.8, slice(first, last), 1e6) == list(range(first - 1, last + 1))


def test_a_signal_that_takes_the_whole_allocation_frees_what_it_has_left(random):
    band = Watched(random)
    assert band.run(4, slice(0, 44), 1e6) == list(range(45))
    assert band.run(3.5, slice(40, 64), 1e6) == list(range(39, 64))
