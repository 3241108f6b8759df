"""The simulator against closed forms and published values. docs/simulator.md has the table.

benchmarks/run simulator_checks.py
"""

from fractions import Fraction

import numpy as np
from closed_forms import (
    NISSEL_DB,
    carrier_offset_sir,
    coverage,
    doppler_interference,
    nissel_sir,
    over_seeds,
    rayleigh_ber,
)
from gnuradio import oqam
from gnuradio.oqam import sim
from scipy.optimize import brentq
from scipy.special import erfc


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


def print_thresholds() -> None:
    print("\n| Mode | Capacity | oqam:perfect | cp-ofdm:perfect | per | Its true rate |")
    for modulation, rate in (
        ("qpsk", "1/2"),
        ("16qam", "1/2"),
        ("64qam", "3/4"),
        ("256qam", "5/6"),
    ):
        scenario = sim.Scenario(channel="awgn", modulation=modulation, code_rate=rate)
        limit_db = capacity_db(modulation, float(Fraction(rate)))
        snrs = np.round(limit_db, 1) + np.arange(0.2, 1.4, 0.1)
        coded = sim.bler("oqam:perfect,cp-ofdm:perfect", snrs, scenario, trials=50)
        link = sim.per("oqam", snrs, scenario, trials=50)
        curves = coded.curve("oqam:perfect"), coded.curve("cp-ofdm:perfect"), link.curve("oqam")
        halves = [
            np.interp(-0.5, -np.minimum.accumulate(each), snrs, np.nan, np.nan) for each in curves
        ]
        levels = " | ".join(f"{each:.1f} dB" for each in (limit_db, *halves))
        print(
            f"| {modulation} {rate} | {levels} | {link.rows[0]['true_code_rate']:.3f} |", flush=True
        )


def capacity_db(modulation: str, rate: float) -> float:
    """The Es/N0 at which a bit's exact LLR holds `rate` bits of information, on average."""
    qam, random = oqam.Qam(modulation), np.random.default_rng(0)
    bits = random.integers(0, 2, 480_000)
    cells = qam.cells(bits)
    noise = random.normal(size=cells.shape)

    def spare(snr_db: float) -> float:
        variance = 10 ** (-snr_db / 10)
        llrs = qam.llrs(cells + variance**0.5 * noise, variance)
        return 1 - np.logaddexp(0, (2 * bits - 1) * llrs).mean() / np.log(2) - rate

    return brentq(spare, -10, 30, xtol=0.01)


if __name__ == "__main__":
    print_rayleigh()
    print_coverage()
    print_interference()
    print_thresholds()
