"""Runs compiled radio flowgraphs, unchanged, against emulated radios.

usage: emulated_devices.py SETTINGS_JSON FLOWGRAPH.py...
The settings hold each flowgraph's arguments, by its name. The real gnuradio.uhd and gnuradio.soapy
are replaced before any flowgraph is imported. The devices refuse, drop and hold back what the
source of gr-uhd, gr-soapy, SoapyHackRF, SoapyRTLSDR and SoapyPlutoSDR does.
"""

import json
import queue
import runpy
import sys
import types
from dataclasses import dataclass
from pathlib import Path

import gnuradio
import numpy as np
import pmt
from gnuradio import blocks, gr, oqam

air = queue.Queue()
faults = []
OVERFLOW_AT = 200_000


@dataclass
class Driver:
    rx_antennas: list
    tx_antennas: list
    rates: list
    frequencies: tuple
    has_agc: bool = True
    has_correction: bool = False
    has_clock: bool = False
    least_bandwidth: float = 0
    automatic_bandwidth: float = 1
    """What a bandwidth of 0 becomes, at most, as a share of the rate."""
    buffer: int = 1
    queued: int = 0
    """The full buffers that wait in the driver, and are lost when it stops."""
    pads_bursts: bool = False


DRIVERS = {
    "hackrf": Driver(
        ["TX/RX"],
        ["TX/RX"],
        [(rate * 1e6, rate * 1e6) for rate in range(1, 21)],
        (0, 7.25e9),
        has_agc=False,
        least_bandwidth=1.75e6,
        automatic_bandwidth=0.75,
        buffer=131_072,
        queued=15 + 4,
    ),
    "rtlsdr": Driver(
        ["RX"],
        [],
        [(225_001, 300e3), (900_001, 3.2e6)],
        (24e6, 1.764e9),
        has_correction=True,
        has_clock=True,
    ),
    "plutosdr": Driver(
        ["A_BALANCED"],
        ["A"],
        [(25e6 / 96, 61.44e6)],
        (70e6, 6e9),
        least_bandwidth=200e3,
        automatic_bandwidth=0,
        buffer=4096,
        queued=4,
        pads_bursts=True,
    ),
}


def require(condition, message):
    if not condition:
        raise ValueError(message)


class SoapySettings:
    """None of the three drivers has DC removal, or a setting for DC or IQ balance."""

    def configure(self, device, channels, direction):
        self.driver = DRIVERS[device.removeprefix("driver=")]
        self.antennas = getattr(self.driver, f"{direction}_antennas")
        require(channels <= len(self.antennas), "Unsupported number of channels")

    def set_sample_rate(self, channel, rate):
        require(any(low <= rate <= high for low, high in self.driver.rates), "Unsupported rate")
        self.rate = rate

    def set_bandwidth(self, channel, bandwidth):
        passed = bandwidth or self.driver.automatic_bandwidth * self.rate
        passed = max(passed, self.driver.least_bandwidth)
        require(passed >= 208 / 256 * self.rate, "the radio's filter would cut the signal")

    def set_antenna(self, channel, name):
        require(name in self.antennas, f"Antenna {name} is not supported")

    def set_frequency(self, channel, frequency):
        low, high = self.driver.frequencies
        require(low <= frequency <= high, "setFrequency failed")

    def set_frequency_correction(self, channel, ppm):
        require(self.driver.has_correction or not ppm, "no frequency correction")

    def set_gain_mode(self, channel, automatic):
        require(self.driver.has_agc or not automatic, "no AGC")

    def set_gain(self, channel, gain):
        require(gain >= 0, "Gain out of range")

    def set_dc_offset_mode(self, channel, automatic):
        require(not automatic, "no automatic DC removal")

    def set_dc_offset(self, channel, offset):
        require(not offset, "no DC offset setting")

    def set_iq_balance(self, channel, balance):
        require(not balance, "no IQ imbalance correction")


class UsrpSettings:
    """The radio's clock counts the samples sent."""

    now = 1234.5

    def set_samp_rate(self, rate):
        self.rate = rate

    def get_samp_rate(self):
        return self.rate

    def get_time_now(self):
        return types.SimpleNamespace(get_real_secs=lambda: UsrpSettings.now)

    def set_center_freq(self, frequency, channel):
        require(70e6 <= frequency <= 6e9 and channel < self.channels, "cannot tune")

    def set_antenna(self, name, channel):
        require(name in self.antennas and channel < self.channels, f"no antenna {name}")

    def set_gain(self, gain, channel):
        require(gain >= 0 and channel < self.channels, "cannot set the gain")


class Sink(gr.sync_block):
    """With a length tag, gr-uhd's and gr-soapy's sinks drop all that lies between bursts."""

    def __init__(self, channels, length_tag=""):
        gr.sync_block.__init__(self, "emulated_sink", [np.complex64] * channels, [])
        self.channels, self.length_tag, self.left = channels, length_tag, 0

    def first_tag(self, key):
        tags = self.get_tags_in_window(0, 0, 1, pmt.intern(key))
        return pmt.to_python(tags[0].value) if tags else None

    def work(self, inputs, outputs):
        if not self.left:
            self.left = self.first_tag(self.length_tag) or 0
            if not self.left:
                faults.append("samples outside a burst were dropped")
                return len(inputs[0])
            self.start_burst()
        count = min(self.left, len(inputs[0]))
        self.left -= count
        self.send(np.array([port[:count] for port in inputs]), ends_burst=not self.left)
        return count

    def start_burst(self):
        pass

    def stop(self):
        air.put(np.zeros((self.channels, 2000)))
        air.put(None)
        return True


