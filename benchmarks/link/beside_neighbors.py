"""Packet loss against two neighbours' power, beside liquid-dsp's OFDM on the same subcarriers.

benchmarks/run beside_neighbors.py [PLOT]

Each modem is between two users of its own kind. All send uncoded QPSK at an Es/N0 of 25 dB.
"""

import sys
from collections.abc import Callable
from functools import partial

import band
import numpy as np
import workloads
from gnuradio import oqam
from gnuradio.oqam._plots import figures
from gnuradio.oqam._waveform.waveform import bank_of
from scipy import signal

Array = np.ndarray
M = band.M
WIDTH, PAYLOAD_BYTES, SNR_DB, PACKETS = 48, 200, 25, 500
POWERS_DB = np.arange(-20, 70, 5)
LIQUID_PILOT, LIQUID_DATA, PILOT_SPACING = 1, 2, 8
# As long as our prototype filter.
FILTER_TAPS = 4 * M + 1


def scene(power_db: float) -> band.Band:
    return band.between_neighbors(
        WIDTH, power_db, modulation="qpsk", code_rate="1", snr_db=SNR_DB, size=PAYLOAD_BYTES
    )


def subcarriers_of(active: str) -> Array:
    return bank_of(oqam.Waveform(M, active=active)).frequencies


def liquid_allocation(active: str) -> Array:
    used = subcarriers_of(active)
    kinds = np.zeros(M, np.uint8)
    kinds[used] = LIQUID_DATA
    kinds[used[PILOT_SPACING // 2 :: PILOT_SPACING]] = LIQUID_PILOT
    return kinds


def liquid_burst(active: str, payload: bytes) -> Array:
    """With Es = 1, so that its power is the share of the band that it fills."""
    samples, length = np.zeros(2**16, np.complex64), np.zeros(1, np.uint64)
    kinds = liquid_allocation(active)
    workloads.native(
        "liquid_transmit",
        M,
        kinds,
        workloads.UNCODED_QPSK,
        payload,
        len(payload),
        1,
        samples,
        length,
    )
    burst = samples[: int(length[0])]
    return burst * np.sqrt(np.count_nonzero(kinds) / M / np.mean(np.abs(burst) ** 2))


def band_passed(samples: Array, active: str) -> Array:
    """The filter's edges lie on the guard subcarriers."""
    used = subcarriers_of(active)
    low_pass = signal.firwin(FILTER_TAPS, (len(used) + 1) / 2, window=("kaiser", 6), fs=M)
    taps = low_pass * np.exp(2j * np.pi * used.mean() / M * np.arange(FILTER_TAPS))
    return signal.fftconvolve(samples, taps)[: len(samples)]


def liquid_traffic(active: str, length: int, random: np.random.Generator) -> Array:
    return band.traffic(partial(liquid_burst, active), length, random)


def liquid_loss(power_db: float, filters_input: bool, filters_output: bool) -> float:
    random, setting, received = np.random.default_rng(0), scene(power_db), 0

    def sent(samples: Array, active: str) -> Array:
        return band_passed(samples, active) if filters_output else samples

    for _ in range(PACKETS // band.PACKETS_PER_DRAW):
        payload = random.bytes(PAYLOAD_BYTES)
        burst = liquid_burst(setting.active, payload)
        gaps = random.integers(30, 2000, (band.PACKETS_PER_DRAW, 2))
        ours = np.concatenate([*(np.pad(burst, gap) for gap in gaps), np.zeros(2 * FILTER_TAPS)])
        heard = sent(ours, setting.active)
        for neighbor in setting.others:
            theirs = sent(liquid_traffic(neighbor.active, len(heard), random), neighbor.active)
            heard = heard + band.as_heard(neighbor, theirs, random)
        noise_seed = int(random.integers(2**63))
        radio = oqam.EmulatedRadio(noise_variance=10 ** (-SNR_DB / 10), seed=noise_seed)
        heard = radio.apply(heard)
        if filters_input:
            heard = band_passed(heard, setting.active).astype(np.complex64)
        kinds, matches = liquid_allocation(setting.active), np.zeros(1, np.uint64)
        workloads.native(
            "liquid_receive", M, kinds, payload, len(payload), heard, len(heard), 0, matches
        )
        received += int(matches[0])
    return 1 - received / PACKETS


MODEMS: dict[str, Callable[[float], float]] = {
    "gr-oqam": lambda power_db: band.measure(scene(power_db), PACKETS).loss,
    "liquid OFDM": partial(liquid_loss, filters_input=False, filters_output=False),
    "liquid OFDM, band-pass at the receiver": partial(
        liquid_loss, filters_input=True, filters_output=False
    ),
    "liquid OFDM, band-pass at every sender too": partial(
        liquid_loss, filters_input=True, filters_output=True
    ),
}


def main() -> None:
    figure, (panel,) = figures.new_figure(size=(7.5, 4.6))
    for index, (name, loss) in enumerate(MODEMS.items()):
        lost = np.array([loss(power_db) for power_db in POWERS_DB])
        points = zip(POWERS_DB, lost, strict=True)
        print(f"{name}:", ", ".join(f"{db:+} dB {share:.1%}" for db, share in points), flush=True)
        panel.plot(POWERS_DB, 100 * lost, label=name, **figures.curve_style(index))
    panel.set(
        title=f"{WIDTH} subcarriers between two neighbours, with one guard subcarrier",
        xlabel="Each neighbour's power against ours (dB)",
        ylabel="Packets lost (%)",
    )
    panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncol=2, frameon=False)
    if len(sys.argv) > 1:
        figures.save_figure(figure, sys.argv[1])


if __name__ == "__main__":
    main()
