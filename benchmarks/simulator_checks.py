"""The simulator against closed forms and published values. docs/simulator.md has the table.

scripts/env python benchmarks/simulator_checks.py
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gnuradio import oqam
from gnuradio.oqam import sim
from scipy.special import erfc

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


def print_rayleigh() -> None:
    print("| M | Es/N0 | BER | Interval | Closed form | With the Doppler spread's interference |")
    for size in (64, 512):
        waveform = oqam.Waveform(size, 4)
        scenario = sim.Scenario(waveform=waveform, channel="flat", doppler=400)
        interference = doppler_interference(waveform, 400, scenario.sample_rate)
        for row in sim.ber("iam-r:perfect", [10, 20, 30], scenario, trials=20_000).rows:
            snr = 10 ** (row["snr_db"] / 10)
            print(
                f"| {size} | {row['snr_db']:g} dB | {row['ber']:.2e} | {row['ber_low']:.2e} to "
                f"{row['ber_high']:.2e} | {rayleigh_ber(snr):.2e} | "
                f"{rayleigh_ber(1 / (1 / snr + interference)):.2e} |"
            )


def print_coverage() -> None:
    print("\n| Channel | Es/N0 | Run | Covered | Mean over the closed form |")
    for channel, snr_db, running in (
        ("awgn", 10, {"trials": 100}),
        ("awgn", 10, {"trials": 10**6, "errors": 100}),
        ("flat", 10, {"trials": 100}),
        ("flat", 30, {"trials": 1000}),
        ("flat", 10, {"trials": 10**6, "errors": 100}),
        ("flat", 20, {"trials": 10**6, "errors": 100}),
    ):
        snr = 10 ** (snr_db / 10)
        truth = rayleigh_ber(snr) if channel == "flat" else erfc(np.sqrt(snr / 2)) / 2
        rows = over_seeds(channel, snr_db, 200, **running)
        bias = np.mean([row["ber"] for row in rows]) / truth
        print(f"| {channel} | {snr_db} dB | {running} | {coverage(rows, truth):.1%} | {bias:.2f} |")


def print_interference() -> None:
    print(f"\n{nissel_sir(4000)}\nPublished: {NISSEL_DB}\n")
    scenario = sim.Scenario(waveform=oqam.Waveform(512), channel="awgn")
    for row in sim.sir("cp-ofdm", scenario, sweep={"cfo": [1e-5, 1e-4, 5e-4]}, trials=200).rows:
        expected = 10 * np.log10(carrier_offset_sir(row["cfo"], 512))
        print(f"CP-OFDM at cfo={row['cfo']:g}: {row['sir_db']:.2f} dB, closed form {expected:.2f}")


if __name__ == "__main__":
    print_rayleigh()
    print_coverage()
    print_interference()
