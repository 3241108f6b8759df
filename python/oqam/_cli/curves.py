"""gr_oqam nmse, ber, bler, per, papr, psd and sir"""

import argparse
import os
import sys
from typing import Any

from .. import _outputs as outputs
from .._plots import figures
from .._values import parse_values
from . import options
from .curve_flags import add_arguments
from .resuming import resumable

__all__ = ["add_arguments", "run"]


def run(arguments: argparse.Namespace) -> int:
    from ..sim._engine.plugins import plugin_members
    from ..sim._engine.runner import Running
    from ..sim._scenario.settings import ALL_SETTINGS
    from ..sim._study.sweep import Request, Sweep

    axes = _axes(arguments.sweep)
    check_outputs(arguments, axes)
    request = Request(
        measure=arguments.command,
        methods=arguments.method,
        snr_db=vars(arguments).get("snr"),
        changes=options.given(arguments, *ALL_SETTINGS),
        sweep=axes,
        plugins=plugin_members(arguments.plugin),
        **options.given(arguments, "trials", "errors", "seed"),
    )
    sweep = Sweep(request)
    with resumable(arguments, arguments.csv or arguments.plot) as journal:
        running = Running(arguments.workers, arguments.scheduler, journal, sys.stderr.isatty())
        results = sweep.run(running)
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


def _axes(texts: list[str]) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for text in texts:
        name, has_values, values = text.partition("=")
        name = name.strip().replace("-", "_")
        if not (name and has_values):
            raise ValueError(f"--sweep {text}: must be NAME=VALUES, such as doppler=0,400")
        if name in axes:
            raise ValueError(f"{name} is swept twice")
        axes[name] = parse_values(name, values)
    return axes


def check_outputs(arguments: argparse.Namespace, axes: dict[str, list[Any]]) -> None:
    named = [vars(arguments).get("channel_taps")]
    for name in ("channel", "channel_taps", "prototype"):
        named += axes.get(name, [])
    inputs = [*options.input_files(arguments), *(each for each in named if isinstance(each, str))]
    written = list(options.given(arguments, "csv", "plot", "checkpoint").values())
    if len({os.path.realpath(path) for path in written}) < len(written):
        raise ValueError("--csv, --plot and --checkpoint must name different files")
    for path in written:
        outputs.check_output(path, *inputs)
    if arguments.plot is not None:
        figures.check_figure(arguments.plot)
