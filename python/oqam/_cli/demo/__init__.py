"""gr_oqam demo"""

import argparse
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ... import _outputs as outputs
from ..._arrays import decibels, evm_text
from ..._estimation.estimators import make_estimator
from ..._framing.frame_format import FrameFormat
from ..._plots import figures
from ..._propagation.profiles import find_profile
from .. import options
from .report import Observations, plot

_BLOCK_BYTES = 2**20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", nargs="?", help="by default a picture, saved as oqam-demo-sent.png"
    )
    parser.add_argument(
        "--output", metavar="FILE", help="default oqam-demo-received, with the file's ending"
    )
    parser.add_argument(
        "--plot", metavar="FILE", default="oqam-demo.png", help="default oqam-demo.png"
    )
    parser.add_argument(
        "--stages",
        action="store_true",
        help="the uncoded, synchronised chain of stage blocks, instead of the packet link",
    )
    options.add_coding(parser)
    channel = options.add_fading(parser, "veh-a")
    options.add_snr(channel)
    channel.add_argument(
        "--cfo", type=float, help="the link's carrier offset, in cycles per sample; default 0.01"
    )
    options.add_receiver(parser, searches=False)
    options.add_link_format(parser)


def run(arguments: argparse.Namespace) -> int:
    try:
        from ... import _blocks  # noqa: F401
    except ImportError as error:
        raise ValueError(str(error)) from None
    from .flowgraphs import LinkDemo, StageDemo

    source = arguments.file or "oqam-demo-sent.png"
    output = arguments.output or "oqam-demo-received" + Path(source).suffix
    inputs = (source, *options.input_files(arguments))
    outputs.check_output(output, *inputs)
    figures.check_figure(arguments.plot, *inputs)
    if os.path.realpath(output) == os.path.realpath(arguments.plot):
        raise ValueError("--output and --plot must name different files")
    frame_format = options.link_format_from(arguments)
    _refuse_unused(arguments, frame_format)
    if not arguments.file:
        _save_picture(source)
    os.stat(source)
    if not os.path.isfile(source) or outputs.is_stream(output):
        raise ValueError(f"{source} and {output} must be regular files, to be compared afterwards")

    with outputs.draft_of(output) as draft:
        with draft.open("wb") as file:
            demo = (StageDemo if arguments.stages else LinkDemo)(
                arguments, frame_format, source, file
            )
            started = time.perf_counter()
            seen = demo.run_to_end()
            seconds = time.perf_counter() - started
            file.truncate(os.path.getsize(source))
        errors = _bit_errors(source, draft)
        is_whole = not (seen.lost or errors)
        output = output if is_whole else next(outputs.unused_names(output + ".partial"))
        outputs.publish(draft, output)
    plot(
        seen,
        frame_format.waveform,
        arguments.sample_rate or options.PAPER_SAMPLE_RATE,
        arguments.plot,
    )
    print(f"Sent:         {source}, {os.path.getsize(source)} bytes, {demo.summary}")
    _print_report(seen, 8 * os.path.getsize(source), errors, seconds)
    print(f"Received:     {output}\nPlot:         {arguments.plot}")
    return int(not is_whole)


def _refuse_unused(arguments: argparse.Namespace, frame_format: FrameFormat) -> None:
    if arguments.stages and options.given(arguments, "code_rate", "frame_version", "cfo"):
        raise ValueError(
            "--code-rate, --frame-version and --cfo belong to the packet link, not to --stages"
        )
    is_fading = find_profile(arguments.channel, arguments.delay_spread_ns).fading
    if not is_fading and (arguments.doppler or arguments.fractional or arguments.correlation):
        raise ValueError("--doppler, --fractional and --correlation need a channel that fades")
    if arguments.correlation and frame_format.tx_antennas == 1:
        raise ValueError("--correlation is between antennas, and needs --tx-antennas 2 or more")
    # A block would keep it in silence for a later estimator.
    if arguments.channel_length is not None:
        estimator = arguments.estimator or "exact"
        make_estimator(estimator, frame_format, channel_length=arguments.channel_length)


def _print_report(seen: Observations, bits: int, errors: int, seconds: float) -> None:
    def level(squares: list[float], as_text: Callable[[float], str]) -> str:
        if not squares:
            return "not measured"
        return f"{as_text(float(np.mean(squares)))}, over {len(squares)} frame(s)"

    evm = level(seen.squared_errors, lambda square: evm_text(square**0.5))
    nmse = level(seen.channel_errors, lambda square: f"{float(decibels(square)):.1f} dB")
    print(f"Frames:       {seen.frames} sent, {seen.lost} lost")
    print(f"Bit errors:   {errors} of {bits}" + (f" ({errors / bits:.2e})" if errors else ""))
    print(f"EVM:          {evm}")
    print(f"Channel NMSE: {nmse}")
    print(
        f"Throughput:   {bits / seconds / 1e6:.2f} Mbit/s, {seen.samples / seconds / 1e6:.1f} "
        "MS/s, for the whole flowgraph"
    )


def _bit_errors(sent: str, received: Path) -> int:
    errors = 0
    with open(sent, "rb") as first, received.open("rb") as second:
        while block := first.read(_BLOCK_BYTES):
            difference = int.from_bytes(block, "little") ^ int.from_bytes(
                second.read(len(block)), "little"
            )
            errors += difference.bit_count()
    return errors


def _save_picture(path: str) -> None:
    from matplotlib.image import imsave

    axis = np.linspace(-1.5, 1.5, 400)
    point, escape = axis + 1j * axis[70:-70, None], np.zeros((260, 400))
    for _ in range(120):
        point = np.where(np.abs(point) < 2, point**2 + (-0.8 + 0.156j), point)
        escape += np.abs(point) < 2
    with outputs.whole_file(path) as file:
        imsave(file, np.sqrt(escape), cmap="magma", format="png")
