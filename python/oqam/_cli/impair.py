"""gr_oqam channel"""

import argparse
import itertools
from collections.abc import Iterator

import numpy as np

from .. import _checks, _native
from .._arrays import ComplexArray, finite, power
from .._channel.fading import FadingChannel, settings_of
from .._channel.radio import EmulatedRadio, saturated
from .._files.recording_reader import CHUNK_SAMPLES, Recording, open_recording
from .._files.recording_writer import create_recording
from .._framing.frame_format import FrameFormat
from .._modem.description import described_format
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
_LEVEL_BLOCK = 256
_MAX_SILENCE = 2**24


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
    radio.add_argument("--adc-bits", type=int, metavar="BITS", help="round, and clip at ±1")
    radio.add_argument(
        "--drop-every", type=int, metavar="SAMPLES", help="lose 1000 samples this often"
    )
    interference.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    delay = _checks.integer("--delay", arguments.delay, 0, 2**31)
    snr = (
        np.inf
        if arguments.snr == np.inf
        else 10 ** (_checks.number("--snr", arguments.snr, -100, 300) / 10)
    )
    with open_recording(arguments.input, arguments.sample_type, arguments.tx_antennas) as recording:
        rate = (
            (recording.sample_rate or options.PAPER_SAMPLE_RATE)
            if arguments.sample_rate is None
            else arguments.sample_rate
        )
        receivers = recording.antennas if arguments.rx_antennas is None else arguments.rx_antennas
        radio = EmulatedRadio(
            antennas=receivers, seed=arguments.seed, **options.given(arguments, *_RADIO)
        )
        # Full chunks, so that the noise level does not depend on how a pipe delivers the input.
        chunks = (
            recording.sample_type.decode(chunk, recording.antennas)
            for chunk in recording.full_chunks()
        )
        silence, first = _first_sound(chunks)
        symbol_energy = _symbol_energy(recording, first)
        power_per_antenna = symbol_energy * _occupied_share(recording)
        radio.set_interferers(
            interference.interferers_from(arguments, power_per_antenna * recording.antennas)
        )
        saturation = interference.saturation_from(arguments, power_per_antenna)
        channel = FadingChannel(
            arguments.channel,
            rate,
            tx_antennas=recording.antennas,
            rx_antennas=receivers,
            noise_variance=symbol_energy / snr,
            seed=arguments.seed,
            **options.fading_from(arguments),
        )
        # The level changes here, so the transmitter's symbol energy no longer holds.
        fields = {
            key: value for key, value in recording.metadata.items() if key.startswith("oqam:")
        }
        fields.pop("oqam:symbol_energy", None)
        inputs = (*recording.paths, *options.input_files(arguments))
        with create_recording(arguments.output, receivers, rate, fields, inputs) as output:
            # One channel for the whole recording: apply() would draw another for each chunk.
            fading = _native.FadingChannel(settings_of(channel))
            for chunk in itertools.chain(
                _zeros(recording.antennas, delay + silence), [first], chunks
            ):
                sent = saturated(chunk, saturation) if saturation else chunk
                output.write(radio.apply(fading.process(sent, drain=False)))
            output.write(radio.apply(fading.process(first[:, :0], drain=True), last=True))
    return 0


def _zeros(antennas: int, count: int) -> Iterator[ComplexArray]:
    for start in range(0, count, CHUNK_SAMPLES):
        yield np.zeros((antennas, min(CHUNK_SAMPLES, count - start)), np.complex64)


def _first_sound(chunks: Iterator[ComplexArray]) -> tuple[int, ComplexArray]:
    """How many silent samples lead, and the two chunks that follow them."""
    silence = 0
    for chunk in chunks:
        if finite(chunk).any() or silence > _MAX_SILENCE:
            return silence, np.concatenate([chunk, *itertools.islice(chunks, 1)], axis=1)
        silence += chunk.shape[1]
    raise ValueError("the recording is empty or silent, so an SNR has no meaning for it")


def _symbol_energy(recording: Recording, samples: ComplexArray) -> float:
    """From the metadata, or else from the median power while the signal is on."""
    if "oqam:symbol_energy" in recording.metadata:
        return _checks.number(
            "oqam:symbol_energy", recording.metadata["oqam:symbol_energy"], 0, 1e30
        )
    levels = power(finite(samples).astype(complex)).mean(axis=0)
    blocks = np.array(
        [block.mean() for block in np.array_split(levels, max(1, len(levels) // _LEVEL_BLOCK))]
    )
    return float(np.median(blocks[blocks >= blocks.mean() / 4])) / _occupied_share(recording)


def _occupied_share(recording: Recording) -> float:
    waveform = (described_format(recording.metadata) or FrameFormat()).waveform
    return len(waveform.active) / waveform.subcarriers
