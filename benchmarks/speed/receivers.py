"""The receiver near its threshold, with several users, and on several cores."""

import os
import subprocess
import sys
import time
from functools import cache

import numpy as np
from gnuradio import blocks, gr, oqam
from workloads import PAYLOAD, Array, check, cpu_seconds, noise

THRESHOLD_DB = 7
"""The Es/N0 from which 16-QAM at rate 1/2 loses under 1% of 1,500-byte packets in format 2."""
QUARTERS = ("-104..-54", "-52..-2", "1..51", "53..103")
ALL_CORES = sorted(os.sched_getaffinity(0))
_SAMPLES, _PASSES = 2**21, 5
_BUILD_AND_HEAR = """
import sys, time
from gnuradio import oqam
from gnuradio.oqam import blocks
size, antennas = map(int, sys.argv[1:])
waveform = oqam.Waveform(size, 4, active=size * 13 // 16)
frame_format = oqam.FrameFormat(waveform, "low-papr", antennas)
start = time.process_time()
receiver = oqam.Receiver(frame_format, antennas)
built = time.process_time()
burst = oqam.Transmitter(frame_format).modulate(b"first")
sent = time.process_time()
assert (receiver.process(burst) + receiver.flush())[0].payload == b"first"
heard = time.process_time()
waveform = oqam.Waveform(size, 4, active=size * 13 // 16 - 2)
oqam.blocks.Receiver(oqam.FrameFormat(waveform, "low-papr", antennas), antennas)
print(built - start, heard - sent, time.process_time() - heard)
"""


def formats_for(users: int) -> list[oqam.FrameFormat]:
    if users == 1:
        return [oqam.FrameFormat()]
    return [oqam.FrameFormat(oqam.Waveform(256, 4, active=each), "low-papr") for each in QUARTERS]


@cache
def band(users: int, snr_db: float) -> tuple[Array, int]:
    """Each user's frames back to back, with its own timing and carrier, and how many there are."""
    samples, frames = noise(_SAMPLES) * np.float32(np.sqrt(0.5 / 10 ** (snr_db / 10))), 0
    for user, frame_format in enumerate(formats_for(users)):
        sender, bursts = oqam.Transmitter(frame_format, "16qam", "1/2"), []
        while len(bursts) < 2 or (len(bursts) + 1.5) * len(bursts[0]) < _SAMPLES:
            bursts.append(sender.modulate(PAYLOAD)[0] / np.sqrt(sender.symbol_energy))
        sent = oqam.EmulatedRadio(cfo=1e-4 * user).apply(np.concatenate(bursts))
        samples[3333 * user :][: len(sent)] += sent
        frames += len(bursts)
    return samples, frames


def format_2(above_threshold_db: float, users: int = 1) -> float:
    samples, frames = band(users, THRESHOLD_DB + above_threshold_db)
    receiver = oqam.Receiver(formats_for(users))
    seconds, packets = cpu_seconds(lambda: receiver.process(samples))
    check(sum(packet.payload == PAYLOAD for packet in packets) >= 0.99 * frames)
    return len(samples) / seconds


def fast_fading() -> float:
    """Veh-A at 5.6 MS/s with 1,000 Hz of Doppler, at 25 dB. Most frames need the second pass."""
    sender = oqam.Transmitter(None, "16qam", "1/2")
    channel = oqam.FadingChannel(
        "veh-a", doppler=1000, noise_variance=sender.symbol_energy / 10**2.5
    )
    samples, receiver = channel.apply(np.tile(sender.modulate(PAYLOAD)[0], 50)), oqam.Receiver()
    seconds, packets = cpu_seconds(lambda: receiver.process(samples) + receiver.flush())
    check(sum(packet.payload == PAYLOAD for packet in packets) >= 49)
    return len(samples) / seconds


def flowgraph(above_threshold_db: float, users: int, threads: int = 1, copies: int = 1) -> float:
    """Samples per second of the clock. Each thread of each separate receiver gets a core."""
    samples, frames = band(users, THRESHOLD_DB + above_threshold_db)
    pinned = os.sched_getaffinity(0)
    os.sched_setaffinity(0, ALL_CORES[-threads * copies :])
    graph, sinks = gr.top_block(), [blocks.vector_sink_b() for _ in range(copies)]
    for sink in sinks:
        source, head = blocks.vector_source_c(samples, True), blocks.head(8, _PASSES * len(samples))
        for block in source, head:
            block.set_min_output_buffer(0, 2**16)
        receiver = oqam.blocks.Receiver(formats_for(users), stream_output=True, threads=threads)
        graph.connect(source, head, receiver, sink)
    start = time.perf_counter()
    graph.run()
    seconds = time.perf_counter() - start
    os.sched_setaffinity(0, pinned)
    check(all(bytes(sink.data()).count(PAYLOAD) >= 0.99 * _PASSES * frames for sink in sinks))
    return copies * _PASSES * len(samples) / seconds


def print_building_times() -> None:
    """Each row in a new process. The block comes second, with a format that is not yet cached."""
    print(
        "\n| M | Antennas | Building | First packet | Building the block |\n|---|---|---|---|---|"
    )
    for size, antennas in (256, 1), (1024, 1), (4096, 1), (8192, 1), (1024, 2):
        command = [sys.executable, "-c", _BUILD_AND_HEAR, str(size), str(antennas)]
        times = [subprocess.check_output(command).split() for _ in range(3)]
        cells = [f"{seconds:.2f} s" for seconds in np.median(np.array(times, float), axis=0)]
        print(f"| {size:,} | {antennas}×{antennas} | {' | '.join(cells)} |", flush=True)
