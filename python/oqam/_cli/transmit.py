"""gr_oqam tx"""

import argparse
import contextlib
import sys
from typing import IO

import numpy as np

from .. import _checks
from .._console import say
from .._link.description import describe
from .._link.formats import DEFAULT_VERSION
from .._link.transmitter import Transmitter
from .._outputs import STANDARD_STREAM
from .._samples import open_sink
from .._transfer import pieces as transfer
from . import options, sample_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="any file, or - for standard input")
    sample_flags.add_sink(parser)
    options.add_coding(parser)
    parser.add_argument(
        "--sender", type=int, metavar="N", help="this station's number in version 2; default 0"
    )
    parser.add_argument(
        "--packet-bytes",
        type=int,
        default=1500,
        metavar="N",
        help="of the file in each packet; default 1500",
    )
    parser.add_argument(
        "--gap",
        type=int,
        default=256,
        metavar="SAMPLES",
        help="silence around each burst; default 256",
    )
    parser.add_argument(
        "--sample-rate",
        type=float,
        metavar="HZ",
        help="for the metadata, and the duration that is printed; default 5.6e6",
    )
    options.add_link_format(parser)


def run(arguments: argparse.Namespace) -> int:
    frame_format = options.link_format_from(arguments)
    coding = options.given(arguments, "modulation", "code_rate", "frame_version", "sender")
    transmitter = Transmitter(frame_format, **coding)
    version = coding.get("frame_version", DEFAULT_VERSION)
    piece_bytes = _checks.integer(
        "--packet-bytes", arguments.packet_bytes, 1, transfer.most_piece_bytes(version)
    )
    settings = sample_flags.settings_from(arguments)
    antennas = frame_format.tx_antennas
    gap = np.zeros((antennas, _checks.integer("--gap", arguments.gap, 0, 2**22)), np.complex64)
    fields = {**describe(frame_format, version), "oqam:symbol_energy": transmitter.symbol_energy}
    inputs = (arguments.input, *options.input_files(arguments))
    packets, samples = 0, gap.shape[1]
    with (
        _opened(arguments.input) as file,
        open_sink(
            arguments.output,
            settings,
            options.PAPER_SAMPLE_RATE,
            antennas=antennas,
            metadata=fields,
            inputs=inputs,
        ) as sink,
    ):
        sink.write(gap)
        for piece in transfer.pieces(file, piece_bytes, version):
            burst = transmitter.modulate(piece.payload())
            sink.write_burst(burst)
            sink.write(gap)
            packets, samples = packets + 1, samples + burst.shape[1] + gap.shape[1]
    assert sink.sample_rate
    duration = f"{samples / sink.sample_rate:.3g} s at {sink.sample_rate / 1e6:g} MS/s"
    say(f"{packets} packet(s) in {samples} samples, {duration}")
    return 0


def _opened(path: str) -> contextlib.AbstractContextManager[IO[bytes]]:
    return contextlib.nullcontext(sys.stdin.buffer) if path == STANDARD_STREAM else open(path, "rb")
