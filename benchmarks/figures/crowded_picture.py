"""The README's picture: the link around an FM station and beside a neighbour.

benchmarks/run crowded_picture.py PLOT
"""

import sys

import band
import numpy as np
from gnuradio import oqam
from gnuradio.oqam._plots import figures
from scipy import signal

OURS = ((-100, -61), (-36, -1), (1, 40))
OTHERS = (band.Foreign("fm", 20, (-48.5, -48.5), 14), band.Neighbor("42..89", 30))
SCENE = band.Band(",".join(f"{low}..{high}" for low, high in OURS), OTHERS, snr_db=22, version=2)
PACKETS = 100


def main() -> None:
    random = np.random.default_rng(0)
    sent = [random.bytes(6000) for _ in range(PACKETS)]
    heard, receiver = band.recording(SCENE, sent, random), oqam.Receiver(SCENE.format())
    packets = receiver.process(heard) + receiver.flush()
    arrived = len(set(sent) & {packet.payload for packet in packets})

    figure, (spectrum, points) = figures.new_figure(1, 2, size=(10, 3.1))
    spectrum.get_gridspec().set_width_ratios([2.6, 1])
    settings = {"fs": band.M, "nperseg": 8 * band.M, "return_onesided": False, "detrend": False}
    frequencies, power = np.fft.fftshift(signal.welch(heard, **settings), axes=1)
    power_db = 10 * np.log10(band.M * power)
    spectrum.plot(frequencies, power_db, color="0.25", linewidth=1)
    for low, high in OURS:
        is_ours = (frequencies > low - 0.5) & (frequencies < high + 0.5)
        spectrum.fill_between(
            frequencies, -30, power_db, is_ours, color=figures.colour(0), alpha=0.5
        )
    for place, level, name in (
        (-80, 2, "The link"),
        (2, 2, "The link"),
        (-48, 36, "FM station"),
        (66, 38, "Neighbour"),
    ):
        spectrum.text(place, level, name, ha="center")
    spectrum.set(xlabel="Subcarrier", ylabel="Power (dB)", xlim=(-120, 120), ylim=(-30, 45))
    spectrum.set(title="What the receiver hears")
    symbols = np.concatenate([packet.constellation for packet in packets[:4]])
    points.plot(symbols.real, symbols.imag, ".", markersize=2, color=figures.colour(0))
    points.set(
        title=f"{arrived} of {PACKETS} packets arrive", xlabel="I", ylabel="Q", aspect="equal"
    )
    figures.save_figure(figure, sys.argv[1])


if __name__ == "__main__":
    main()
