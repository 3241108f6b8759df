"""The flags of the measuring commands. Each has those that can change its result."""

import argparse
from typing import Any

from .._equalization.equalizers import EQUALIZERS
from .._estimation.estimators import ESTIMATORS
from .._framing.frame_format import link_waveform
from .._framing.preambles import PREAMBLES
from .._values import parse_value
from .._waveform.waveform import Waveform
from . import options

_OF_THE_PAPER = ("nmse", "ber", "bler")
_OF_THE_SENDER = ("papr", "psd")
_COUNTED = {
    "ber": "bit errors, from 50 frames or more",
    "bler": "block errors",
    "per": "lost packets",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    command = parser.get_default("command")
    _add_methods(parser, command)
    parser.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="a list or range, such as overlap=2,4 or doppler=0:100:400, for any setting below, "
        "an option or part of the methods, or the seed. Repeat it for more axes",
    )
    parser.add_argument("--csv", metavar="FILE")
    parser.add_argument("--plot", metavar="FILE", help=".png, .pdf or .svg")
    add_scenario(parser, command)
    running = options.add_workers(parser, trials=1000)
    if command in _OF_THE_SENDER:
        running.add_argument("--seed", type=int, default=0)
    running.add_argument(
        "--checkpoint",
        metavar="FILE",
        help="keep finished work here; by default it is kept only until the run ends",
    )
    if counted := _COUNTED.get(command):
        running.add_argument("--errors", type=int, help=f"stop a point at this many {counted}")


def add_scenario(parser: argparse.ArgumentParser, command: str) -> None:
    options.add_waveform(parser, Waveform() if command in _OF_THE_PAPER else link_waveform())
    _add_frame(parser, command)
    if command in (*_OF_THE_PAPER, *_OF_THE_SENDER):
        _add_precoding(parser, command)
    if command not in _OF_THE_SENDER:
        _add_channel(parser, command)
    _add_radio(parser, command)


def _add_methods(parser: argparse.ArgumentParser, command: str) -> None:
    usual = {
        "nmse": "iam-r,iam-c,e-iam-c,cp-ofdm",
        "bler": "oqam:lmmse,cp-ofdm:lmmse",
        "per": "low-papr",
    }
    usual["ber"] = usual["nmse"]
    oracle = {"nmse": ", bound, crb", "ber": ", perfect", "bler": ", perfect"}.get(command, "")
    parser.epilog = f"Preambles: {', '.join(PREAMBLES)}; oqam stands for low-papr:exact. "
    if command != "per":
        parser.epilog += "Baselines, which take +prefix=SAMPLES: cp-ofdm, wola, f-ofdm. "
    parser.add_argument(
        "--method",
        help="a list of preamble[:estimator[:equalizer]][+option=value]; default "
        + usual.get(command, "oqam"),
    )
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE",
        help="a Python file whose functions and classes --method may name",
    )
    if command in usual:
        parser.epilog += (
            f"Estimators: {', '.join(ESTIMATORS)}{oracle}. Equalizers: {', '.join(EQUALIZERS)}."
        )
        snrs = "Es/N0; default 0:2:20" if command in ("bler", "per") else "default 0:5:40"
        parser.add_argument("--snr", metavar="DB", help=f"a list, or first:step:last; {snrs}")
    if command in _OF_THE_PAPER:
        parser.add_argument(
            "--power",
            metavar="RULE",
            help="output, input, energy, peak or data (Es/N0); default "
            f"{'output' if command == 'nmse' else 'data'}. GRC's blocks count as data does",
        )


