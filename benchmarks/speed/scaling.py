"""How time and memory grow, and how long a packet takes to come out."""

import time
from pathlib import Path

import numpy as np
import receivers
import workloads
from gnuradio import oqam


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def print_growth_with_length() -> None:
    print("\n| Band | Samples | ns per sample | Memory, MB |\n|---|---|---|---|")
    quiet, frames = receivers.band(1, 10)
    four, their_frames = receivers.band(4, 15)
    station = oqam.Interferer("fm", 1000, frequency=0.46, width=0.03)
    impulses = oqam.Interferer("noise", 300, every=10_000, length=20)
    crowded = oqam.EmulatedRadio(interferers=[station, impulses]).apply(four)
    bands = {
        "One user": (1, quiet, frames),
        "Four users, an FM station and impulses": (4, crowded, their_frames),
    }
    for name, (users, samples, sent) in bands.items():
        receiver = oqam.Receiver(receivers.formats_for(users))
        done, start = 0, time.process_time()
        for passes in (2, 20):
            while done < passes * len(samples):
                workloads.check(len(receiver.process(samples)) >= 0.95 * sent)
                done += len(samples)
            cost = (time.process_time() - start) / done * 1e9
            print(f"| {name} | {done:,} | {cost:.1f} | {resident_megabytes():.0f} |")


def print_growth_with_size() -> None:
    print(
        "\n| M | Analysis, ns per sample | Over log2 M | Synthesis | Over log2 M "
        "|\n|---|---|---|---|---|"
    )
    for size in (16, 64, 256, 1024, 4096, 16384):
        banks = workloads.our_analysis, workloads.our_synthesis
        costs = [1e9 / np.median([bank(size) for _ in range(3)]) for bank in banks]
        print(
            f"| {size} | "
            + " | ".join(f"{cost:.2f} | {cost / np.log2(size):.2f}" for cost in costs)
            + " |"
        )


def print_delay() -> None:
    print("\n| 1,500 bytes | From the frame's last samples to its packet |\n|---|---|")
    for modulation, code_rate in (("qpsk", "1"), ("16qam", "1/2")):
        delay = workloads.packet_delay(modulation, code_rate)
        print(f"| {modulation}, rate {code_rate} | {delay * 1e6:.0f} µs |")
