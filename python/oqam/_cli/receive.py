"""gr_oqam rx"""

import argparse
from collections.abc import Callable, Iterator

from .._arrays import evm_text
from .._files import outputs
from .._files.recording_reader import Recording, open_recording
from .._modem.air_format import packets_between
from .._modem.description import described_format
from .._modem.diagnosis import Diagnosis
from .._modem.diagnosis.trial import Listener
from .._modem.reassembly import Reassembly
from .._modem.receiver import USUAL_MAX_CFO, Packet, Receiver
from .._modem.transfer_draft import Draft
from . import interrupts, options
from .delivery import Delivery, delivery_to, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        metavar="IN",
        help="raw samples, SigMF (a pair, archive or collection), stereo WAV, a File Meta Sink's "
        "file, or - for standard input",
    )
    parser.add_argument("output", metavar="OUT", help="the file, or - for standard output")
    parser.add_argument(
        "--sample-type",
        metavar="TYPE",
        help="cf32, ci16, ci8, cu8, ci24, sc16q11 and more, with _be for big-endian; overrides the "
        "metadata and the ending",
    )
    parser.add_argument("--rx-antennas", type=int, metavar="N", help="interleaved in a raw input")
    parser.add_argument("--swap-iq", action="store_true", help="for a mirrored spectrum")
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
    with open_recording(arguments.input, arguments.sample_type, arguments.rx_antennas) as recording:
        outputs.check_output(arguments.output, *recording.paths, *options.input_files(arguments))
        frame_format = options.link_format_from(arguments, described_format(recording.metadata))
        settings = options.given(arguments, "estimator", "equalizer", "channel_length", "max_cfo")
        listener = Listener(frame_format, recording.antennas, settings)
        receiver = listener.make_receiver()
        diagnosis = Diagnosis(recording, listener, arguments.swap_iq)
        with delivery_to(arguments.output) as delivery:
            files = _Joined(delivery) if arguments.raw else _Sorted(delivery)

            def take(packets: list[Packet]) -> None:
                for packet in packets:
                    if arguments.verbose:
                        say(_describe(packet))
                    files.add(packet)

            try:
                _listen(recording, receiver, diagnosis, arguments.swap_iq, take)
            except (KeyboardInterrupt, _DamagedInput):
                take(receiver.flush())
                files.finish()
                raise
            counters = receiver.counters
            if not counters.packets:
                say(f"no packet found: {diagnosis.explain_silence(receiver)}")
                return 1
            say(
                f"{counters.packets} packet(s) from {counters.detections} detection(s), with "
                f"{counters.header_failures} header and {counters.crc_failures} CRC failure(s)"
            )
            if counters.header_failures or counters.crc_failures:
                say(f"why frames were lost: {diagnosis.explain_losses(receiver)}")
            files.finish()
            return 0 if delivery.files else 1


class _DamagedInput(ValueError):
    """What was read before the damage is still worth keeping."""


def _chunks(recording: Recording) -> Iterator[bytes]:
    try:
        yield from recording.chunks()
    except ValueError as error:
        raise _DamagedInput(str(error)) from None


def _listen(
    recording: Recording,
    receiver: Receiver,
    diagnosis: Diagnosis,
    swap_iq: bool,
    take: Callable[[list[Packet]], None],
) -> None:
    for content in _chunks(recording):
        with interrupts.postponed():
            samples = recording.sample_type.decode(content, recording.antennas)
            samples = samples.conj() if swap_iq else samples
            take(receiver.process(samples))
        diagnosis.watch(content, samples, receiver)
    with interrupts.postponed():
        take(receiver.flush())


def _describe(packet: Packet) -> str:
    return (
        f"packet {packet.sequence} at sample {packet.position}: {len(packet.payload)} bytes, "
        f"{packet.modulation} {packet.code_rate}, Es/N0 {packet.snr_db:.1f} dB, "
        f"EVM {evm_text(packet.evm)}, CFO {packet.cfo:+.6f}, "
        f"clock {packet.clock_offset * 1e6:+.0f} ppm, "
        f"clipping {packet.clipping:.2%}"
        + (f", frame version 2, sender {packet.sender}" if packet.frame_version == 2 else "")
    )


class _Sorted:
    """The files that gr_oqam tx sent."""

    def __init__(self, delivery: Delivery) -> None:
        self._delivery = delivery
        self._reassembly = Reassembly(delivery.folder, delivery.whole)

    def add(self, packet: Packet) -> None:
        self._reassembly.add(packet.payload)

    def finish(self) -> None:
        unfinished, foreign = self._reassembly.finish(), self._reassembly.foreign
        self._delivery.partial(unfinished)
        if foreign and (unfinished or self._delivery.files):
            say(f"warning: {foreign} packet(s) are no part of a file, and were left out")
        elif foreign:
            say("none of them is part of a file from gr_oqam tx; --raw joins their payloads")


class _Joined:
    """Payloads end to end. Only sequence numbers tell what is missing, and not at the end."""

    def __init__(self, delivery: Delivery) -> None:
        self._delivery = delivery
        self._draft = Draft(delivery.folder / "payloads")
        self._size = 0

    def add(self, packet: Packet) -> None:
        index = self._draft.count + packets_between(self._draft.count - 1, packet.sequence or 0)
        self._draft.place(index, self._size, packet.payload)
        self._draft.count = index + 1
        self._size += len(packet.payload)

    def finish(self) -> None:
        if self._draft.is_complete:
            self._delivery.whole(self._draft)
        elif self._draft.received:
            self._delivery.partial([self._draft])
