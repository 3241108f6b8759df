"""gr_oqam rx"""

import argparse
from collections.abc import Callable, Iterator

from .. import _outputs as outputs
from .._arrays import evm_text
from .._diagnosis import Diagnosis
from .._diagnosis.trial import Listener
from .._link.description import described_format
from .._link.receiver import USUAL_MAX_CFO, Packet, Receiver
from .._samples.recording_reader import Recording, open_recording
from .._transfer.reception import reception_to, say
from . import interrupts, options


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
        "--q-delay", type=int, default=0, metavar="SAMPLES", help="how late Q is; negative if early"
    )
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
    with open_recording(
        arguments.input, arguments.sample_type, arguments.rx_antennas, arguments.q_delay
    ) as recording:
        outputs.check_output(arguments.output, *recording.paths, *options.input_files(arguments))
        frame_format = options.link_format_from(arguments, described_format(recording.metadata))
        settings = options.given(arguments, "estimator", "equalizer", "channel_length", "max_cfo")
        listener = Listener(frame_format, recording.antennas, settings)
        receiver = listener.make_receiver()
        diagnosis = Diagnosis(recording, listener, arguments.swap_iq)
        with reception_to(arguments.output) as reception:
            heard_until = 0.0

            def take(packets: list[Packet]) -> None:
                nonlocal heard_until
                # The receiver keeps its latest failures, so some come again. That does no harm.
                damaged = [] if arguments.raw else receiver.failures
                for packet in sorted(packets + damaged, key=lambda each: each.position):
                    if packet.outcome != "received":
                        if packet.payload_bytes:
                            reception.add_damaged(packet.payload_bytes)
                        continue
                    if arguments.verbose:
                        say(_describe(packet))
                    if arguments.raw:
                        reception.join(packet.payload, packet.sequence)
                    else:
                        reception.add(packet.payload)
                    heard_until = packet.position + packet.samples / 2

            try:
                _listen(recording, receiver, diagnosis, arguments.swap_iq, take)
            except (KeyboardInterrupt, _DamagedInput):
                take(receiver.flush())
                reception.finish(is_cut_short=True)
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
            reception.finish(any(lost.position > heard_until for lost in receiver.failures))
            return reception.status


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
