"""gr_oqam dataset"""

import argparse
import shutil
from pathlib import Path

from .. import _outputs as outputs
from .._console import say
from . import curve_flags, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The arrays have the trial first, and numpy.load reads them."
    parser.add_argument("output", metavar="OUT", help="a .npz file")
    parser.add_argument("--method", default="iam-c", help="as for nmse; default iam-c")
    parser.add_argument("--snr", type=float, default=20, metavar="DB", help="default 20")
    parser.add_argument("--trials", type=int, default=1000, help="default 1000")
    parser.add_argument(
        "--measure", default="nmse", choices=("nmse", "ber"), help="whose trials; default nmse"
    )
    parser.add_argument("--plugin", action="append", default=[], metavar="FILE", help="as for nmse")
    parser.add_argument("--power", metavar="RULE", help="default as that measure has it")
    curve_flags.add_scenario(parser, "nmse")


def run(arguments: argparse.Namespace) -> int:
    from ..sim._engine.plugins import plugin_members
    from ..sim._scenario.settings import ALL_SETTINGS
    from ..sim._study.dataset import Export
    from ..sim._study.sweep import Request

    path = arguments.output
    if not path.lower().endswith(".npz"):
        raise ValueError(f"cannot write {path}: its name must end in .npz")
    taps = [each for each in [arguments.channel_taps] if isinstance(each, str)]
    outputs.check_output(path, *options.input_files(arguments), *taps)
    export = Export(
        Request(
            measure=arguments.measure,
            methods=arguments.method,
            snr_db=[arguments.snr],
            changes=options.given(arguments, *ALL_SETTINGS),
            plugins=plugin_members(arguments.plugin),
            **options.given(arguments, "trials", "seed"),
        )
    )
    size = f"{arguments.trials} trials take {export.bytes / 1e6:,.2f} MB"
    if export.bytes > shutil.disk_usage(Path(path).parent).free:
        raise ValueError(f"{size}, and the disk has less room")
    say(size)
    export.run().save(path)
    return 0
