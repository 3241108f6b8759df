"""gr_oqam tx"""

import argparse
import contextlib
import sys

import numpy as np

from .. import _checks
from .._link.description import describe
from .._link.formats import DEFAULT_VERSION
from .._link.transmitter import Transmitter
from .._outputs import STANDARD_STREAM
from .._samples.recording_writer import create_recording
from .._transfer import pieces as transfer
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="any file, or - for standard input")
    parser.add_argument(
        "output",
        metavar="OUT",
        help="SigMF if it ends in .sigmf-meta, .sigmf-data or .sigmf; integers if in .ci16, .ci8 "
        "or .cu8; else raw cf32; - for standard output",
    )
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
        default=options.PAPER_SAMPLE_RATE,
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
    rate = _checks.number("--sample-rate", arguments.sample_rate, 1, 1e12)
    antennas = frame_format.tx_antennas
    gap = np.zeros((antennas, _checks.integer("--gap", arguments.gap, 0, 2**22)), np.complex64)
    fields = {**describe(frame_format, version), "oqam:symbol_energy": transmitter.symbol_energy}
    inputs = (arguments.input, *options.input_files(arguments))
    is_piped = arguments.input == STANDARD_STREAM
    packets = 0
    with (
        contextlib.nullcontext(sys.stdin.buffer)
        if is_piped
        else open(arguments.input, "rb") as source,
        create_recording(arguments.output, antennas, rate, fields, inputs) as recording,
    ):
        recording.write(gap)
        for piece in transfer.pieces(source, piece_bytes, version):
            recording.write(transmitter.modulate(piece.payload()), f"packet {packets}")
            recording.write(gap)
            packets += 1
    duration = f"{recording.samples / rate:.3g} s at {rate / 1e6:g} MS/s"
    print(f"{packets} packet(s) in {recording.samples} samples, {duration}", file=sys.stderr)
    return 0
