"""Runs one compiled flowgraph for ever, against an emulated USRP.

usage: emulated_usrp_duplex.py SETTINGS_JSON FLOWGRAPH.py
Each frequency is a FIFO in the working folder, so stations in other processes hear each other.
The real gnuradio.uhd is replaced before the flowgraph is imported.
"""

import contextlib
import json
import os
import sys
from multiprocessing.connection import Connection

import emulated_usrp as devices
import numpy as np
from flowgraphs import compiled_flowgraph

SILENCE_SECONDS = 0.004
# The senders set a lower rate than they are asked for.
TRUE_SHARE = 0.5


class Tuned:
    def set_center_freq(self, frequency, channel):
        super().set_center_freq(frequency, channel)
        with contextlib.suppress(FileExistsError):
            os.mkfifo(path := f"air-{frequency:.0f}")
        self.air = Connection(os.open(path, os.O_RDWR))


class UsrpSink(Tuned, devices.UsrpSink):
    parts = ()

    def set_samp_rate(self, rate):
        super().set_samp_rate(TRUE_SHARE * rate)

    def send(self, samples, ends_burst):
        self.parts = (*self.parts, samples[0])
        if ends_burst:
            burst, self.parts = np.concatenate(self.parts), ()
            if not burst.any():
                print("a burst of silence took the air", flush=True)
            self.air.send_bytes(burst.tobytes())


class UsrpSource(Tuned, devices.UsrpSource):
    def next_samples(self):
        if self.air.poll(SILENCE_SECONDS):
            return np.frombuffer(self.air.recv_bytes(), np.complex64)[None]
        return np.zeros((1, round(SILENCE_SECONDS * self.rate)), np.complex64)


if __name__ == "__main__":
    devices.install(UsrpSink, UsrpSource)
    compiled_flowgraph(sys.argv[2], **json.loads(sys.argv[1])).run()
