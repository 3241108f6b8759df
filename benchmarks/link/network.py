"""Stations that share a band, under real TCP, at 250 kS/s and 32 dB. It needs root.

usage: benchmarks/run network.py [CASE...] [PICTURE.png] [RECORDING...]
Each recording, of cf32 or ci16 samples, is looped as one more case.
"""

import contextlib
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio.oqam._arrays import decibels, power
from gnuradio.oqam._plots import figures
from gnuradio.oqam._samples import Settings, open_source
from gnuradio.oqam._tunnel.simulated.band import OtherSignal, SharedBand
from modems_on_air import OUR_POWER, RATE, noise_on
from scipy import signal
from tunnel_rig import Rig, Transfer, rig_on, why_no_namespace

Rows = Iterator[tuple[str, str]]
NOISE = 30, 74


@contextlib.contextmanager
def stations(count: int, latency: float = 0.002, in_pairs: bool = False) -> Iterator[Rig]:
    band = SharedBand(32, round(latency * RATE), is_half_duplex=not in_pairs)
    with rig_on(band, "--sample-rate", str(RATE)) as rig:
        for number in range(1, count + 1):
            rig.start(number, *["--peer", str(3 - number)] * in_pairs)
        for number in range(1, count + 1):
            assert rig.wait_for_traffic(source=number, to=f"10.77.0.{number % count + 1}")
        yield rig


def kbit(*rates: float) -> str:
    return ", ".join(f"{rate / 1e3:.0f}" for rate in rates) + " kbit/s"


def rates_over(transfers: list[Transfer], seconds: float) -> list[float]:
    start = time.monotonic()
    time.sleep(seconds)
    return [each.rate(start, start + seconds) for each in transfers]


def longest_stall(transfer: Transfer, start: float) -> float:
    times = transfer.arrivals()[:, 0]
    return float(np.diff([start, *times[times > start], time.monotonic()]).max())


def two() -> Rows:
    for latency in 0.002, 0.03:
        with stations(2, latency) as rig:
            times = rig.ping(25, 0.13).times_ms
            with rig.tcp() as transfer:
                time.sleep(3)
                tcp = kbit(transfer.rate_over(10))
            pings = f"{statistics.median(times):.0f} ms in the median, {max(times):.0f} at most"
            yield f"Two half-duplex stations, {1e3 * latency:.0f} ms", f"{tcp}; idle pings {pings}"


def three() -> Rows:
    with stations(3) as rig, contextlib.ExitStack() as stack:
        transfers = [stack.enter_context(rig.tcp(n, n % 3 + 1)) for n in (1, 2, 3)]
        time.sleep(3)
        yield "Three, each sending to the next", kbit(*rates_over(transfers, 10))
        for victim in 1, 3:
            start = time.monotonic()
            rig.network.kill(victim)
            time.sleep(4)
            yield (
                f"Station {victim} is killed",
                f"stalls for {longest_stall(transfers[1], start):.1f} s",
            )
            start = time.monotonic()
            rig.start(victim)
            assert rig.wait_for_traffic(source=victim)
            joined, stall = time.monotonic() - start, longest_stall(transfers[1], start)
            yield (
                "It joins",
                f"stalls for {stall:.1f} s; its first ping returns after {joined:.1f} s",
            )
            transfers[1] = stack.enter_context(rig.tcp(1, 2))
            time.sleep(1)


def moving(picture: str | None = None) -> Rows:
    sent: list[tuple[float, np.ndarray]] = []
    with stations(2, in_pairs=True) as rig, rig.tcp() as transfer:
        time.sleep(1)
        rig.network.tap = lambda now: sent.append((time.monotonic(), sum(now.values())))
        start = time.monotonic()
        yield "Full duplex", kbit(transfer.rate_over(5))
        came, rig.band.others = time.monotonic(), [noise_on(*NOISE)]
        time.sleep(2)
        beside = transfer.rate_over(6)
        went, rig.band.others = time.monotonic(), []
        time.sleep(15)
        after = transfer.rate_over(5)
        seconds = np.arange(start, time.monotonic() - 1)
        rates = [transfer.rate(each, each + 1) for each in seconds]
    times = np.concatenate([np.full(len(samples), at) for at, samples in sent])
    ours = np.concatenate([samples for _, samples in sent])
    subcarriers, middles, density = spectrogram(ours)
    level = density[(NOISE[0] <= subcarriers) & (subcarriers <= NOISE[1])].mean(axis=0)
    when = times[middles]
    before = level[when < came].mean()
    loud = when[level > 10**-3.5 * before]
    fall = decibels(before / level[(when > came + 2) & (when < went)].mean())
    left = loud[loud < went].max() - came
    yield "Noise appears", f"left after {left:.1f} s, {fall:.0f} dB down; {kbit(beside)}"
    yield "It goes", f"back after {loud[loud > went].min() - went:.1f} s; then {kbit(after)}"
    if picture:
        other = noise_on(*NOISE).samples(0, len(ours)) * ((times > came) & (times < went))
        _draw(ours + other, times[-1] - start, rates, picture)


