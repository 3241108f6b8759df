"""gr_oqam rx"""

import argparse
import contextlib
import time
from collections.abc import Callable, Iterator

from .. import _outputs as outputs
from .._arrays import evm_text
from .._console import say
from .._diagnosis import Diagnosis
from .._diagnosis.trial import ReceiverSetup
from .._link.description import described_format
from .._link.receiver import Packet
from .._link.reports import reports_from
from .._samples import Block, Source, open_source
from .._transfer.received_files import receiving_files
from . import interrupts, options, sample_flags
from .live_line import LiveLine

# A pipe may be far faster than real time.
_LEAST_SECONDS_BETWEEN_LINES = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It listens to a radio until the file is whole."
    sample_flags.add_source(parser, "--rx-antennas")
    parser.add_argument("output", metavar="OUT", help="the file, or - for standard output")
    parser.add_argument(
        "--raw", action="store_true", help="write each payload at once, and pass over lost ones"
    )
    parser.add_argument("--verbose", action="store_true", help="a line for each packet")
    sample_flags.add_sample_rate(
        sample_flags.add_radio(parser, "rx"), "of sound, if no WAV header tells it"
    )
    options.add_receiver(parser)
    options.add_link_format(parser)


def run(arguments: argparse.Namespace) -> int:
    with open_source(arguments.input, sample_flags.settings_from(arguments)) as source:
        outputs.check_output(arguments.output, *source.paths, *options.input_files(arguments))
        frame_format = options.link_format_from(arguments, described_format(source.metadata))
        setup = ReceiverSetup(frame_format, source.antennas, options.receiver_from(arguments))
        reception = _Reception(source, setup, arguments.verbose)
        status = (_stream if arguments.raw else _save_file)(reception, arguments.output)
        if reception.cut_short_by:
            raise reception.cut_short_by
        return status


class _Reception:
    def __init__(self, source: Source, setup: ReceiverSetup, is_verbose: bool) -> None:
        self.source, self._is_verbose = source, is_verbose
        self._receiver = setup.make_receiver()
        self._diagnosis = Diagnosis(source, setup, self._receiver)
        self.line = LiveLine(source.sample_rate or options.PAPER_SAMPLE_RATE)
        self.cut_short_by: BaseException | None = None

    def reports(self, progress: Callable[[], str] = str) -> Iterator[Packet]:
        """An interrupt or a fault of the source ends them, so that what came before is kept."""
        told_at = time.monotonic()
        try:
            for block in self.source.blocks():
                with interrupts.postponed():
                    yield from self._read(block)
                is_due = time.monotonic() - told_at > _LEAST_SECONDS_BETWEEN_LINES
                if (line := self.line.take_line()) and is_due:
                    say(line + progress(), may_wait=False)
                    told_at = time.monotonic()
        except (KeyboardInterrupt, ValueError, OSError) as error:
            self.cut_short_by = error
        yield from self._read(None)

    def _read(self, block: Block | None) -> list[Packet]:
        samples = block.samples if block else None
        reports = reports_from(self._receiver, samples, self.source.seconds_behind)
        self._diagnosis.watch(block, reports)
        if block and self.source.is_live:
            self.line.add_samples(block)
        for report in reports:
            self.line.add_report(report)
            if self._is_verbose and report.outcome == "received":
                say(_describe(report))
        return reports

    def sum_up(self) -> None:
        counters = self._receiver.counters
        is_interrupted = isinstance(self.cut_short_by, KeyboardInterrupt)
        if self.cut_short_by and not (self.source.is_live and is_interrupted):
            return
        if not counters.packets:
            say(f"no packet found: {self._diagnosis.explain_silence()}")
            return
        say(
            f"{counters.packets} packet(s) from {counters.detections} detection(s), with "
            f"{counters.header_failures} header and {counters.crc_failures} CRC failure(s)"
        )
        if counters.header_failures or counters.crc_failures:
            say(f"why frames were lost: {self._diagnosis.explain_losses()}")


def _save_file(reception: _Reception, output: str) -> int:
    is_radio = reception.source.is_radio
    with receiving_files(output) as files:
        for report in reception.reports(lambda: f", {files.progress:.0%} of the file"):
            if report.outcome == "received":
                files.add(report.payload)
            elif report.payload_bytes and not is_radio:  # On the air, it may be anybody's.
                files.add_damaged(report.payload_bytes)
            if is_radio and files.has_whole_file:
                break
        try:
            reception.sum_up()
        finally:
            files.finish()
        return files.status


def _stream(reception: _Reception, output: str) -> int:
    file, missed_at_start = None, 0 if reception.source.is_radio else None
    with contextlib.ExitStack() as files:
        for unreadable, report in enumerate(reception.reports()):
            if missed_at_start is None and report.sequence is not None:
                missed_at_start = max(0, report.sequence - unreadable)
            if report.outcome == "received":
                # Not sooner, so that a file stays as it is if nothing comes.
                file = file or files.enter_context(outputs.live_file(output))
                file.write(report.payload)
                file.flush()
    reception.sum_up()
    if lost := file and reception.line.total().lost + (missed_at_start or 0):
        say(f"{lost} packet(s) were lost, and passed over")
    return int(bool(lost) or not file)


def _describe(packet: Packet) -> str:
    return (
        f"packet {packet.sequence} at sample {packet.position}: {len(packet.payload)} bytes, "
        f"{packet.modulation} {packet.code_rate}, Es/N0 {packet.snr_db:.1f} dB, "
        f"EVM {evm_text(packet.evm)}, CFO {packet.cfo:+.6f}, "
        f"clock {packet.clock_offset * 1e6:+.0f} ppm, "
        f"clipping {packet.clipping:.2%}"
        + (f", frame version 2, sender {packet.sender}" if packet.frame_version == 2 else "")
    )
