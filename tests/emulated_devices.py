"""Runs compiled radio flowgraphs, unchanged, against an emulated radio.

usage: emulated_devices.py FILE_TO_SEND FLOWGRAPH.py...
The real gnuradio.uhd and gnuradio.soapy are replaced before any flowgraph is imported.
"""

import queue
import runpy
import sys
import types

import gnuradio
import numpy as np
import pmt
from flowgraphs import wait_for
from gnuradio import gr, oqam

air = queue.Queue()
bursts = []


class Device:
    def __getattr__(self, name):
        if name.startswith("set_"):
            return lambda *_: None
        return super().__getattr__(name)


class Sink(Device, gr.sync_block):
    """As gr-uhd's does with a length tag, it sends whole bursts and nothing between them."""

    def __init__(self, channels, length_tag=""):
        gr.sync_block.__init__(self, "emulated_sink", [np.complex64] * channels, [])
        self.length_tag, self.left, self.parts = length_tag, 0, []

    def set_length_tag_name(self, name):
        self.length_tag = name

    def work(self, inputs, outputs):
        if not self.left:
            (tag,) = self.get_tags_in_window(0, 0, 1, pmt.intern(self.length_tag))
            self.left = pmt.to_long(tag.value)
        count = min(self.left, len(inputs[0]))
        self.parts.append(np.array([port[:count] for port in inputs]))
        self.left -= count
        if not self.left:
            bursts.append(len(bursts))
            air.put(np.concatenate(self.parts, axis=1))
            self.parts = []
        return count


class Source(Device, gr.sync_block):
    def __init__(self, channels):
        gr.sync_block.__init__(self, "emulated_source", [], [np.complex64] * channels)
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
            drop_every=200_000,
        )
        self.silence, self.waiting, self.started = np.zeros((channels, 2000)), [[]], False

    def work(self, inputs, outputs):
        if not len(self.waiting[0]):
            # The air waits for the first burst, so that the overrun falls at a known place.
            try:
                sent, self.started = air.get(timeout=1), True
            except queue.Empty:
                sent = self.silence[:, : 2000 * self.started]
            self.waiting = self.radio.apply(
                self.fading.apply(np.c_[sent, self.silence[:, : 100 * self.started]])
            )
        ready, self.waiting = np.split(self.waiting, [len(outputs[0])], axis=1)
        for port, row in zip(outputs, ready, strict=True):
            port[: len(row)] = row
        return ready.shape[1]


def replace(name, **members):
    module = sys.modules[f"gnuradio.{name}"] = types.ModuleType(name)
    vars(module).update(members)
    setattr(gnuradio, name, module)


if __name__ == "__main__":
    replace(
        "uhd",
        stream_args=lambda channels, **_: len(channels),
        usrp_sink=lambda address, channels, tag: Sink(channels, tag),
        usrp_source=lambda address, channels: Source(channels),
    )
    replace(
        "soapy",
        sink=lambda driver, kind, count, *_: Sink(count),
        source=lambda driver, kind, count, *_: Source(count),
    )
    graphs = []
    for path in sys.argv[2:]:
        names = runpy.run_path(path)
        name = path.rsplit("/", 1)[-1].removesuffix(".py")
        graphs.append(names[name](**({} if name.endswith("_rx") else {"send": sys.argv[1]})))
        names.get("snippets_main_after_init", lambda graph: None)(graphs[-1])
    for graph in graphs:
        graph.start()
    receiver = graphs[-1].receiver
    wait_for(lambda: len(bursts) == 15 and sum(receiver.counters[1:]) == 15)
    wait_for(lambda: graphs[-1].sink.nitems_read(0) == 1500 * receiver.counters.packets)
    for graph in graphs:
        graph.stop()
        graph.wait()
