"""Packet loss of frame format 2 with default settings and unknown arrival times.

scripts/env python benchmarks/format_2_loss.py [PACKETS]
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from gnuradio import oqam
from threadpoolctl import threadpool_limits


def phase_step(level_dbc: float, offset_hz: float, sample_rate: float) -> float:
    """The RMS step of a random walk whose spectrum, s^2 fs / (2 pi f)^2, has this level."""
    return 2 * np.pi * offset_hz * np.sqrt(10 ** (level_dbc / 10) / sample_rate)


CHEAP_OSCILLATOR = {"phase_noise": phase_step(-78, 10e3, 1e6)}
IQ_IMBALANCE = {"iq_gain_db": 1, "iq_phase_degrees": 5}


@dataclass(frozen=True)
class Case:
    modulation: str
    code_rate: str
    snr_db: float
    channel: str = "awgn"
    doppler: float = 0
    radio: dict[str, Any] = field(default_factory=dict)
    max_cfo: float = 0.02
    """Each packet's carrier offset is drawn up to this."""
    size: int = 1500
    version: int = 2
    frame_format: oqam.FrameFormat = field(default_factory=oqam.FrameFormat)
    rx_antennas: int = 1


NEAR_CAPACITY = {
    "QPSK 1/3": Case("qpsk", "1/3", 0),
    "QPSK 1/2": Case("qpsk", "1/2", 2.2),
    "16-QAM 1/2": Case("16qam", "1/2", 7.5),
    "64-QAM 3/4": Case("64qam", "3/4", 16.5),
    "256-QAM 5/6": Case("256qam", "5/6", 23.7),
}
HARSH = {
    "16-QAM 1/2, Veh-A at 1,000 Hz": Case("16qam", "1/2", 25, "veh-a", 1000),
    "64-QAM 3/4, Veh-A at 300 Hz": Case("64qam", "3/4", 35, "veh-a", 300),
    "16-QAM 1/2, Veh-B at 100 Hz": Case("16qam", "1/2", 25, "veh-b", 100),
    "16-QAM 1/2, phase noise": Case("16qam", "1/2", 20, radio=CHEAP_OSCILLATOR),
    "256-QAM 3/4, IQ imbalance": Case("256qam", "3/4", 32, radio=IQ_IMBALANCE),
    "QPSK 1/2, carrier off by up to 9%": Case("qpsk", "1/2", 8, max_cfo=0.09),
}
EVERY_FAULT = {**CHEAP_OSCILLATOR, **IQ_IMBALANCE, "clock_ppm": 40, "dc": 0.02}
MIXTURES = {
    "16-QAM 1/2, Veh-A at 1,000 Hz, 40 ppm, 20,000 bytes": Case(
        "16qam", "1/2", 25, "veh-a", 1000, {"clock_ppm": 40}, size=20_000
    ),
    "16-QAM 1/2, Veh-A at 500 Hz, every fault of the radio": Case(
        "16qam", "1/2", 25, "veh-a", 500, EVERY_FAULT, 0.09
    ),
    "16-QAM 1/2, Veh-B at 500 Hz, every fault of the radio": Case(
        "16qam", "1/2", 25, "veh-b", 500, EVERY_FAULT, 0.09
    ),
    "64-QAM 3/4, Veh-B at 100 Hz": Case("64qam", "3/4", 35, "veh-b", 100),
    "QPSK 1/2, Ped-A at 2,000 Hz": Case("qpsk", "1/2", 15, "ped-a", 2000),
    "16-QAM 1/2, 2×2, Veh-A at 500 Hz": Case(
        "16qam",
        "1/2",
        25,
        "veh-a",
        500,
        frame_format=oqam.FrameFormat(tx_antennas=2),
        rx_antennas=2,
    ),
    "BPSK 1/3": Case("bpsk", "1/3", -3),
}


def outcomes(case: Case, packets: int, seed: int = 0) -> Counter[str]:
    """How many packets were received, failed in each way, or were missed."""
    random = np.random.default_rng(seed)
    transmitter = oqam.Transmitter(
        case.frame_format, case.modulation, case.code_rate, frame_version=case.version
    )
    receiver = oqam.Receiver(case.frame_format, case.rx_antennas)
    noise = transmitter.symbol_energy / 10 ** (case.snr_db / 10)
    antennas = {"tx_antennas": case.frame_format.tx_antennas, "rx_antennas": case.rx_antennas}
    counts: Counter[str] = Counter()
    for _ in range(packets):
        payload, draw = random.bytes(case.size), int(random.integers(2**63))
        samples = np.pad(transmitter.modulate(payload), ((0, 0), random.integers(200, 2000, 2)))
        fading = oqam.FadingChannel(
            case.channel, doppler=case.doppler, noise_variance=noise, seed=draw, **antennas
        )
        cfo = random.uniform(-case.max_cfo, case.max_cfo)
        radio = oqam.EmulatedRadio(antennas=case.rx_antennas, cfo=cfo, seed=draw, **case.radio)
        before = receiver.counters
        heard = receiver.process(radio.apply(fading.apply(samples))) + receiver.flush()
        if payload in [packet.payload for packet in heard]:
            counts["received"] += 1
        elif receiver.counters.crc_failures > before.crc_failures:
            counts["payload"] += 1
        else:
            counts["header" if receiver.counters.detections > before.detections else "missed"] += 1
    return counts


def loss(case: Case, packets: int, seed: int = 0) -> float:
    return 1 - outcomes(case, packets, seed)["received"] / packets


def print_table(cases: dict[str, Case], packets: int, pool: ProcessPoolExecutor) -> float:
    """Returns the largest loss of format 2."""
    print("\n| Case | Es/N0 | Lost | Format 1 |\n|---|---|---|---|")
    old = {name: replace(case, version=1) for name, case in cases.items()}
    jobs = {name: pool.submit(loss, case, packets) for name, case in cases.items()}
    old_jobs = {
        name: pool.submit(loss, case, packets // 5)
        for name, case in old.items()
        if case.code_rate not in ("1/3", "5/6")
    }
    for name, case in cases.items():
        before = f"{old_jobs[name].result():.1%}" if name in old_jobs else ""
        print(f"| {name} | {case.snr_db:g} dB | {jobs[name].result():.1%} | {before} |", flush=True)
    return max(job.result() for job in jobs.values())


def main() -> int:
    packets = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    with threadpool_limits(1), ProcessPoolExecutor() as pool:
        worst = [print_table(cases, packets, pool) for cases in (NEAR_CAPACITY, HARSH, MIXTURES)]
    return int(worst[0] > 0.01 or worst[1] > 0.02)


if __name__ == "__main__":
    sys.exit(main())
