"""Runs compiled USRP flowgraphs, unchanged, against emulated radios.

usage: emulated_usrp.py SETTINGS_JSON FLOWGRAPH.py...
The settings hold each flowgraph's arguments, by its name. The real gnuradio.uhd is replaced before
any flowgraph is imported. The devices refuse and drop what the source of gr-uhd does.
"""

import json
import queue
import sys
import types
from pathlib import Path

import gnuradio
import numpy as np
import pmt
from flowgraphs import compiled_flowgraph, exit_status
from gnuradio import gr, oqam

air = queue.Queue()
faults = []
OVERFLOW_AT = 200_000


def require(condition, message):
    if not condition:
        raise ValueError(message)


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


class UsrpSink(UsrpSettings, gr.sync_block):
    """With a length tag, gr-uhd's sink drops all that lies between bursts."""

    antennas = ("TX/RX",)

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

    def stop(self):
        air.put(np.zeros((self.channels, 2000)))
        air.put(None)
        return True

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


class UsrpSource(UsrpSettings, gr.sync_block):
    """It ends when the air brings None."""

    antennas = ("TX/RX", "RX2")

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


def install(sink, source, overflows=False):
    uhd = gnuradio.uhd = sys.modules["gnuradio.uhd"] = types.ModuleType("uhd")
    uhd.stream_args = lambda channels, **_: len(channels)
    uhd.usrp_sink = lambda address, channels, tag: sink(channels, tag)
    uhd.usrp_source = lambda address, channels: source(channels, overflows)


if __name__ == "__main__":
    install(UsrpSink, UsrpSource, overflows=True)
    settings = json.loads(sys.argv[1])
    graphs = [
        compiled_flowgraph(path, **settings.get(Path(path).stem, {})) for path in sys.argv[2:]
    ]
    for graph in graphs:
        graph.start()
    for graph in graphs:
        graph.wait()
    sys.exit("\n".join(f"fault: {each}" for each in set(faults)) or max(map(exit_status, graphs)))
