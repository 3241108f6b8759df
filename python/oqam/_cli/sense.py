"""gr_oqam sense"""

import argparse
from dataclasses import replace

import numpy as np

from .._arrays import decibels, finite
from .._console import say
from .._framing.frame_format import FrameFormat
from .._plots import figures
from .._samples import is_radio, open_source
from .._sensing import Sensor, Spectrum
from . import options, sample_flags

_RADIO_SECONDS = 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It listens to a radio for 1 s, or --seconds. Exits with 1 if nothing is free."
    sample_flags.add_source(parser, "--rx-antennas")
    parser.add_argument("--plot", metavar="FILE", help="the spectrum, as .png, .pdf or .svg")
    parser.add_argument(
        "--threshold-db", type=float, default=6, metavar="DB", help="above the noise; default 6"
    )
    parser.add_argument(
        "--guard", type=int, default=1, metavar="N", help="left beside each busy one; default 1"
    )
    radio = sample_flags.add_radio(parser, "rx")
    sample_flags.add_sample_rate(radio, "of a recording, for the plot")
    options.add_waveform(parser, FrameFormat().waveform)


def run(arguments: argparse.Namespace) -> int:
    waveform = options.waveform_from(arguments, FrameFormat().waveform)
    sensor = Sensor(waveform, arguments.threshold_db, arguments.guard, None)
    settings = sample_flags.settings_from(arguments)
    if is_radio(arguments.input):
        settings = replace(settings, seconds=settings.seconds or _RADIO_SECONDS)
    with open_source(arguments.input, settings) as source:
        if arguments.plot:
            figures.check_figure(arguments.plot, *source.paths, *options.input_files(arguments))
        spectrum = sensor.sense_stream(map(finite, source.likely_blocks()))
    if arguments.plot:
        _plot(spectrum, source.sample_rate, arguments.plot)
    floor = f"the noise is at {float(decibels(spectrum.noise_floor)):.0f} dBFS"
    say(f"{len(spectrum.active)} of {len(waveform.active)} subcarriers are free; {floor}")
    if spectrum.ranges:
        print(spectrum.ranges)
    return int(not spectrum.ranges)


def _plot(spectrum: Spectrum, sample_rate: float | None, path: str) -> None:
    figure, [panel] = figures.new_figure(size=(9, 4))
    count = len(spectrum.power)
    subcarriers = np.arange(count) - count // 2
    panel.plot(subcarriers, decibels(np.fft.fftshift(spectrum.power)), color=figures.colour(0))
    panel.axhline(decibels(spectrum.noise_floor), color=figures.colour(6), ls="--", label="noise")
    edges, is_free = np.repeat(subcarriers, 2), np.repeat(np.isin(subcarriers, spectrum.active), 2)
    panel.fill_between(
        edges + np.tile([-0.5, 0.5], count), 0, 1, where=is_free, label="free", lw=0, alpha=0.2,
        color=figures.colour(2), transform=panel.get_xaxis_transform(),
    )  # fmt: skip
    panel.set(xlabel="Subcarrier", ylabel="Mean power (dBFS)", xlim=subcarriers[[0, -1]])
    panel.legend()
    if sample_rate:
        spacing = sample_rate / count / 1e3
        top = panel.secondary_xaxis("top", functions=(lambda k: k * spacing, lambda f: f / spacing))
        top.set_xlabel("From the carrier (kHz)")
    figures.save_figure(figure, path)
