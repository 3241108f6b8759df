"""gr_oqam tails"""

import argparse
from typing import Any

import numpy as np

from .. import _checks, _native
from .._files import figures, outputs, tables
from .._framing.tails import TAIL_METHODS
from .._waveform.waveform import Waveform, bank_of, waveform_arguments
from . import options

_PANELS = {
    "nmse_db": "NMSE (dB); dashed: exact estimator",
    "evm_db": "EVM with no channel or noise (dB)",
    "out_of_band_db": "Power over 2 subcarriers out of band (dB)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--preamble", default="e-iam-c")
    parser.add_argument(
        "--snr", type=float, default=30, metavar="DB", help="for the NMSE on Veh-A; default 30"
    )
    parser.add_argument("--csv", metavar="FILE")
    parser.add_argument("--plot", metavar="FILE")
    options.add_waveform(parser, Waveform(512, 3, active=416))
    options.add_workers(parser, trials=200).add_argument("--seed", type=int, default=0)


def run(arguments: argparse.Namespace) -> int:
    from ..sim._tails import GUARD_SUBCARRIERS, measure_tails

    waveform = options.waveform_from(arguments, Waveform(512, 3, active=416))
    if (
        np.abs(bank_of(waveform).frequencies).max() + GUARD_SUBCARRIERS + 1
        >= waveform.subcarriers // 2
    ):
        raise _checks.refuse("--active", len(waveform.active), "few enough to leave a guard band")
    for path in options.given(arguments, "csv", "plot").values():
        outputs.check_output(path, *options.input_files(arguments))
    if arguments.plot is not None:
        figures.check_figure(arguments.plot)
    running = options.given(arguments, "workers", "scheduler")
    rows = measure_tails(
        waveform, arguments.preamble, arguments.snr, arguments.trials, arguments.seed, **running
    )
    settings = {
        **waveform_arguments(waveform),
        **options.given(arguments, "preamble", "snr", "trials", "seed"),
        "version": _native.version,
    }
    if arguments.csv is not None:
        tables.write_csv(arguments.csv, rows, settings)
    if arguments.plot is not None:
        _plot(rows, arguments.plot, settings)
    print(tables.as_text(rows))
    return 0


def _plot(rows: list[dict[str, Any]], path: str, settings: dict[str, Any]) -> None:
    figure, panels = figures.new_figure(1, 3, size=(11, 3.6))
    for index, method in enumerate(TAIL_METHODS):
        curves = {
            name: [row[name] for row in rows if row["tail_method"] == method] for name in rows[0]
        }
        for panel, (name, title) in zip(panels, _PANELS.items(), strict=True):
            panel.plot(curves["tail"], curves[name], label=method, **figures.curve_style(index))
            panel.set_title(title, fontsize=10)
        panels[0].plot(curves["tail"], curves["exact_nmse_db"], "--", **figures.curve_style(index))
    panels[1].legend()
    figure.supxlabel("Samples of ramp kept at each end", fontsize=10)
    figures.save_figure(figure, path, settings)
