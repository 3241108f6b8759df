"""Time for a coded comparison of 3 methods at 7 SNRs, and the speed of oqam.Ldpc.

benchmarks/run coded_curves.py [PLOT]
"""

import os
import sys
import time

import numpy as np
from gnuradio import oqam
from gnuradio.oqam import sim


def time_curves(plot: str | None) -> None:
    methods = "oqam:perfect,oqam:lmmse,cp-ofdm:lmmse+prefix=32"
    scenario = sim.Scenario(modulation="16qam", payload_bytes=750)
    before = os.times()
    results = sim.bler(methods, "4:3:22", scenario, trials=2000, errors=100, workers=2)
    *cpu, elapsed = np.subtract(os.times(), before)
    frames = sum(row["trials"] for row in results.rows)
    print(f"{results}\n\n{frames:,} frames in {elapsed:.0f} s, with {sum(cpu):.0f} s of CPU")
    if plot:
        results.plot(plot)


def time_code(message_bits: int, ebn0_db: float) -> None:
    code, random = oqam.Ldpc(message_bits, "1/2"), np.random.default_rng(0)
    bits = random.integers(0, 2, (4_000_000 // message_bits, message_bits), np.uint8)
    start = time.process_time()
    coded = code.encode(bits)
    encoding = time.process_time() - start
    variance = 10 ** (-ebn0_db / 10)
    llrs = np.float32(2 / variance * random.normal(1 - 2.0 * coded, variance**0.5))
    start = time.process_time()
    code.decode(llrs)
    decoding = time.process_time() - start
    megabits = bits.size / 1e6
    print(
        f"{code} encodes {megabits / encoding:.0f} Mbit/s, and decodes "
        f"{megabits / decoding:.0f} at an Eb/N0 of {ebn0_db} dB"
    )


if __name__ == "__main__":
    time_code(1000, 3)
    time_code(6000, 3)
    time_curves(sys.argv[1] if len(sys.argv) > 1 else None)
