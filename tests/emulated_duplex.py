"""Runs one compiled flowgraph for ever, against an emulated radio that works in real time.

usage: emulated_duplex.py SETTINGS_JSON FLOWGRAPH.py
Each frequency is a FIFO in the working folder, so stations in other processes hear each other.
The real gnuradio.uhd and gnuradio.soapy are replaced before the flowgraph is imported.
"""

import contextlib
import json
import os
import sys
import time
from multiprocessing.connection import Connection

import emulated_devices as devices
import numpy as np

SILENCE_SECONDS = 0.004


class Tuned:
    def set_center_freq(self, frequency, channel):
        super().set_center_freq(frequency, channel)
        self.tune(frequency)

    def set_frequency(self, channel, frequency):
        super().set_frequency(channel, frequency)
        self.tune(frequency)

    def tune(self, frequency):
        with contextlib.suppress(FileExistsError):
            os.mkfifo(path := f"air-{frequency:.0f}")
        self.air = Connection(os.open(path, os.O_RDWR))


class Sending(Tuned):
    """A burst takes its time on air, so a sender that is too fast builds up a queue."""

    parts, free_at = (), 0

    def send(self, samples, ends_burst):
        self.parts = (*self.parts, samples[0])
        if ends_burst:
            burst, self.parts = np.concatenate(self.parts), ()
            self.air.send_bytes(burst.tobytes())
            time.sleep(max(0, self.free_at - time.monotonic()))
            self.free_at = max(self.free_at, time.monotonic()) + len(burst) / self.rate


class Listening(Tuned):
    def next_samples(self):
        if self.air.poll(SILENCE_SECONDS):
            return np.frombuffer(self.air.recv_bytes(), np.complex64)[None]
        return np.zeros((1, round(SILENCE_SECONDS * self.rate)), np.complex64)


class UsrpSink(Sending, devices.UsrpSink):
    pass


class UsrpSource(Listening, devices.UsrpSource):
    pass


class SoapySink(Sending, devices.SoapySink):
    pass


class SoapySource(Listening, devices.SoapySource):
    pass


if __name__ == "__main__":
    devices.install(UsrpSink, UsrpSource, SoapySink, SoapySource)
    devices.flowgraph_from(sys.argv[2], json.loads(sys.argv[1])).run()