def spectrogram(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Subcarriers, the middle samples, and the density [subcarrier, time]."""
    _, middles, density = signal.spectrogram(
        samples, 1, "blackmanharris", 1024, 0, detrend=False, return_onesided=False
    )
    return np.arange(-512, 512) / 4, middles.astype(int), np.fft.fftshift(density, 0)


def _draw(heard: np.ndarray, seconds: float, rates: list[float], path: str) -> None:
    figure, (waterfall, goodput) = figures.new_figure(2, 1, size=(9, 4.6))
    goodput.get_subplotspec().get_gridspec().set_height_ratios([2, 1])
    density = spectrogram(heard)[2]
    coarse = density[:, : density.shape[1] // 24 * 24].reshape(256, 4, -1, 24).mean(axis=(1, 3))
    extent = 0, seconds, -RATE / 2e3, RATE / 2e3
    waterfall.imshow(
        decibels(coarse / OUR_POWER + 1e-6),
        "magma",
        aspect="auto",
        origin="lower",
        extent=extent,
        vmin=-35,
        vmax=30,
    )
    for time_s, kilohertz, text, colour in (
        (9, 51, "another signal", "black"),
        (9, -50, "our link", "white"),
    ):
        waterfall.text(time_s, kilohertz, text, color=colour, ha="center", va="center")
    waterfall.set(ylabel="Frequency (kHz)", xticklabels=[])
    waterfall.grid(False)
    goodput.stairs(np.array(rates) / 1e3, fill=True, color=figures.colour(0))
    goodput.set(xlabel="Time (s)", ylabel="TCP (kbit/s)", xlim=(0, len(rates)))
    waterfall.set_xlim(0, len(rates))
    figures.save_figure(figure, path)


def meeting() -> Rows:
    for in_pairs in False, True:
        with stations(2, in_pairs=in_pairs) as rig, rig.tcp() as first:
            time.sleep(2)
            alone = first.rate_over(4)
            for number in 3, 4:
                rig.start(number, *["--peer", str(7 - number)] * in_pairs, subnet="10.88.0")
            assert rig.wait_for_traffic(source=3, to="10.88.0.4")
            with rig.tcp(3, 4, "10.88.0") as second:
                time.sleep(3)
                shares = " and ".join(
                    f"{each / alone:.0%}" for each in rates_over([first, second], 8)
                )
            yield (
                f"Two {'pairs in full duplex' if in_pairs else 'networks'} meet",
                f"{shares} of {kbit(alone)}",
            )


def recording(path: str) -> Rows:
    with open_source(path, Settings()) as source:
        samples = np.concatenate(list(source.full_blocks()), axis=1)[0]
    # The level is that of its bursts.
    powers = power(samples)
    samples *= np.sqrt(100 * OUR_POWER / powers[powers > powers.max() / 10].mean())
    looped = OtherSignal(lambda first, count: samples.take(first + np.arange(count), mode="wrap"))
    for in_pairs in True, False:
        with stations(2, in_pairs=in_pairs) as rig, rig.tcp() as transfer:
            rig.band.others = [looped]
            time.sleep(5)
            name = f"{Path(path).name}, {'full' if in_pairs else 'half'} duplex"
            yield name, kbit(transfer.rate_over(8))


def main(*words: str) -> None:
    if reason := why_no_namespace():
        sys.exit(reason)
    picture = next((word for word in words if word.endswith(".png")), None)
    cases = {"two": two(), "three": three(), "moving": moving(picture), "meeting": meeting()}
    chosen = [cases.get(word) or recording(word) for word in words if word != picture]
    print("| Case | Result |\n|---|---|")
    for rows in chosen or cases.values():
        for case, result in rows:
            print(f"| {case} | {result} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
