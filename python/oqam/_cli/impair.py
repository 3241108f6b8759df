"""gr_oqam channel"""

import argparse
import contextlib
import itertools
import math
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from .. import _checks, _native
from .. import _outputs as outputs
from .._arrays import ComplexArray, decibels, finite
from .._link.description import described_format
from .._propagation.fading import FadingChannel, settings_of
from .._propagation.radio import EmulatedRadio, saturated
from .._propagation.signal_level import SignalLevel, measure_level
from .._samples.recording_reader import CHUNK_SAMPLES, Recording, open_recording
from .._samples.recording_writer import create_recording
from .._samples.sample_types import cannot_be_floats, sample_type_by_ending
from .._transfer.reception import say
from . import interference, options

_RADIO = (
    "clock_ppm",
    "cfo",
    "phase_noise",
    "iq_gain_db",
    "iq_phase_degrees",
    "gain_db",
    "dc",
    "adc_bits",
    "drop_every",
)
# How far the signal is sought. What a pipe gives until then waits in memory.
_SEARCHED_IN_PIPE, _SEARCHED_IN_FILE = 2**24, 2**28
_INTEGER_PEAK = 0.9


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="a recording, as rx takes it")
    parser.add_argument("output", metavar="OUT", help="a recording, as tx writes it")
    parser.add_argument(
        "--sample-type",
        metavar="TYPE",
        help="of the input, as for rx; overrides its metadata and its ending",
    )
    group = options.add_fading(parser, "veh-a")
    group.add_argument(
        "--snr",
        type=float,
        default=25,
        metavar="DB",
        help="mean Es/N0; inf for no noise; default 25",
    )
    group.add_argument("--tx-antennas", type=int, metavar="N", help="interleaved in a raw input")
    group.add_argument(
        "--rx-antennas", type=int, metavar="N", help="default as many as the input has"
    )
    group.add_argument(
        "--delay", type=int, default=0, metavar="SAMPLES", help="noise before the signal"
    )
    radio = parser.add_argument_group("the receiving radio")
    radio.add_argument("--cfo", type=float, help="carrier offset, in cycles per sample")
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
    interference.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    delay = _checks.integer("--delay", arguments.delay, 0, 2**31)
    if arguments.snr != math.inf:
        _checks.number("--snr", arguments.snr, -100, 300)
    with _opened(arguments) as recording:
        inputs = (*recording.paths, *options.input_files(arguments))
        outputs.check_output(arguments.output, *inputs)
        rate = recording.sample_rate if arguments.sample_rate is None else arguments.sample_rate
        receivers = recording.antennas if arguments.rx_antennas is None else arguments.rx_antennas
        radio = EmulatedRadio(
            antennas=receivers, seed=arguments.seed, **options.given(arguments, *_RADIO)
        )
        channel = partial(
            FadingChannel,
            arguments.channel,
            options.PAPER_SAMPLE_RATE if rate is None else rate,
            tx_antennas=recording.antennas,
            rx_antennas=receivers,
            seed=arguments.seed,
            **options.fading_from(arguments),
        )
        channel()  # A wrong flag is refused before the wait for a signal.
        level, chunks = _level_and_samples(recording, arguments)
        radio.set_interferers(
            interference.interferers_from(arguments, level.power * recording.antennas)
        )
        saturation = interference.saturation_from(arguments, level.power)
        noise = level.symbol_energy / 10 ** (arguments.snr / 10)
        faded = channel(noise_variance=max(0.0, noise - level.noise_variance))
        chunks = itertools.chain(_zeros(recording.antennas, delay), chunks)
        sent = (saturated(chunk, saturation) if saturation else chunk for chunk in chunks)
        heard = _heard(sent, faded, radio, recording.antennas)
        if sample_type_by_ending(arguments.output).step and arguments.adc_bits is None:
            heard = _scaled_to_fit(heard, receivers, arguments, noise)
        # The level changes here, so the transmitter's symbol energy no longer holds.
        fields = {
            key: value for key, value in recording.metadata.items() if key.startswith("oqam:")
        }
        fields.pop("oqam:symbol_energy", None)
        with create_recording(arguments.output, receivers, rate, fields, inputs) as output:
            say(_description(level, noise, rate))
            for chunk in heard:
                output.write(chunk)
    return 0


def _opened(arguments: argparse.Namespace) -> contextlib.AbstractContextManager[Recording]:
    return open_recording(arguments.input, arguments.sample_type, arguments.tx_antennas)


def _samples(recording: Recording) -> Iterator[ComplexArray]:
    # Full chunks, so that the level does not depend on how a pipe delivers the input.
    for chunk in recording.full_chunks():
        yield recording.sample_type.decode(chunk, recording.antennas)