class UsrpSink(UsrpSettings, Sink):
    antennas = ("TX/RX",)

    def start_burst(self):
        stamp = self.first_tag("tx_time")
        if stamp is None and self.channels > 1:
            faults.append("two channels with no tx_time are not aligned")
        if stamp and sum(stamp) < UsrpSettings.now - 1e-9:
            faults.append("a burst was late, or overlapped the one before")
        if stamp:
            UsrpSettings.now = sum(stamp)

    def send(self, samples, ends_burst):
        UsrpSettings.now += samples.shape[1] / self.rate
        air.put(np.pad(samples, ((0, 0), (0, 100 * ends_burst))))


class SoapySink(SoapySettings, Sink):
    def __init__(self, device, kind, channels, *_):
        self.configure(device, channels, "tx")
        Sink.__init__(self, channels)
        self.waiting = np.zeros((1, 0), np.complex64)

    def set_length_tag_name(self, name):
        self.length_tag = name

    def send(self, samples, ends_burst):
        size = self.driver.buffer
        self.waiting = np.c_[self.waiting, samples]
        if ends_burst and self.driver.pads_bursts:
            self.waiting = np.pad(self.waiting, ((0, 0), (0, -self.waiting.shape[1] % size)))
        leaving = max(0, self.waiting.shape[1] // size - self.driver.queued) * size
        if leaving:
            air.put(self.waiting[:, :leaving])
            self.waiting = self.waiting[:, leaving:]


class Source(gr.sync_block):
    """It ends when the air brings None."""

    def __init__(self, channels, overflows):
        gr.sync_block.__init__(self, "emulated_source", [], [np.complex64] * channels)
        self.channels = channels
        self.fading = oqam.FadingChannel(
            "ped-b", 1e6, tx_antennas=channels, rx_antennas=channels, doppler=2, fractional=True
        )
        self.radio = oqam.EmulatedRadio(
            antennas=channels,
            clock_ppm=25,
            cfo=0.013,
            dc=0.05 - 0.03j,
            iq_gain_db=0.3,
            iq_phase_degrees=2,
            phase_noise=1e-3,
            gain_db=4,
            noise_variance=1e-4,
            adc_bits=12,
            drop_every=OVERFLOW_AT if overflows else None,
        )
        self.waiting = [[]]

    def next_samples(self):
        return air.get()

    def work(self, inputs, outputs):
        if not len(self.waiting[0]):
            sent = self.next_samples()
            if sent is None:
                return -1
            self.waiting = self.radio.apply(self.fading.apply(sent))
        ready, self.waiting = np.split(self.waiting, [len(outputs[0])], axis=1)
        for port, row in zip(outputs, ready, strict=True):
            port[: len(row)] = row
        return ready.shape[1]


class UsrpSource(UsrpSettings, Source):
    antennas = ("TX/RX", "RX2")


class SoapySource(SoapySettings, Source):
    def __init__(self, device, kind, channels, *_):
        self.configure(device, channels, "rx")
        Source.__init__(self, channels, overflows=False)

    def work(self, inputs, outputs):
        """gr-soapy tags the first sample, with a time only if the device has a clock."""
        if not self.nitems_written(0):
            if self.driver.has_clock:
                time = pmt.make_tuple(pmt.from_uint64(77), pmt.from_double(0.25))
                self.add_item_tag(0, 0, pmt.intern("rx_time"), time)
            self.add_item_tag(0, 0, pmt.intern("rx_rate"), pmt.from_double(self.rate))
        return super().work(inputs, outputs)


def replace(name, **members):
    module = sys.modules[f"gnuradio.{name}"] = types.ModuleType(name)
    vars(module).update(members)
    setattr(gnuradio, name, module)


def install(usrp_sink, usrp_source, soapy_sink, soapy_source, overflows=False):
    replace(
        "uhd",
        stream_args=lambda channels, **_: len(channels),
        usrp_sink=lambda address, channels, tag: usrp_sink(channels, tag),
        usrp_source=lambda address, channels: usrp_source(channels, overflows),
    )
    replace("soapy", sink=soapy_sink, source=soapy_source)


def flowgraph_from(path, arguments):
    names = runpy.run_path(path)
    graph = names[Path(path).stem](**arguments)
    names.get("snippets_main_after_init", lambda graph: None)(graph)
    graph.after_stop = names.get("snippets_main_after_stop")
    return graph


def exit_status(graph):
    try:
        graph.after_stop(graph)
    except SystemExit as request:
        return request.code
    return 0


def print_times(store):
    for index in range(store.num_messages()):
        fields = pmt.to_python(pmt.car(store.get_message(index)))
        if "rx_time" in fields:
            print(f"sample {fields['position']} has rx_time {sum(fields['rx_time'])!r}")


if __name__ == "__main__":
    install(UsrpSink, UsrpSource, SoapySink, SoapySource, overflows=True)
    settings = json.loads(sys.argv[1])
    graphs = [flowgraph_from(path, settings.get(Path(path).stem, {})) for path in sys.argv[2:]]
    packets = blocks.message_debug()
    for graph in graphs:
        if hasattr(graph, "receiver"):
            graph.msg_connect(graph.receiver, "pdus", packets, "store")
        graph.start()
    for graph in graphs:
        graph.wait()
    print_times(packets)
    sys.exit("\n".join(f"fault: {each}" for each in set(faults)) or max(map(exit_status, graphs)))
