"""Drives the virtual radio through SoapySDR's own binding, and holds it to its README."""

import itertools
import time
from pathlib import Path

import numpy as np
import pytest
import SoapySDR
from SoapySDR import SOAPY_SDR_END_BURST as END_BURST
from SoapySDR import SOAPY_SDR_OVERFLOW as OVERFLOW
from SoapySDR import SOAPY_SDR_RX as RX
from SoapySDR import SOAPY_SDR_STREAM_ERROR as STREAM_ERROR
from SoapySDR import SOAPY_SDR_TIMEOUT as TIMEOUT
from SoapySDR import SOAPY_SDR_TX as TX

serials = itertools.count()


class Stream:
    """On a device and, unless told, an air of its own."""

    def __init__(self, way, driver, arguments="", rate=2e6, gain=None, widens=True):
        serial = next(serials)
        self.record = Path(f"record{serial}")
        self.device = SoapySDR.Device(
            f"driver={driver},air={serial},record={self.record}{arguments}"
        )
        self.device.setSampleRate(way, 0, rate)
        if widens:
            self.device.setBandwidth(way, 0, rate)
        middle = self.device.getGainRange(way, 0).maximum() / 2
        self.device.setGain(way, 0, gain or middle * (way == RX))
        self.stream = self.device.setupStream(way, "CF32")
        self.device.activateStream(self.stream)

    def move(self, call, samples, *flags):
        """Returns the codes of the calls that failed, and gives up after four."""
        codes = []
        while len(samples) and len(codes) < 4:
            result = call(self.stream, [samples], len(samples), *flags).ret
            codes += [result] * (result < 0)
            samples = samples[max(result, 0) :]
        return codes

    def write(self, samples, flags=END_BURST):
        return self.move(self.device.writeStream, samples.astype(np.complex64), flags, 0, 10**7)

    def read(self, count, timeout_us=10**7):
        samples = np.zeros(count, np.complex64)
        return samples, self.move(self.device.readStream, samples, 0, timeout_us)

    def close(self):
        self.device.closeStream(self.stream)
        self.device.close()
        return np.fromfile(self.record, np.complex64)


def power_db(samples):
    return 10 * np.log10(np.mean(abs(samples) ** 2))


def levels_and_offsets_follow_the_settings():
    near, far = (Stream(TX, "virtual", ",air=shared", gain=4) for _ in range(2))
    far.device.setFrequency(TX, 0, 102e6)
    near.device.setFrequency(TX, 0, 100.03e6)
    listener = Stream(RX, "virtual", ",air=shared,loss=40,cfo=2e4,noise=-90", gain=33)
    for sender in far, near:
        sender.write(np.full(20_000, 0.5))
    heard = np.zeros(0)
    for _ in range(1000):
        samples, _ = listener.read(20_000)
        heard = np.r_[heard, samples[abs(samples) > 1e-3]]
        if len(heard) >= 20_000:
            break
    assert power_db(heard / 0.5) == pytest.approx(-6 + 4 - 10 + 3, abs=0.01)
    np.testing.assert_allclose(np.angle(heard[1:] / heard[:-1]), 2 * np.pi * 5e4 / 2e6, atol=0.01)


def a_pluto_starts_with_a_narrow_filter():
    samples, _ = Stream(RX, "plutosdr", ",noise=-20", widens=False).read(20_000)
    assert power_db(samples) == pytest.approx(-20 + 10 * np.log10(200e3 / 2e6), abs=1)


def only_whole_buffers_leave_and_loud_samples_wrap():
    for driver, left, wrapped in ("hackrf", 131_072, -0.5), ("plutosdr", 33 * 4096, -0.5):
        sender = Stream(TX, driver, rate=20e6)
        sender.write(np.full(132_000, 1.5))
        time.sleep(0.04)
        sent = sender.close()
        assert len(sent) == left and sent[0] == pytest.approx(wrapped, abs=0.03)


def a_queue_is_lost_at_the_end():
    sender = Stream(TX, "hackrf", rate=1e4)
    sender.write(np.full(2 * 131_072, 0.5))
    assert not len(sender.close())


def faults_come_where_they_are_asked_for():
    faults = ",timeout_at=100,overflow_at=200,unplug_at=300"
    listener = Stream(RX, "virtual", faults)
    assert listener.read(101, timeout_us=20_000)[1] == [TIMEOUT] * 3
    assert listener.read(199)[1] == [OVERFLOW]
    assert listener.read(1)[1] == [STREAM_ERROR] * 4
    sender = Stream(TX, "virtual", ",underflow_at=100")
    sender.write(np.ones(300))
    assert np.array_equal(sender.close(), np.repeat([1, 0, 1], [100, 10_000, 200]))


assert [Path(module).name for module in SoapySDR.listModules()] == ["libvirtual-radio.so"]
levels_and_offsets_follow_the_settings()
a_pluto_starts_with_a_narrow_filter()
only_whole_buffers_leave_and_loud_samples_wrap()
a_queue_is_lost_at_the_end()
faults_come_where_they_are_asked_for()
