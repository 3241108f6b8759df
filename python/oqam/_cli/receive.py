"""gr_oqam rx"""

import argparse
import itertools
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from .._files import outputs
from .._files.recording_reader import Recording, open_recording
from .._modem.air_format import packets_between
from .._modem.description import described_format
from .._modem.receiver import Packet, Receiver
from .._modem.transfer import Reassembly
from . import options
from .diagnosis import Diagnosis


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        metavar="IN",
        help="raw samples, SigMF, a .sigmf archive, stereo WAV, or - for standard input",
    )
    parser.add_argument("output", metavar="OUT", help="the file, or - for standard output")
    parser.add_argument(
        "--sample-type",
        metavar="TYPE",
        help="cf32, ci16, ci8, cu8, with _be for big-endian; default cf32, or the ending",
    )
    parser.add_argument("--rx-antennas", type=int, metavar="N", help="interleaved in a raw input")
    parser.add_argument("--swap-iq", action="store_true", help="for a mirrored spectrum")
    parser.add_argument(
        "--raw", action="store_true", help="join the payloads of packets that tx did not make"
    )
    parser.add_argument("--verbose", action="store_true", help="a line for each packet")
    options.add_receiver(parser)
    options.add_link_format(parser)


def run(arguments: argparse.Namespace) -> int:
    with open_recording(arguments.input, arguments.sample_type, arguments.rx_antennas) as recording:
        outputs.check_output(arguments.output, *recording.paths, *options.input_files(arguments))
        frame_format = options.link_format_from(arguments, described_format(recording.metadata))
        settings = options.given(arguments, "estimator", "equalizer", "channel_length")
        make_receiver = partial(Receiver, frame_format, recording.antennas, **settings)
        receiver, diagnosis = make_receiver(), Diagnosis(recording)
        is_stream = outputs.is_stream(arguments.output)
        # A stream gets the file only once it is whole.
        target = (
            os.path.join(tempfile.gettempdir(), "oqam-received") if is_stream else arguments.output
        )
        with outputs.draft_of(target) as draft:
            with draft.open("wb") as file:
                parts = Reassembly(file)
                packets = _packets(recording, receiver, diagnosis, arguments)
                if arguments.raw:
                    _join(packets, parts)
                for packet in packets:
                    parts.add(packet.payload)
            if not receiver.counters.packets:
                _say(
                    "no packet found: "
                    f"{diagnosis.explain(receiver, make_receiver, arguments.swap_iq)}"
                )
                return 1
            return _deliver(draft, target, arguments.output, parts, receiver)


def _packets(
    recording: Recording, receiver: Receiver, diagnosis: Diagnosis, arguments: argparse.Namespace
) -> Iterator[Packet]:
    def batches() -> Iterator[list[Packet]]:
        for content in recording.chunks():
            samples = recording.sample_type.decode(content, recording.antennas)
            yield receiver.process(samples.conj() if arguments.swap_iq else samples)
            if not receiver.counters.packets:
                diagnosis.watch(content, samples)
        yield receiver.flush()

    for packet in itertools.chain.from_iterable(batches()):
        if arguments.verbose:
            _say(
                f"packet {packet.sequence} at sample {packet.position}: {len(packet.payload)} "
                "bytes, "
                f"{packet.modulation} {packet.code_rate}, Es/N0 {packet.snr_db:.1f} dB, EVM "
                f"{packet.evm:.1%}, "
                f"CFO {packet.cfo:+.6f}, clock {packet.clock_offset * 1e6:+.0f} ppm, clipping "
                f"{packet.clipping:.2%}"
            )
        yield packet


def _join(packets: Iterator[Packet], parts: Reassembly) -> None:
    """Payloads end to end. Only sequence numbers tell what is missing, and not at the end."""
    index, offset = -1, 0
    for packet in packets:
        index += 1 + packets_between(index, packet.sequence or 0)
        parts.place(index, offset, packet.payload)
        offset, parts.count = offset + len(packet.payload), index + 1


def _deliver(draft: Path, target: str, output: str, parts: Reassembly, receiver: Receiver) -> int:
    counters = receiver.counters
    _say(
        f"{counters.packets} packet(s) from {counters.detections} detection(s), with "
        f"{counters.header_failures} header and {counters.crc_failures} CRC failure(s)"
    )
    if not parts.received:
        _say("none of them is part of a file from gr_oqam tx; --raw joins their payloads")
        return 1
    if parts.strangers:
        _say(f"warning: {parts.strangers} packet(s) belong to another file, and were left out")
    if missing := parts.missing():
        partial_name = outputs.unused_name(target + ".partial")
        outputs.publish(draft, partial_name)
        _say(f"missing packet(s): {', '.join(missing)}; the rest is in {partial_name}")
        return 1
    if target == output:
        outputs.publish(draft, output)
    else:
        with draft.open("rb") as whole, outputs.whole_file(output) as stream:
            shutil.copyfileobj(whole, stream)
    return 0


def _say(message: str) -> None:
    print(message, file=sys.stderr)