def _add_frame(parser: argparse.ArgumentParser, command: str) -> None:
    frame = parser.add_argument_group("frame and receiver")
    if command in ("bler", "per"):
        options.add_coding(frame, has_versions=command == "per")
        frame.add_argument("--payload-bytes", type=int, metavar="N", help="default 1500")
    else:
        frame.add_argument("--modulation", help="of the data; default qpsk")
        frame.add_argument(
            "--data-symbols", type=int, metavar="N", help="per frame; default 4 K + 4"
        )
    if command == "per":
        frame.add_argument(
            "--no-second-pass",
            dest="second_pass",
            action="store_false",
            help="do not read a damaged frame again",
        )
    else:
        frame.add_argument("--midamble-period", type=int, metavar="SYMBOLS")
        frame.add_argument(
            "--tail", type=int, metavar="SAMPLES", help="of ramp to keep at each end"
        )
        frame.add_argument("--tail-method", metavar="NAME", help="virtual (default) or truncate")
    frame.add_argument("--preamble-gain", type=float, metavar="GAIN", help="default 1")
    frame.add_argument("--no-leading-guard", dest="leading_guard", action="store_false")
    frame.add_argument(
        "--extra-guards", type=int, metavar="N", help="between the repeats of a MIMO preamble"
    )
    if command in (*_OF_THE_PAPER, "per"):
        frame.add_argument(
            "--channel-length", type=int, metavar="TAPS", help="for each method that takes one"
        )
    if command in _OF_THE_PAPER:
        frame.add_argument(
            "--estimate-noise",
            dest="known_noise",
            action="store_false",
            help="do not tell estimators the noise variance",
        )


def _add_precoding(parser: argparse.ArgumentParser, command: str) -> None:
    group = parser.add_argument_group(
        "pilots, spreading and transmit diversity",
        "Each may also be an option of one method, as in oqam+spreading=pruned-dft.",
    )
    for flag, kind, unit, meaning in (
        ("--pilots", str, "KIND", "auxiliary or coded: scattered pilots, for mmse-2d"),
        ("--pilot-pattern", str, "NAME", "diamond (default) or rectangular"),
        ("--pilot-spacing", int, "N", "subcarriers from one pilot of a row to the next; default 6"),
        ("--pilot-period", int, "N", "OQAM symbols from one row to the next; default 8"),
        ("--auxiliaries", int, "N", "1 to 4 for each auxiliary pilot; default 2"),
        ("--spreading", str, "KIND", "pruned-dft for low peaks, or hadamard for the equalizer ml"),
        ("--block-symbols", int, "N", "over which hadamard spreads; default 16"),
        ("--guard-symbols", int, "N", "between its blocks; by default what the prototype needs"),
    ):
        group.add_argument(flag, type=kind, metavar=unit, help=meaning)
    if command in _OF_THE_PAPER:
        group.add_argument("--mimo", metavar="MODE", help="multiplexing (default) or alamouti")


def _add_channel(parser: argparse.ArgumentParser, command: str) -> None:
    channel = options.add_fading(parser, "veh-a")
    channel.add_argument(
        "--channel-taps",
        type=_taps,
        metavar="TAPS",
        help="in place of --channel: a list such as [1,0.5j], or a file",
    )
    channel.add_argument("--speed-kmh", type=float, metavar="KMH", help="in place of --doppler")
    channel.add_argument("--carrier-hz", type=float, metavar="HZ", help="for --speed-kmh")
    if command != "sir":
        channel.add_argument("--antennas", metavar="TXxRX", help="default 1x1")
    channel.add_argument(
        "--neighbor-db",
        type=float,
        metavar="DB",
        help="an unsynchronised signal on the unused subcarriers, so much stronger on each",
    )
    channel.add_argument(
        "--neighbor-guard", type=int, metavar="N", help="empty subcarriers before it; default 1"
    )


def _add_radio(parser: argparse.ArgumentParser, command: str) -> None:
    radio = parser.add_argument_group("radio")
    radio.add_argument(
        "--saturation",
        type=float,
        metavar="DB",
        help="back-off: the sender's amplifier gives at most so much more than the mean power",
    )
    if command in _OF_THE_SENDER:
        return
    for flag, kind, unit, meaning in (
        ("--timing-error", float, "SAMPLES", "how late the receiver starts; may be fractional"),
        ("--cfo", float, "CYCLES", "carrier offset per sample; 1/M is one subcarrier"),
        ("--phase-noise", float, "RAD", "the RMS step of the carrier's phase per sample"),
        ("--clock-ppm", float, "PPM", "how much faster the receiver samples"),
        ("--iq-gain-db", float, "DB", "of the receiver's Q against its I"),
        ("--iq-phase-degrees", float, "DEGREES", "of the same"),
        ("--dc", complex, "LEVEL", "where the data has an RMS of 0.25"),
        ("--adc-bits", int, "N", "of a converter whose full scale is 1 on that scale"),
    ):
        radio.add_argument(flag, type=kind, metavar=unit, help=meaning)


def _taps(text: str) -> Any:
    value = parse_value(text)
    return [value] if isinstance(value, int | float | complex) else value
