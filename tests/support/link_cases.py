"""Hard channels, which the tests try briefly and benchmarks/link/packet_loss.py at length."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import oqam


@dataclass(frozen=True)
class Case:
    snr_db: float
    scenario: oqam.sim.Scenario
    preamble: str = "low-papr"


def case(modulation: str, rate: str, snr_db: float, channel: str = "awgn", **more: Any) -> Case:
    settings = {"cfo": 0.02, "correlation": 0, **more}
    scenario = oqam.sim.Scenario(modulation=modulation, code_rate=rate, channel=channel, **settings)
    return Case(snr_db, scenario)


def phase_step(level_dbc: float, offset_hz: float, sample_rate: float) -> float:
    """The RMS step of a random walk whose spectrum, s^2 fs / (2 pi f)^2, has this level."""
    return float(2 * np.pi * offset_hz * np.sqrt(10 ** (level_dbc / 10) / sample_rate))


CHEAP_OSCILLATOR = {"phase_noise": phase_step(-78, 10e3, 1e6)}
IQ_IMBALANCE = {"iq_gain_db": 1, "iq_phase_degrees": 5}
EVERY_FAULT = {**CHEAP_OSCILLATOR, **IQ_IMBALANCE, "clock_ppm": 40, "dc": 0.02, "cfo": -0.09}

NEAR_CAPACITY = {
    "QPSK 1/3": case("qpsk", "1/3", 0),
    "QPSK 1/2": case("qpsk", "1/2", 2.2),
    "16-QAM 1/2": case("16qam", "1/2", 7.5),
    "64-QAM 3/4": case("64qam", "3/4", 16.5),
    "256-QAM 5/6": case("256qam", "5/6", 23.7),
}
HARSH = {
    "16-QAM 1/2, Veh-A at 1,000 Hz": case("16qam", "1/2", 25, "veh-a", doppler=1000),
    "64-QAM 3/4, Veh-A at 300 Hz": case("64qam", "3/4", 35, "veh-a", doppler=300),
    "16-QAM 1/2, Veh-B at 100 Hz": case("16qam", "1/2", 25, "veh-b", doppler=100),
    "16-QAM 1/2, phase noise": case("16qam", "1/2", 20, **CHEAP_OSCILLATOR),
    "256-QAM 3/4, IQ imbalance": case("256qam", "3/4", 32, **IQ_IMBALANCE),
    "QPSK 1/2, carrier off by 9%": case("qpsk", "1/2", 8, cfo=0.09),
}
MIXTURES = {
    "16-QAM 1/2, Veh-A at 1,000 Hz, 40 ppm, 20,000 bytes": case(
        "16qam", "1/2", 25, "veh-a", doppler=1000, clock_ppm=40, payload_bytes=20_000
    ),
    "16-QAM 1/2, Veh-A at 500 Hz, every fault of the radio": case(
        "16qam", "1/2", 25, "veh-a", doppler=500, **EVERY_FAULT
    ),
    "16-QAM 1/2, Veh-B at 500 Hz, every fault of the radio": case(
        "16qam", "1/2", 25, "veh-b", doppler=500, **EVERY_FAULT
    ),
    "64-QAM 3/4, Veh-B at 100 Hz": case("64qam", "3/4", 35, "veh-b", doppler=100),
    "QPSK 1/2, Ped-A at 2,000 Hz": case("qpsk", "1/2", 15, "ped-a", doppler=2000),
    "16-QAM 1/2, 2×2, Veh-A at 500 Hz": case(
        "16qam", "1/2", 25, "veh-a", doppler=500, tx_antennas=2, rx_antennas=2
    ),
    "BPSK 1/3": case("bpsk", "1/3", -3),
}
FORMAT_1 = {
    "QPSK 1/2, 40 ppm": case("qpsk", "1/2", 6, clock_ppm=40, frame_version=1),
    "16-QAM 1/2, −40 ppm": case("16qam", "1/2", 12, clock_ppm=-40, frame_version=1),
    "64-QAM 3/4, Veh-A": case("64qam", "3/4", 35, "veh-a", frame_version=1),
    "16-QAM 1/2, Veh-A at 100 Hz": case("16qam", "1/2", 25, "veh-a", doppler=100, frame_version=1),
}


def measured(case: Case, packets: int, workers: int | None = 1) -> Any:
    """The row of results."""
    results = oqam.sim.per(
        case.preamble, [case.snr_db], case.scenario, trials=packets, workers=workers
    )
    return results.rows[0]


def loss(case: Case, packets: int, workers: int | None = 1) -> float:
    return measured(case, packets, workers)["per"]
