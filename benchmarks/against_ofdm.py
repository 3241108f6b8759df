"""Sensitivity and spectrum beside GNU Radio's ofdm_tx and ofdm_rx, and beside plain CP-OFDM.

scripts/env python benchmarks/against_ofdm.py [PLOT]
"""

import sys
from collections.abc import Callable

import numpy as np
import workloads
from gnuradio import blocks, gr, oqam
from gnuradio.oqam._files import figures
from gnuradio.oqam._ofdm.symbols import OfdmSymbols
from gnuradio.oqam.sim._spectrum import energy_spectrum

Array = np.ndarray
SIZE = 500


def our_bursts(payloads: list[bytes]) -> Array:
    transmitter = oqam.Transmitter(None, "qpsk", "1")
    return np.concatenate([transmitter.modulate(each) for each in payloads])


def our_payloads(samples: Array) -> bytes:
    return b"".join(packet.payload for packet in oqam.Receiver().process(samples))


def their_bursts(payloads: list[bytes]) -> Array:
    return workloads.gnuradio_ofdm_frames(payloads).reshape(len(payloads), -1)


def their_payloads(samples: Array) -> bytes:
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_c(samples), workloads.gnuradio_ofdm_receiver(), sink)
    graph.run()
    return bytes(sink.data())


MODEMS: dict[str, tuple[Callable[[list[bytes]], Array], Callable[[Array], bytes]]] = {
    "gr-oqam": (our_bursts, our_payloads),
    "GNU Radio OFDM": (their_bursts, their_payloads),
}


def loss(modem: str, snr_db: float, packets: int) -> float:
    """SNR is the power in the middle of a burst over the noise in the whole sampled band."""
    random = np.random.default_rng(0)
    payloads = [random.bytes(SIZE) for _ in range(packets)]
    send, receive = MODEMS[modem]
    bursts = send(payloads)
    power = np.mean(np.abs(bursts[:, bursts.shape[1] // 3 : -bursts.shape[1] // 3]) ** 2)
    samples = np.concatenate([np.pad(burst, (random.integers(500, 2000), 0)) for burst in bursts])
    channel = oqam.FadingChannel("awgn", noise_variance=power / 10 ** (snr_db / 10))
    received = receive(channel.apply(np.pad(samples, (0, 20_000))))
    return sum(payload not in received for payload in payloads) / packets


def spectra() -> tuple[dict[str, tuple[Array, Array]], dict[str, float]]:
    """On the same subcarriers, with each one's level two subcarriers past the last in dB."""
    random, waveform = np.random.default_rng(0), oqam.FrameFormat().waveform
    grid = np.zeros((200, 12, waveform.subcarriers), complex)
    grid[..., waveform.active] = np.exp(
        0.5j * np.pi * random.integers(4, size=(200, 12, len(waveform.active)))
    )
    ofdm = OfdmSymbols(waveform.subcarriers, prefix=waveform.subcarriers // 8)
    signals = {
        "gr-oqam": our_bursts([random.bytes(SIZE) for _ in range(200)]),
        "CP-OFDM, prefix M/8": ofdm.synthesize(grid),
    }
    curves = {name: energy_spectrum(bursts, waveform) for name, bursts in signals.items()}
    outside = len(waveform.active) / 2 + 2
    return curves, {
        name: 10 * np.log10(power[np.abs(np.abs(f) - outside) < 0.5].mean())
        for name, (f, power) in curves.items()
    }


def main() -> None:
    figure, (losses, spectrum) = figures.new_figure(1, 2, size=(10, 3.8))
    for index, (name, snrs) in enumerate(
        zip(MODEMS, (np.arange(10, 15, 0.5), np.arange(13, 23, 0.5)), strict=True)
    ):
        lost = np.array([loss(name, snr, 1000) for snr in snrs])
        print(
            f"{name}: "
            + ", ".join(f"{snr:g} dB {share:.1%}" for snr, share in zip(snrs, lost, strict=True))
        )
        print(f"{name} loses at most 1% from {snrs[np.flatnonzero(lost > 0.01)[-1] + 1]:g} dB")
        losses.semilogy(snrs[lost > 0], lost[lost > 0], label=name, **figures.curve_style(index))
    losses.set(
        title="Uncoded QPSK, 500 bytes, AWGN", xlabel="SNR (dB)", ylabel="Share of packets lost"
    )
    curves, levels = spectra()
    for index, (name, (frequencies, power)) in enumerate(curves.items()):
        print(f"{name}: {levels[name]:.1f} dB at two subcarriers outside the band")
        spectrum.plot(frequencies, 10 * np.log10(power), color=figures.colour(index), label=name)
    spectrum.set(
        title="The band's upper edge",
        xlabel="Subcarrier",
        ylabel="Power (dB)",
        xlim=(96, 120),
        ylim=(-110, 10),
    )
    for panel in (losses, spectrum):
        panel.legend()
    if len(sys.argv) > 1:
        figures.save_figure(figure, sys.argv[1])


if __name__ == "__main__":
    main()
