"""Closed forms and published values, and the runs that the simulator is held against them with."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gnuradio import oqam
from gnuradio.oqam import sim

NISSEL_DB = {"hermite": 22.95, "phydyas": 19.71}
SMALL = oqam.Waveform(16, 4)


def rayleigh_ber(snr: float) -> float:
    """QPSK at this Es/N0, as a ratio."""
    return float(1 - np.sqrt(snr / (2 + snr))) / 2


def doppler_interference(waveform: oqam.Waveform, doppler: float, sample_rate: float) -> float:
    """To first order: (2 pi)^2 times the variances of the Doppler spectrum and of the pulse."""
    times = np.arange(len(waveform.taps)) - (len(waveform.taps) - 1) / 2
    duration_squared = np.sum(times**2 * waveform.taps**2) / sample_rate**2
    return float((2 * np.pi) ** 2 * doppler**2 / 2 * duration_squared)


def carrier_offset_sir(cfo: float, subcarriers: int) -> float:
    """Of CP-OFDM on all subcarriers: the wanted one keeps the power of a Dirichlet kernel."""
    kept = (np.sin(np.pi * cfo * subcarriers) / (subcarriers * np.sin(np.pi * cfo))) ** 2
    return float(kept / (1 - kept))


def nissel_sir(trials: int, workers: int | None = None) -> sim.Results:
    """In his setting: 15 kHz, all subcarriers, and an overlap of 6."""
    scenario = sim.Scenario(
        waveform=oqam.Waveform(196, 6), sample_rate=2.94e6, speed_kmh=500, carrier_hz=2.5e9
    )
    return sim.sir("oqam", scenario, sweep={"prototype": NISSEL_DB}, trials=trials, workers=workers)


def over_seeds(channel: str, snr_db: float, seeds: int, **running: Any) -> Sequence[Mapping]:
    scenario = sim.Scenario(waveform=SMALL, channel=channel)
    return sim.ber(
        "iam-r:perfect", [snr_db], scenario, sweep={"seed": range(seeds)}, **running
    ).rows


def coverage(rows: Sequence[Mapping], truth: float) -> float:
    return float(np.mean([row["ber_low"] <= truth <= row["ber_high"] for row in rows]))
