"""gr_oqam channel"""

import argparse
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import _checks, _native
from .._arrays import ComplexArray, decibels
from .._console import rate_text, say
from .._link.description import described_format
from .._outputs import is_stream
from .._propagation.fading import FadingChannel, settings_of
from .._propagation.radio import EmulatedRadio, saturated
from .._propagation.signal_level import SignalLevel, measure_level
from .._samples import BLOCK_SAMPLES, Passband, Source, open_sink, open_source
from . import interference, options, sample_flags

_RADIO = (
    "clock_ppm",
    "cfo",
    "cfo_drift",
    "cfo_steps",
    "phase_noise",
    "iq_gain_db",
    "iq_phase_degrees",
    "gain_db",
    "gain_steps",
    "dc",
    "adc_bits",
    "drop_every",
    "slips",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sample_flags.add_source(parser, "--tx-antennas")
    sample_flags.add_sink(parser)
    sample_flags.add_radio(parser, "tx", "rx")
    group = options.add_fading(parser, "veh-a")
    options.add_snr(group)
    group.add_argument(
        "--rx-antennas", type=int, metavar="N", help="default as many as the input has"
    )
    group.add_argument(
        "--delay", type=int, default=0, metavar="SAMPLES", help="noise before the signal"
    )
    radio = parser.add_argument_group("the receiving radio")
    radio.add_argument("--cfo", type=float, help="carrier offset, in cycles per sample")
    radio.add_argument("--cfo-drift", type=float, metavar="CFO", help="its growth with each sample")
    radio.add_argument("--clock-ppm", type=float, metavar="PPM", help="sample clock offset")
    radio.add_argument("--phase-noise", type=float, metavar="RADIANS", help="RMS step per sample")
    radio.add_argument("--iq-gain-db", type=float, metavar="DB")
    radio.add_argument("--iq-phase-degrees", type=float, metavar="DEGREES")
    radio.add_argument("--gain-db", type=float, metavar="DB")
    radio.add_argument("--dc", type=complex, help="such as 0.1+0.05j")
    radio.add_argument(
        "--adc-bits",
        type=int,
        metavar="BITS",
        help="round, and clip at ±1; without it, an integer output is scaled to fit",
    )
    radio.add_argument(
        "--drop-every", type=int, metavar="SAMPLES", help="lose 1000 samples this often"
    )
    events = parser.add_argument_group(
        "faults at a place, which counts samples from 0, with --delay; each may be repeated"
    )
    for flag, name, value, text in (
        ("--slip", "slips", "COUNT", "lose so many samples; if negative, repeat the last ones"),
        ("--cfo-step", "cfo_steps", "CFO", "add to the carrier offset from there on"),
        ("--gain-step", "gain_steps", "DB", "add to the gain from there on"),
    ):
        events.add_argument(
            flag, dest=name, type=_event, action="append", metavar=f"PLACE,{value}", help=text
        )
    interference.add_arguments(parser)


def _event(text: str) -> tuple[float, float]:
    try:
        place, value = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} must be a place and a value, with a comma between them"
        ) from None
    return place, value


