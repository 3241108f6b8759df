"""Goodput against SNR on AWGN, beside capacity, frame format 1 and liquid-dsp's OFDM.

benchmarks/run goodput.py [PLOT]

Goodput is the payload bits that arrive, per sample of the whole burst. All modems send 1,500 bytes
on 208 of 256 subcarriers. SNR is a burst's mean power over the noise in those subcarriers.
"""

import itertools
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from functools import partial

import numpy as np
import workloads
from band import USUAL, M
from beside_neighbors import liquid_allocation
from gnuradio import oqam
from gnuradio.oqam._plots import figures
from threadpoolctl import threadpool_limits

Array = np.ndarray
SNRS_DB = np.arange(-7, 34.1, 0.5)
PAYLOAD_BYTES, PACKETS, SHARE = 1500, 50, 208 / M
MODULATIONS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}
RATES = {1: ("1/2", "2/3", "3/4", "1"), 2: ("1/3", "1/2", "2/3", "3/4", "5/6", "1")}
LIQUID_MODEMS = ("bpsk", "qpsk", "qam16", "qam64", "qam256")
# Debian builds liquid without libfec, and so without its convolutional and Reed-Solomon codes.
LIQUID_CODES = ("none", "h74", "h128", "g2412", "secded3932", "secded7264")


def on_air(bursts: list[Array], snr_db: float, random: np.random.Generator) -> Array:
    noise = np.mean(np.abs(bursts[0]) ** 2) / SHARE / 10 ** (snr_db / 10)
    samples = np.concatenate([np.pad(burst, random.integers(300, 1000, 2)) for burst in bursts])
    return oqam.EmulatedRadio(noise_variance=noise, seed=int(random.integers(2**63))).apply(samples)


def swept(delivered: Callable[[float], float], burst_samples: int) -> Array:
    """Measured from the SNR at which capacity allows it, until nothing is lost twice in a row."""
    best = 8 * PAYLOAD_BYTES / burst_samples
    shares = np.zeros(len(SNRS_DB))
    for index in np.flatnonzero(capacity() > best):
        is_settled = index >= 2 and shares[index - 2 : index].min() == 1
        shares[index] = 1 if is_settled else delivered(SNRS_DB[index])
    return best * shares


def capacity() -> Array:
    return SHARE * np.log2(1 + 10 ** (SNRS_DB / 10))


def our_goodput(version: int, modulation: str, code_rate: str) -> Array:
    random, receiver = np.random.default_rng(0), oqam.Receiver()
    transmitter = oqam.Transmitter(None, modulation, code_rate, frame_version=version)
    bursts = [transmitter.modulate(random.bytes(PAYLOAD_BYTES))[0] for _ in range(PACKETS)]

    def delivered(snr_db: float) -> float:
        return len(receiver.process(on_air(bursts, snr_db, random)) + receiver.flush()) / PACKETS

    return swept(delivered, len(bursts[0]))


def liquid_goodput(modem: str, code: str) -> Array:
    random, kinds = np.random.default_rng(0), liquid_allocation(USUAL)
    payload, coding = random.bytes(PAYLOAD_BYTES), f"{modem} {code} none".encode()
    burst, length = np.zeros(2**17, np.complex64), np.zeros(1, np.uint64)
    workloads.native("liquid_transmit", M, kinds, coding, payload, len(payload), 1, burst, length)
    burst = burst[: int(length[0])]

    def delivered(snr_db: float) -> float:
        heard, matches = on_air([burst] * PACKETS, snr_db, random), np.zeros(1, np.uint64)
        workloads.native(
            "liquid_receive",
            M,
            kinds,
            payload,
            len(payload),
            heard,
            len(heard),
            code != "none",
            matches,
        )
        return int(matches[0]) / PACKETS

    return swept(delivered, len(burst))


def all_modes(pool: ProcessPoolExecutor, goodput: Callable[..., Array], *choices: object) -> dict:
    modes = list(itertools.product(*choices))
    return dict(zip(modes, pool.map(goodput, *zip(*modes, strict=True)), strict=True))


def main() -> None:
    with threadpool_limits(1), ProcessPoolExecutor() as pool:
        new, old = (all_modes(pool, partial(our_goodput, v), MODULATIONS, RATES[v]) for v in (2, 1))
        liquid = all_modes(pool, liquid_goodput, LIQUID_MODEMS, LIQUID_CODES)
    figure, (modes, best) = figures.new_figure(1, 2, size=(11, 4.6))
    print("| Format 2 | " + " | ".join(RATES[2]) + " |\n" + "|---" * 7 + "|")
    for index, modulation in enumerate(MODULATIONS):
        curves = [new[modulation, rate] for rate in RATES[2]]
        for rate, curve in zip(RATES[2], curves, strict=True):
            style = {"linestyle": ":" if Fraction(rate) == 1 else "-", "linewidth": 1}
            label = modulation if rate == "1/2" else None
            modes.plot(SNRS_DB, curve, color=figures.colour(index), label=label, **style)
        cells = (
            f"{c.max():.2f} from {SNRS_DB[np.argmax(c >= 0.9 * c.max())]:g} dB" for c in curves
        )
        print(f"| {modulation} | " + " | ".join(cells) + " |")
    modems = {"Format 2": new, "Format 1": old, "liquid OFDM": liquid}
    for index, (name, curves) in enumerate(modems.items()):
        envelope = np.max(list(curves.values()), axis=0)
        best.plot(SNRS_DB, envelope, color=figures.colour(index), label=name)
        print(name, *(f"{db} dB: {np.interp(db, SNRS_DB, envelope):.2f}" for db in (0, 10, 20, 30)))
    titles = ("Format 2: rates 1/3 to 5/6, and uncoded (dotted)", "Each modem's best mode")
    for panel, title in zip((modes, best), titles, strict=True):
        panel.plot(SNRS_DB, capacity(), "k--", linewidth=1, label="Capacity")
        panel.set(title=title, xlabel="SNR (dB)", ylabel="Bits per sample", ylim=(0, 6))
        panel.legend()
    if len(sys.argv) > 1:
        figures.save_figure(figure, sys.argv[1])


if __name__ == "__main__":
    main()
