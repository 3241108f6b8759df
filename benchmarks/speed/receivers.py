"""The receiver near its threshold, with several users, on moving channels, and on several cores."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from gnuradio import blocks, gr, oqam
from gnuradio.oqam._plots import figures
from workloads import PAYLOAD, Array, check, cpu_seconds, liquid_receiver, noise

THRESHOLD_DB = 7
"""The Es/N0 from which 16-QAM at rate 1/2 loses under 1% of 1,500-byte packets in format 2."""
QUARTERS = ("-104..-54", "-52..-2", "1..51", "53..103")
ALL_CORES = sorted(os.sched_getaffinity(0))
DOPPLERS = range(0, 2001, 250)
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


@cache
def fading(
    doppler: float,
    modulation: str = "16qam",
    code_rate: str = "1/2",
    snr_db: float = 25,
    frames: int = 200,
) -> tuple[Array, int]:
    """Veh-A at 5.6 MS/s. Each frame has a channel of its own, so that a short run meets many."""
    sender, random = oqam.Transmitter(None, modulation, code_rate), np.random.default_rng(1)
    bursts = [
        oqam.FadingChannel("veh-a", doppler=doppler, seed=seed).apply(
            np.pad(sender.modulate(PAYLOAD)[0], (random.integers(60), 100))
        )
        for seed in range(frames)
    ]
    radio = oqam.EmulatedRadio(noise_variance=sender.symbol_energy / 10 ** (snr_db / 10))
    return radio.apply(np.concatenate(bursts)), frames


def receive(samples: Array, frames: int, users: int = 1) -> tuple[float, int, int]:
    """Samples per second, the packets lost, and those sent."""
    receiver = oqam.Receiver(formats_for(users))
    seconds, packets = cpu_seconds(lambda: receiver.process(samples) + receiver.flush())
    check(len(packets) <= frames and all(packet.payload == PAYLOAD for packet in packets))
    return len(samples) / seconds, frames - len(packets), frames


def format_2(above_threshold_db: float, users: int = 1) -> float:
    rate, lost, frames = receive(*band(users, THRESHOLD_DB + above_threshold_db), users)
    check(lost <= 0.01 * frames)
    return rate


def print_hard_cases(repeats: int, plot: str | None) -> None:
    """A round runs every case, and liquid after each. The best counts, as other work slows."""
    cases: dict[str, Callable[[], tuple[float, int, int]]] = {
        "One user on white noise, 16-QAM 1/2, 10.5 dB": partial(receive, *band(1, 10.5)),
        "Four users, the same": partial(receive, *band(4, 10.5), 4),
        "Veh-A, 20 Hz, 64-QAM 3/4, 22 dB": partial(receive, *fading(20, "64qam", "3/4", 22, 400)),
    }
    for doppler in DOPPLERS:
        cases[f"Veh-A, {doppler:,} Hz, 16-QAM 1/2, 25 dB"] = partial(receive, *fading(doppler))
    rounds = [[(*run(), liquid_receiver(30)) for run in cases.values()] for _ in range(repeats)]
    rates, lost, sent, peer_rates = np.max(rounds, axis=0).T
    liquid = peer_rates.max()
    print(f"\nliquid takes {liquid / 1e6:.1f} MS/s.")
    print("\n| Case | MS/s | Times liquid | Packets lost |\n|---|---|---|---|")
    for label, rate, missing, frames in zip(cases, rates, lost, sent, strict=True):
        print(
            f"| {label} | {rate / 1e6:.1f} | {rate / liquid:.2f} | {missing:.0f} of {frames:.0f} |"
        )
    if plot:
        swept = slice(-len(DOPPLERS), None)
        plot_against_doppler(rates[swept] / liquid, 100 * (lost / sent)[swept], plot)


def plot_against_doppler(ratios: Array, lost_percent: Array, path: str) -> None:
    figure, panels = figures.new_figure(1, 2, size=(11, 4.2))
    curves = {"Speed (times liquid)": ratios, "Packets lost (%)": lost_percent}
    for panel, (label, values) in zip(panels, curves.items(), strict=True):
        panel.plot(DOPPLERS, values, "o-", color=figures.colour(0), clip_on=False)
        panel.set(xlabel="Doppler (Hz)", ylabel=label, ylim=(0, 1.1 * max(1, *values)))
    figure.suptitle("Veh-A at 5.6 MS/s and 25 dB, with 1,500 bytes of 16-QAM 1/2")
    figures.save_figure(figure, path)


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