def run(arguments: argparse.Namespace) -> int:
    delay = _checks.integer("--delay", arguments.delay, 0, 2**31)
    if arguments.snr != math.inf:
        _checks.number("--snr", arguments.snr, -100, 300)
    settings = sample_flags.settings_from(arguments)
    with open_source(arguments.input, settings) as source:
        if source.is_radio and not (settings.seconds or is_stream(arguments.output)):
            raise ValueError("a radio's samples never end; give --seconds")
        rate, senders = source.sample_rate, source.antennas
        receivers = senders if arguments.rx_antennas is None else arguments.rx_antennas
        radio = EmulatedRadio(antennas=receivers, seed=arguments.seed, **_faults(arguments))
        channel = partial(
            FadingChannel,
            arguments.channel,
            rate or options.PAPER_SAMPLE_RATE,
            tx_antennas=senders,
            rx_antennas=receivers,
            seed=arguments.seed,
            **options.fading_from(arguments),
        )
        channel()  # A wrong flag is refused before the wait for a signal.
        # The level changes here, so the transmitter's symbol energy no longer holds.
        fields = {key: value for key, value in source.metadata.items() if key.startswith("oqam:")}
        fields.pop("oqam:symbol_energy", None)
        inputs = (*source.paths, *options.input_files(arguments))
        with open_sink(
            arguments.output,
            # A radio must send at the rate of what it is given. Sound has set its own.
            replace(source.settings, sample_rate=source.settings.sample_rate or rate),
            rate,
            antennas=receivers,
            metadata=fields,
            inputs=inputs,
        ) as sink:
            level, blocks = _level_and_samples(source)
            radio.set_interferers(interference.interferers_from(arguments, level.power * senders))
            saturation = interference.saturation_from(arguments, level.power)
            noise = level.symbol_energy / 10 ** (arguments.snr / 10)
            faded = channel(noise_variance=max(0.0, noise - level.noise_variance))
            blocks = itertools.chain(_zeros(senders, delay), blocks)
            sent = (saturated(each, saturation) if saturation else each for each in blocks)
            heard = _heard(sent, faded, radio, senders)
            if arguments.adc_bits is None:
                heard_noise = noise * 10 ** ((arguments.gain_db or 0) / 10)
                heard = sink.scaled_to_fit(heard, heard_noise, arguments.gain_db is None)
            say(_description(level, noise, rate))
            for samples in heard:
                sink.write(samples)
    return 0


def _faults(arguments: argparse.Namespace) -> dict[str, Any]:
    faults = options.given(arguments, *_RADIO)
    if arguments.passband and arguments.clock_ppm:
        # A sound card has no other oscillator, so its clock moves the carrier too.
        band = Passband.from_text(arguments.passband)
        shift = -arguments.clock_ppm * 1e-6 * band.centre / band.baseband_rate
        faults["cfo"] = faults.get("cfo", 0) + shift
    return faults


def _level_and_samples(source: Source) -> tuple[SignalLevel, Iterator[ComplexArray]]:
    """What the metadata does not say is measured, by reading ahead."""
    described = described_format(source.metadata)
    width = described and len(described.waveform.active) / described.waveform.subcarriers
    if width and (stated := source.metadata.get("oqam:symbol_energy")) is not None:
        energy = _checks.number("oqam:symbol_energy", stated, 1e-30, 1e30)
        return SignalLevel(energy * width, width), source.full_blocks()
    ahead, blocks = source.read_twice()
    level = measure_level(_searched(ahead, source.most_ahead))
    if level is None:
        raise ValueError("the recording is empty or silent, so an SNR has no meaning for it")
    return replace(level, width=width or level.width), blocks


def _searched(blocks: Iterator[ComplexArray], most: int) -> Iterator[ComplexArray]:
    yield from itertools.islice(blocks, most // BLOCK_SAMPLES)
    if next(blocks, None) is not None:
        say(f"warning: no burst ended in the first {most} samples; the level is theirs")


def _description(level: SignalLevel, noise: float, rate: float | None) -> str:
    text = (
        f"the signal is at {float(decibels(level.power)):.1f} dBFS, and fills {level.width:.1%} of "
        + (rate_text(rate) if rate else "the band; its rate is not known, so fading takes 5.6 MS/s")
    )
    if level.noise_variance > noise > 0:
        own_db = float(decibels(level.symbol_energy / level.noise_variance))
        text += f"\nwarning: its own Es/N0 is only {own_db:.1f} dB, so no noise is added"
    return text


def _zeros(antennas: int, count: int) -> Iterator[ComplexArray]:
    for start in range(0, count, BLOCK_SAMPLES):
        yield np.zeros((antennas, min(BLOCK_SAMPLES, count - start)), np.complex64)


def _heard(
    sent: Iterable[ComplexArray], channel: FadingChannel, radio: EmulatedRadio, senders: int
) -> Iterator[ComplexArray]:
    # One channel for the whole recording: apply() would draw another for each block.
    fading = _native.FadingChannel(settings_of(channel))
    for block in sent:
        yield radio.apply(fading.process(block, drain=False))
    yield radio.apply(fading.process(np.zeros((senders, 0), np.complex64), drain=True), last=True)
