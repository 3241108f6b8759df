"""Runs one compiled flowgraph for ever, against an emulated radio.

usage: emulated_duplex.py SETTINGS_JSON FLOWGRAPH.py
Each frequency is a FIFO in the working folder, so stations in other processes hear each other.
The real gnuradio.uhd and gnuradio.soapy are replaced before the flowgraph is imported.
"""

import contextlib
import json
import os
import sys
from multiprocessing.connection import Connection

import emulated_devices as devices
import numpy as np

SILENCE_SECONDS = 0.004
# The senders set a lower rate than they are asked for.
TRUE_SHARE = 0.5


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
    parts, buffer = (), 1

    def send(self, samples, ends_burst):
        self.parts = (*self.parts, samples[0])
        if ends_burst:
            burst, self.parts = np.concatenate(self.parts), ()
            if not burst.any():
                print("a burst of silence took the air", flush=True)
            burst = np.pad(burst, (0, -len(burst) % self.buffer))
            self.air.send_bytes(burst.tobytes())


class Listening(Tuned):
    def next_samples(self):
        if self.air.poll(SILENCE_SECONDS):
            return np.frombuffer(self.air.recv_bytes(), np.complex64)[None]
        return np.zeros((1, round(SILENCE_SECONDS * self.rate)), np.complex64)


class UsrpSink(Sending, devices.UsrpSink):
    def set_samp_rate(self, rate):
        super().set_samp_rate(TRUE_SHARE * rate)


class UsrpSource(Listening, devices.UsrpSource):
    pass


class SoapySink(Sending, devices.SoapySink):
    def set_sample_rate(self, channel, rate):
        super().set_sample_rate(channel, TRUE_SHARE * rate)
        self.buffer = self.driver.buffer

    def get_sample_rate(self, channel):
        return self.rate


class SoapySource(Listening, devices.SoapySource):
    pass


if __name__ == "__main__":
    devices.install(UsrpSink, UsrpSource, SoapySink, SoapySource)
    devices.flowgraph_from(sys.argv[2], json.loads(sys.argv[1])).run()
