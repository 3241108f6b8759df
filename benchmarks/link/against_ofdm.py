"""Sensitivity at equal energy per packet beside two OFDM modems, and the spectrum beside CP-OFDM.

benchmarks/run against_ofdm.py [PLOT]
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import workloads
from band import USUAL, M
from beside_neighbors import liquid_allocation
from gnuradio import blocks, gr, oqam
from gnuradio.oqam._ofdm.symbols import OfdmSymbols
from gnuradio.oqam._plots import figures
from gnuradio.oqam.sim._systems.amplifier import OVERSAMPLING, Amplifier
from gnuradio.oqam.sim._systems.spectrum import binned_spectrum

Array = np.ndarray
PAYLOAD, PACKETS, MOST_LOST = np.random.default_rng(0).bytes(500), 1000, 0.01
BACK_OFFS_DB = (None, 20, 15, 12, 9, 6)
DRAWN_BACK_OFF_DB = 9
BINS_PER_SUBCARRIER, LAST_SUBCARRIER = 8, 104


class Modem(NamedTuple):
    burst: Array
    count_packets: Callable[[Array], int]
    first_db: float
    """An Eb/N0 at which it loses many packets."""
    step_db: float = 0.5


def ours(version: int, code_rate: str, first_db: float, step_db: float = 0.5) -> Modem:
    (burst,) = oqam.Transmitter(None, "qpsk", code_rate, frame_version=version).modulate(PAYLOAD)
    return Modem(burst, lambda samples: len(oqam.Receiver().process(samples)), first_db, step_db)


def liquid(code: str, first_db: float) -> Modem:
    kinds, coding = liquid_allocation(USUAL), f"qpsk {code} none".encode()
    burst, length = np.zeros(2**16, np.complex64), np.zeros(1, np.uint64)
    workloads.native("liquid_transmit", M, kinds, coding, PAYLOAD, len(PAYLOAD), 1, burst, length)

    def count_packets(samples: Array) -> int:
        matches, is_soft = np.zeros(1, np.uint64), code != "none"
        arguments = M, kinds, PAYLOAD, len(PAYLOAD), samples, len(samples), is_soft, matches
        workloads.native("liquid_receive", *arguments)
        return int(matches[0])

    return Modem(burst[: int(length[0])], count_packets, first_db)


def gnuradio_ofdm(first_db: float) -> Modem:
    def count_packets(samples: Array) -> int:
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        graph.connect(blocks.vector_source_c(samples), workloads.gnuradio_ofdm_receiver(), sink)
        graph.run()
        return bytes(sink.data()).count(PAYLOAD)

    return Modem(workloads.gnuradio_ofdm_frames([PAYLOAD]), count_packets, first_db)


MODEMS = {
    "Uncoded: gr-oqam, format 1": partial(ours, 1, "1", 10),
    "Uncoded: gr-oqam, format 2": partial(ours, 2, "1", 10),
    "Uncoded: liquid-dsp": partial(liquid, "none", 10),
    "Uncoded: GNU Radio": partial(gnuradio_ofdm, 15),
    "Rate 1/2: gr-oqam, format 1": partial(ours, 1, "1/2", 3),
    "Rate 1/2: gr-oqam, format 2": partial(ours, 2, "1/2", 2.2, 0.1),
    "Rate 1/2: liquid-dsp, Golay": partial(liquid, "g2412", 7),
}


def loss(modem: Modem, eb_n0_db: float, packets: int = PACKETS) -> float:
    """Eb is the energy of the whole burst, with all its overhead, per bit of payload."""
    random = np.random.default_rng(0)
    bit_energy = np.sum(np.abs(modem.burst) ** 2) / (8 * len(PAYLOAD))
    bursts = [np.pad(modem.burst, (random.integers(500, 2000), 0)) for _ in range(packets)]
    channel = oqam.FadingChannel("awgn", noise_variance=bit_energy / 10 ** (eb_n0_db / 10))
    heard = channel.apply(np.pad(np.concatenate(bursts), (0, 20_000)))
    return 1 - modem.count_packets(heard) / packets


def compare_losses(panel: Any) -> None:
    print("| Modem | Samples in a burst | Eb/N0 for 1% loss |\n|---|---|---|")
    for index, (name, make) in enumerate(MODEMS.items()):
        modem = make()
        levels, losses = [modem.first_db], [loss(modem, modem.first_db)]
        while losses[-1] > MOST_LOST / 2 and len(levels) < 30:
            levels.append(levels[-1] + modem.step_db)
            losses.append(loss(modem, levels[-1]))
        last = np.flatnonzero(np.array(losses) > MOST_LOST)[-1]
        around = np.log(np.maximum(losses[last : last + 2], 0.5 / PACKETS))
        needed = np.interp(-np.log(MOST_LOST), -around, levels[last : last + 2])
        print(f"| {name} | {len(modem.burst):,} | {needed:.1f} dB |", flush=True)
        shown = np.where(np.array(losses) > 0, losses, np.nan)
        panel.semilogy(levels, shown, label=name, **figures.curve_style(index))
    panel.set(title="QPSK, 500 bytes, AWGN", xlabel="Eb/N0 (dB)", ylabel="Share of packets lost")


def spectrum(bursts: Array, back_off_db: float | None) -> tuple[Array, Array]:
    """Frequencies in subcarriers, and the power behind the amplifier, as 1 in the band."""
    middle = bursts[:, bursts.shape[1] // 2 : -bursts.shape[1] // 4]
    amplified = Amplifier(back_off_db, np.mean(np.abs(middle) ** 2)).wideband(bursts)
    power = binned_spectrum(amplified, BINS_PER_SUBCARRIER * OVERSAMPLING * M)
    frequencies = (np.arange(len(power)) - len(power) // 2) / BINS_PER_SUBCARRIER
    return frequencies, power / power[np.abs(frequencies) < 100].mean()


def signals_to_compare() -> dict[str, Array]:
    """Bursts on the same subcarriers, as [burst, sample]."""
    random, active = np.random.default_rng(0), oqam.FrameFormat().waveform.active
    grid = np.zeros((200, 12, M), complex)
    grid[..., active] = 1j ** random.integers(4, size=(200, 12, len(active)))
    sender = oqam.Transmitter(None, "qpsk", "1")
    return {
        "gr-oqam": np.concatenate([sender.modulate(random.bytes(500)) for _ in range(200)]),
        "CP-OFDM": OfdmSymbols(M, prefix=M // 8).synthesize(grid),
    }


def level_outside_db(frequencies: Array, power: Array) -> float:
    """Two subcarriers past the last."""
    return 10 * np.log10(power[np.abs(np.abs(frequencies) - LAST_SUBCARRIER - 2) < 0.5].mean())


def compare_spectra(panel: Any) -> None:
    signals = signals_to_compare()
    print("\n| Back-off | gr-oqam | CP-OFDM | Difference |\n|---|---|---|---|")
    for back_off in BACK_OFFS_DB:
        label, levels = f"{back_off} dB" if back_off else "No amplifier", []
        for index, (name, bursts) in enumerate(signals.items()):
            frequencies, power = spectrum(bursts, back_off)
            levels.append(level_outside_db(frequencies, power))
            if back_off in (None, DRAWN_BACK_OFF_DB):
                style = {"color": figures.colour(index), "linestyle": "--" if back_off else "-"}
                drawn = f"{name}, backed off by {label}" if back_off else name
                panel.plot(frequencies, 10 * np.log10(power), label=drawn, **style)
        own, other = levels
        print(f"| {label} | {own:.1f} dB | {other:.1f} dB | {other - own:.0f} dB |")
    panel.set(title="The band's upper edge", xlabel="Subcarrier", ylabel="Power (dB)")
    panel.set(xlim=(96, 120), ylim=(-100, 10))


def main() -> None:
    figure, (losses, spectra) = figures.new_figure(1, 2, size=(11, 5))
    compare_losses(losses)
    compare_spectra(spectra)
    for panel in losses, spectra:
        panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2)
    if len(sys.argv) > 1:
        figures.save_figure(figure, sys.argv[1])


if __name__ == "__main__":
    main()
