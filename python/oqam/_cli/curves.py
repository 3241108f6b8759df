"""gr_oqam nmse and gr_oqam ber"""

import argparse
import contextlib
import hashlib
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from .._files import figures, outputs
from .._framing.preambles import PREAMBLES
from .._receiver.equalizers import EQUALIZERS
from .._receiver.estimators import ESTIMATORS
from .._waveform.waveform import Waveform
from . import options

_SCENARIO = (
    "channel", "sample_rate", "power", "modulation", "data_symbols", "channel_length",
    "timing_error", "known_noise", "midamble_period", "leading_guard", "extra_guards", "tail",
    "tail_method",
)  # fmt: skip


def _antennas(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d+)[xX×](\d+)", text)):
        raise argparse.ArgumentTypeError(f"{text!r} must be transmit x receive, such as 2x2")
    return int(match[1]), int(match[2])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    is_ber = parser.get_default("command") == "ber"
    parser.epilog = (
        f"Preambles: {', '.join(PREAMBLES)}, cp-ofdm. Estimators: {', '.join(ESTIMATORS)}, "
        f"{'perfect' if is_ber else 'bound'}. Equalizers: {', '.join(EQUALIZERS)}."
    )
    parser.add_argument(
        "--method",
        type=options.listed(str),
        default=["iam-r", "iam-c", "e-iam-c", "cp-ofdm"],
        help="a list of preamble[:estimator[:equalizer]][+option=value]",
    )
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE",
        help="a Python file whose functions and classes --method may name",
    )
    parser.add_argument(
        "--snr",
        type=options.listed(float),
        default=list(range(0, 41, 5)),
        metavar="DB",
        help="a list; default 0,5,...,40",
    )
    parser.add_argument(
        "--power",
        metavar="RULE",
        help="output, input, energy, peak or data (Es/N0); default "
        f"{'data' if is_ber else 'output'}. GRC's blocks count as data does",
    )
    parser.add_argument("--csv", metavar="FILE")
    parser.add_argument("--plot", metavar="FILE", help=".png, .pdf or .svg")
    options.add_waveform(parser, Waveform())
    channel = options.add_fading(parser, "veh-a")
    channel.add_argument(
        "--antennas",
        type=_antennas,
        default=(1, 1),
        metavar="TXxRX",
        help="default 1x1; their correlation defaults to 0.2",
    )
    channel.add_argument(
        "--timing-error", type=int, metavar="SAMPLES", help="how late the receiver starts"
    )
    frame = parser.add_argument_group("frame and receiver")
    frame.add_argument("--modulation", help="of the data; default qpsk")
    frame.add_argument("--data-symbols", type=int, metavar="N", help="per frame; default 4 K + 4")
    frame.add_argument("--midamble-period", type=int, metavar="SYMBOLS")
    frame.add_argument("--no-leading-guard", dest="leading_guard", action="store_false")
    frame.add_argument(
        "--extra-guards", type=int, metavar="N", help="between the repeats of a MIMO preamble"
    )
    frame.add_argument("--tail", type=int, metavar="SAMPLES", help="of ramp to keep at each end")
    frame.add_argument("--tail-method", metavar="NAME", help="virtual (default) or truncate")
    frame.add_argument(
        "--channel-length", type=int, metavar="TAPS", help="for each method that takes one"
    )
    frame.add_argument(
        "--estimate-noise",
        dest="known_noise",
        action="store_false",
        help="do not tell estimators the noise variance",
    )
    running = options.add_workers(parser, trials=1000)
    running.add_argument(
        "--checkpoint",
        metavar="FILE",
        help="keep finished work here; by default it is kept only until the run ends",
    )
    if is_ber:
        running.add_argument("--errors", type=int, help="stop a point at this many bit errors")


def run(arguments: argparse.Namespace) -> int:
    from .. import sim
    from ..sim._method import parse_method, plugin_members

    inputs = options.input_files(arguments)
    written = list(options.given(arguments, "csv", "plot", "checkpoint").values())
    if len({os.path.realpath(path) for path in written}) < len(written):
        raise ValueError("--csv, --plot and --checkpoint must name different files")
    for path in written:
        outputs.check_output(path, *inputs)
    if arguments.plot is not None:
        figures.check_figure(arguments.plot)
    plugins = plugin_members(arguments.plugin)
    methods = [parse_method(text, plugins) for text in arguments.method]
    scenario = sim.Scenario(
        waveform=options.waveform_from(arguments, Waveform()),
        tx_antennas=arguments.antennas[0],
        rx_antennas=arguments.antennas[1],
        **options.fading_from(arguments),
        **options.given(arguments, *_SCENARIO),
    )
    settings = options.given(arguments, "trials", "errors", "seed", "workers", "scheduler")
    with resumable(arguments, arguments.csv or arguments.plot) as journal:
        sweep = sim.nmse if arguments.command == "nmse" else sim.ber
        results = sweep(
            methods,
            arguments.snr,
            scenario,
            checkpoint=journal,
            progress=sys.stderr.isatty(),
            **settings,
        )
        if arguments.csv is not None:
            results.to_csv(arguments.csv)
        if arguments.plot is not None:
            results.plot(arguments.plot)
    if arguments.csv != outputs.STANDARD_STREAM:
        print(results)
    if arguments.command == "nmse" and arguments.power is None and sys.stderr.isatty():
        print(
            "The SNR counts the preamble's power, as the paper does. --power data gives Es/N0, as "
            "GRC's Channel Probe reads.",
            file=sys.stderr,
        )
    return 0


@contextlib.contextmanager
def resumable(arguments: argparse.Namespace, output: str | None) -> Iterator[Path | None]:
    """A checkpoint that the same command finds again, and that goes once the work is done."""
    if vars(arguments).get("checkpoint"):
        yield Path(arguments.checkpoint)
        return
    journal = (
        _cached_journal(arguments)
        if output is None or outputs.is_stream(output)
        else Path(output + ".resume")
    )
    try:
        yield journal
    except KeyboardInterrupt:
        if journal and journal.exists():
            print(
                f"Finished work is in {journal}. The same command goes on from there.",
                file=sys.stderr,
            )
        raise
    if journal:
        journal.unlink(missing_ok=True)


def _cached_journal(arguments: argparse.Namespace) -> Path | None:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "gr-oqam")
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    settings = {**vars(arguments), "workers": None, "scheduler": None}
    name = hashlib.sha256(repr(settings).encode()).hexdigest()[:16]
    return folder / f"{name}.resume" if os.access(folder, os.W_OK) else None
