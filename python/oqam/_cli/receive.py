"""gr_oqam rx"""

import argparse
import itertools

from .. import _outputs as outputs
from .._arrays import evm_text
from .._console import say
from .._diagnosis import Diagnosis
from .._diagnosis.trial import ReceiverSetup
from .._link.description import described_format
from .._link.receiver import USUAL_MAX_CFO, Packet
from .._link.reports import reports_from
from .._samples import open_source
from .._transfer.received_files import ReceivedFiles, receiving_files
from . import interrupts, options, sample_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sample_flags.add_source(parser, "--rx-antennas")
    parser.add_argument("output", metavar="OUT", help="the file, or - for standard output")
    parser.add_argument(
        "--raw", action="store_true", help="join the payloads of packets that tx did not make"
    )
    parser.add_argument("--verbose", action="store_true", help="a line for each packet")
    options.add_receiver(parser).add_argument(
        "--max-cfo",
        type=float,
        metavar="CFO",
        help=f"the largest carrier offset to search, in cycles per sample; default {USUAL_MAX_CFO}",
    )
    options.add_link_format(parser)


def run(arguments: argparse.Namespace) -> int:
    with open_source(arguments.input, sample_flags.settings_from(arguments)) as source:
        outputs.check_output(arguments.output, *source.paths, *options.input_files(arguments))
        frame_format = options.link_format_from(arguments, described_format(source.metadata))
        methods = options.given(arguments, "estimator", "equalizer", "channel_length", "max_cfo")
        setup = ReceiverSetup(frame_format, source.antennas, methods)
        receiver = setup.make_receiver()
        diagnosis = Diagnosis(source, setup, receiver)
        with receiving_files(arguments.output) as files:
            try:
                for block in itertools.chain(source.blocks(), [None]):
                    with interrupts.postponed():
                        reports = reports_from(receiver, block.samples if block else None)
                        _save(reports, files, arguments)
                    diagnosis.watch(block, reports)
            except (KeyboardInterrupt, ValueError):
                # What came before an interrupt, or before damage to the input, is worth keeping.
                _save(reports_from(receiver, None), files, arguments)
                files.finish(is_cut_short=True)
                raise
            counters = receiver.counters
            if not counters.packets:
                say(f"no packet found: {diagnosis.explain_silence()}")
                return 1
            say(
                f"{counters.packets} packet(s) from {counters.detections} detection(s), with "
                f"{counters.header_failures} header and {counters.crc_failures} CRC failure(s)"
            )
            if counters.header_failures or counters.crc_failures:
                say(f"why frames were lost: {diagnosis.explain_losses()}")
            files.finish(is_cut_short=diagnosis.ends_in_loss)
            return files.status


def _save(reports: list[Packet], files: ReceivedFiles, arguments: argparse.Namespace) -> None:
    for report in reports:
        if report.outcome != "received":
            if report.payload_bytes and not arguments.raw:
                files.add_damaged(report.payload_bytes)
            continue
        if arguments.verbose:
            say(_describe(report))
        if arguments.raw:
            files.join(report.payload, report.sequence)
        else:
            files.add(report.payload)


def _describe(packet: Packet) -> str:
    return (
        f"packet {packet.sequence} at sample {packet.position}: {len(packet.payload)} bytes, "
        f"{packet.modulation} {packet.code_rate}, Es/N0 {packet.snr_db:.1f} dB, "
        f"EVM {evm_text(packet.evm)}, CFO {packet.cfo:+.6f}, "
        f"clock {packet.clock_offset * 1e6:+.0f} ppm, "
        f"clipping {packet.clipping:.2%}"
        + (f", frame version 2, sender {packet.sender}" if packet.frame_version == 2 else "")
    )
