"""gr_oqam tx"""

import argparse
import contextlib
import io
import os
import select
import sys
import time
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from .. import _checks
from .._console import rate_text, say
from .._link.crest import checked_crest_db
from .._link.description import describe
from .._link.formats import DEFAULT_VERSION
from .._link.transmitter import Transmitter
from .._outputs import STANDARD_STREAM, is_stream
from .._samples import Sink, is_radio, open_sink
from .._transfer import pieces as transfer
from . import options, sample_flags

_RADIO_REPAIR = 0.15
_LINE_SECONDS = 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="any file, or - for standard input")
    sample_flags.add_sink(parser)
    sample_flags.add_passband(parser)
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
        "--crest-db",
        type=float,
        metavar="DB",
        help="hold the peaks so far above the mean, such as 6",
    )
    sending = parser.add_argument_group("how IN is sent")
    sending.add_argument(
        "--repair",
        type=float,
        metavar="SHARE",
        help=f"more packets, to make up for lost ones: {_RADIO_REPAIR} on a radio, else 0",
    )
    sending.add_argument(
        "--repeat",
        type=int,
        nargs="?",
        const=0,
        metavar="N",
        help="N passes, or until it is stopped",
    )
    sending.add_argument("--raw", action="store_true", help="as it comes, for rx --raw")
    radio = sample_flags.add_radio(parser, "tx")
    sample_flags.add_sample_rate(radio, "of a recording, by default 5.6e6")
    options.add_link_format(parser)


def run(arguments: argparse.Namespace) -> int:
    frame_format = options.link_format_from(arguments)
    coding = options.given(arguments, "modulation", "code_rate", "frame_version", "sender")
    crest_db = checked_crest_db(arguments.crest_db, "--crest-db")
    transmitter = Transmitter(frame_format, **coding, crest_db=crest_db)
    version = coding.get("frame_version", DEFAULT_VERSION)
    if arguments.raw and options.given(arguments, "repair", "repeat"):
        raise ValueError("--repair and --repeat are for a file; --raw sends each byte once")
    if arguments.repeat:
        _checks.integer("--repeat", arguments.repeat, 1, transfer.MAX_PASSES)
    if arguments.repeat == 0 and not (is_radio(arguments.output) or is_stream(arguments.output)):
        raise ValueError("--repeat would fill the disk; give it a number of passes")
    settings = sample_flags.settings_from(arguments)
    antennas = frame_format.tx_antennas
    gap = np.zeros((antennas, _checks.integer("--gap", arguments.gap, 0, 2**22)), np.complex64)
    fields = {**describe(frame_format, version), "oqam:symbol_energy": transmitter.symbol_energy}
    inputs = (arguments.input, *options.input_files(arguments))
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
        packets, samples, told_at = 0, gap.shape[1], time.monotonic()
        for payload in _payloads(file, arguments, version, sink):
            burst = transmitter.modulate(payload)
            if not packets:
                sink.write(gap)
            sink.write_burst(burst)
            sink.write(gap)
            packets, samples = packets + 1, samples + burst.shape[1] + gap.shape[1]
            if sink.is_radio and time.monotonic() - told_at > _LINE_SECONDS:
                say(_summary(packets, samples, sink), may_wait=False)
                told_at = time.monotonic()
    say(_summary(packets, samples, sink, is_sound=bool(settings.passband)))
    return 0


def _payloads(
    file: BinaryIO, arguments: argparse.Namespace, version: int, sink: Sink
) -> Iterator[bytes]:
    usual = _RADIO_REPAIR * sink.is_radio
    repair = transfer.checked_repair(
        usual if arguments.repair is None else arguments.repair, "--repair"
    )
    most = transfer.most_piece_bytes(version, repair)
    size = _checks.integer("--packet-bytes", arguments.packet_bytes, 1, most)
    if arguments.raw:
        return iter(partial(_FlushingReader(file, sink).read, size), b"")
    if sink.is_radio and not file.seekable():
        file = io.BufferedReader(_FlushingReader(file, sink))
    passes = 1 if arguments.repeat is None else arguments.repeat or None
    return transfer.payloads(file, size, version, repair, passes, before_pause=sink.flush)


class _FlushingReader(io.RawIOBase):
    """Flushes the sink before it waits for input. A radio would hold back the end of a burst."""

    def __init__(self, file: BinaryIO, sink: Sink) -> None:
        self._file, self._sink = file, sink

    def fileno(self) -> int:
        return self._file.fileno()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not select.select([self], [], [], 0)[0]:
            self._sink.flush()
        return os.readv(self.fileno(), [buffer])


def _summary(packets: int, samples: int, sink: Sink, is_sound: bool = False) -> str:
    assert sink.sample_rate
    if is_sound:
        return f"{packets} packet(s) in {samples / sink.sample_rate:.1f} s of sound"
    duration = f"{samples / sink.sample_rate:.3g} s at {rate_text(sink.sample_rate)}"
    underflows = f", with {sink.underflows} underflow(s)" if sink.underflows else ""
    return f"{packets} packet(s) in {samples} samples, {duration}{underflows}"


def _opened(path: str) -> contextlib.AbstractContextManager[BinaryIO]:
    return contextlib.nullcontext(sys.stdin.buffer) if path == STANDARD_STREAM else open(path, "rb")