def _level_and_samples(
    recording: Recording, arguments: argparse.Namespace
) -> tuple[SignalLevel, Iterator[ComplexArray]]:
    """What the metadata does not say is measured, by reading ahead."""
    chunks, described = _samples(recording), described_format(recording.metadata)
    width = described and len(described.waveform.active) / described.waveform.subcarriers
    if width and (stated := recording.metadata.get("oqam:symbol_energy")) is not None:
        energy = _checks.number("oqam:symbol_energy", stated, 1e-30, 1e30)
        return SignalLevel(energy * width, width), chunks
    with contextlib.ExitStack() as files:
        if recording.is_live or arguments.input == outputs.STANDARD_STREAM:
            (chunks, ahead), most = itertools.tee(chunks), _SEARCHED_IN_PIPE
        else:
            ahead, most = _samples(files.enter_context(_opened(arguments))), _SEARCHED_IN_FILE
        level = measure_level(_searched(ahead, most, recording, bool(arguments.sample_type)))
    if level is None:
        raise ValueError("the recording is empty or silent, so an SNR has no meaning for it")
    return replace(level, width=width or level.width), chunks


def _searched(
    chunks: Iterator[ComplexArray], most: int, recording: Recording, is_type_given: bool
) -> Iterator[ComplexArray]:
    is_type_sure = is_type_given
    for count, chunk in enumerate(chunks):
        if count * CHUNK_SAMPLES >= most:
            say(f"warning: no burst ended in the first {most} samples; the level is theirs")
            return
        if not is_type_sure and cannot_be_floats(chunk):
            raise ValueError(
                f"{recording.name}: its values cannot be {recording.sample_type.name} samples; "
                "give their type, such as --sample-type ci16 or cu8"
            )
        is_type_sure = is_type_sure or bool(chunk.any())
        yield chunk


def _description(level: SignalLevel, noise: float, rate: float | None) -> str:
    text = (
        f"the signal is at {float(decibels(level.power)):.1f} dBFS, and fills {level.width:.1%} of "
        + (
            f"{rate / 1e6:g} MS/s"
            if rate
            else "the band; its rate is not known, so fading takes 5.6 MS/s"
        )
    )
    if level.noise_variance > noise > 0:
        own_db = float(decibels(level.symbol_energy / level.noise_variance))
        text += f"\nwarning: its own Es/N0 is only {own_db:.1f} dB, so no noise is added"
    return text


def _zeros(antennas: int, count: int) -> Iterator[ComplexArray]:
    for start in range(0, count, CHUNK_SAMPLES):
        yield np.zeros((antennas, min(CHUNK_SAMPLES, count - start)), np.complex64)


def _heard(
    sent: Iterable[ComplexArray], channel: FadingChannel, radio: EmulatedRadio, senders: int
) -> Iterator[ComplexArray]:
    # One channel for the whole recording: apply() would draw another for each chunk.
    fading = _native.FadingChannel(settings_of(channel))
    for chunk in sent:
        yield radio.apply(fading.process(chunk, drain=False))
    yield radio.apply(fading.process(np.zeros((senders, 0), np.complex64), drain=True), last=True)


def _scaled_to_fit(
    chunks: Iterable[ComplexArray], antennas: int, arguments: argparse.Namespace, noise: float
) -> Iterator[ComplexArray]:
    """One gain for all, so the samples wait on the disk until their peak is known."""
    if outputs.is_stream(arguments.output):
        raise ValueError(
            f"{arguments.output} is no file, so it cannot be scaled to fit; add --adc-bits"
        )
    peak = 0.0
    with tempfile.TemporaryFile(dir=Path(arguments.output).parent) as held:
        for chunk in chunks:
            values = np.ascontiguousarray(finite(chunk).T, np.complex64).view(np.float32)
            peak = max(peak, float(np.abs(values).max(initial=0)))
            held.write(values.tobytes())
        gain = _INTEGER_PEAK / peak if peak else 1.0
        if arguments.gain_db is not None:
            gain = min(gain, 1.0)
        say(f"the output is scaled by {20 * math.log10(gain):+.1f} dB, to fit its integers")
        rounding = sample_type_by_ending(arguments.output).step ** 2 / 6
        if rounding > noise * gain**2 * 10 ** ((arguments.gain_db or 0) / 10) / 4 > 0:
            say("warning: their rounding lowers the Es/N0 by more than 1 dB; write a wider type")
        held.seek(0)
        while content := held.read(8 * antennas * CHUNK_SAMPLES):
            yield np.frombuffer(content, np.complex64).reshape(-1, antennas).T * np.float32(gain)
