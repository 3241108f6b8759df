"""The flags of sources and sinks. Each reaches them as the field of Settings that has its name."""

import argparse
from dataclasses import fields
from typing import Any

from .._samples import Settings
from . import options


def add_source(parser: argparse.ArgumentParser, antennas_flag: str) -> None:
    parser.add_argument(
        "input",
        metavar="IN",
        help="raw samples, SigMF (a pair, archive or collection), stereo WAV, a File Meta Sink's "
        "file, or - for standard input",
    )
    group = parser.add_argument_group("how IN is read")
    group.add_argument(
        "--sample-type",
        metavar="TYPE",
        help="cf32, ci16, ci8, cu8, ci24, sc16q11 and more, with _be for big-endian; overrides the "
        "metadata and the ending",
    )
    group.add_argument(
        antennas_flag, dest="antennas", type=int, metavar="N", help="interleaved in a raw input"
    )
    group.add_argument("--swap-iq", action="store_true", help="for a mirrored spectrum")
    group.add_argument(
        "--q-delay", type=int, default=0, metavar="SAMPLES", help="how late Q is; negative if early"
    )


def add_sink(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "output",
        metavar="OUT",
        help="SigMF if it ends in .sigmf-meta, .sigmf-data or .sigmf; integers if in .ci16, .ci8 "
        "or .cu8; else raw cf32; - for standard output",
    )


def add_endless(group: Any) -> None:
    for flag, meaning in ("--air-in", "that are heard"), ("--air-out", "to send, silence included"):
        group.add_argument(
            flag, required=True, metavar="PATH", help=f"a FIFO, a pipe or -: cf32 samples {meaning}"
        )


def settings_from(arguments: argparse.Namespace) -> Settings:
    return Settings(**options.given(arguments, *(field.name for field in fields(Settings))))
