"""Time and memory to design the exact estimator, for the first SNR and for all of them.

benchmarks/run design_cost.py
"""

import resource
import time

import numpy as np
from gnuradio import oqam

print("| M | channel_length | First estimate | Every SNR | Peak memory |\n|---|---|---|---|---|")
for size, length in ((512, 16), (512, 128), (512, None), (4096, 128), (4096, 1024), (4096, None)):
    frame_format = oqam.FrameFormat(oqam.Waveform(size, 3), "e-iam-c")
    samples = frame_format.modulate(np.random.default_rng(0).choice([-1, 1], 8 * size))
    start, times = time.perf_counter(), []
    estimator = oqam.make_estimator("exact", frame_format, channel_length=length)
    for snr_db in range(-8, 66, 2):
        estimator.estimate(
            samples * 10 ** (snr_db / 20) + np.random.default_rng(1).normal(size=samples.shape), 1
        )
        times.append(time.perf_counter() - start)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"| {size} | {length} | {times[0]:.2f} s | {times[-1]:.1f} s | {megabytes:.0f} MB |",
        flush=True,
    )
