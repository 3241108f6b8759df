"""The flags of sources and sinks. Each reaches them as the field of Settings that has its name."""

import argparse
from dataclasses import fields
from typing import Any

from .._samples import Settings, is_radio
from . import options

_RADIO = "soapy:ARGUMENTS for a radio, such as soapy:driver=hackrf"
_RADIO_SETTINGS = ("frequency", "tx_gain", "rx_gain", "tx_port", "rx_port")


def add_source(parser: argparse.ArgumentParser, antennas_flag: str) -> None:
    parser.add_argument(
        "input",
        metavar="IN",
        help="raw samples, SigMF (a pair, archive or collection), stereo WAV, a File Meta Sink's "
        f"file, - for standard input, or {_RADIO}",
    )
    group = parser.add_argument_group("how IN is read")
    add_passband(group)
    group.add_argument(
        "--sample-type",
        metavar="TYPE",
        help="cf32, ci16, ci8, cu8, ci24, sc16q11 and more, with _be for big-endian; overrides the "
        "metadata and the ending",
    )
    group.add_argument(
        antennas_flag, dest="antennas", type=int, metavar="N", help="interleaved in a raw input"
    )
    group.add_argument("--seconds", type=float, help="stop after so much of it")
    group.add_argument("--swap-iq", action="store_true", help="for a mirrored spectrum")
    group.add_argument(
        "--q-delay", type=int, default=0, metavar="SAMPLES", help="how late Q is; negative if early"
    )


def add_sink(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "output",
        metavar="OUT",
        help="SigMF if it ends in .sigmf-meta, .sigmf-data or .sigmf; integers if in .ci16, .ci8 "
        "or .cu8; else raw cf32; - for standard output; " + _RADIO,
    )


def add_passband(group: Any) -> None:
    group.add_argument(
        "--passband",
        metavar="LOW..HIGH",
        help="sound: a real signal in this band, in Hz, as WAV or raw; at 48 kHz unless the WAV or "
        "--sample-rate says otherwise",
    )


def add_endless(group: Any) -> None:
    for flag, meaning in ("--air-in", "that are heard"), ("--air-out", "to send, silence included"):
        group.add_argument(
            flag,
            required=True,
            metavar="PATH",
            help=f"cf32 samples {meaning}: a FIFO, a pipe, -, or {_RADIO}",
        )


def add_radio(parser: argparse.ArgumentParser, *sides: str) -> Any:
    """sides: tx, rx or both."""
    group = parser.add_argument_group("radio")
    group.add_argument("--frequency", type=float, metavar="HZ", help="of the carrier; required")
    for side in sides:
        usual = "its lowest" if side == "tx" else "the middle of its range"
        group.add_argument(f"--{side}-gain", type=float, metavar="DB", help=f"default {usual}")
        group.add_argument(f"--{side}-port", metavar="NAME", help="the antenna's connector")
    return group


def add_sample_rate(group: Any, otherwise: str = "") -> None:
    meaning = "; ".join(filter(None, ["of a radio, by default 1e6", otherwise]))
    group.add_argument("--sample-rate", type=float, metavar="HZ", help=meaning)


def settings_from(arguments: argparse.Namespace) -> Settings:
    names = options.given(arguments, "input", "output", "air_in", "air_out").values()
    unused = options.given(arguments, *_RADIO_SETTINGS)
    if unused and not any(map(is_radio, names)):
        flag = next(iter(unused)).replace("_", "-")
        raise ValueError(f"--{flag} is for a radio, and none is named; write {_RADIO}")
    return Settings(**options.given(arguments, *(field.name for field in fields(Settings))))
