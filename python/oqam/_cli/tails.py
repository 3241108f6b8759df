"""gr_oqam tails"""

import argparse
from typing import Any

import numpy as np

from .. import _checks, _native
from .._arrays import decibels
from .._files import figures, outputs, tables
from .._framing.frame_format import FrameFormat
from .._framing.tails import TAIL_METHODS, ramp_length
from .._waveform.waveform import Waveform
from . import options

_PANELS = {
    "nmse_db": "NMSE (dB); dashed: exact estimator",
    "evm_db": "EVM with no channel or noise (dB)",
    "out_of_band_db": "Power over 2 subcarriers out of band (dB)",
}
_DATA_SYMBOLS, _BURSTS = 16, 40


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
    waveform = options.waveform_from(arguments, Waveform(512, 3, active=416))
    if np.abs(waveform._signed(waveform.active)).max() + 3 >= waveform._hop:
        raise _checks.refuse("--active", len(waveform.active), "few enough to leave a guard band")
    for path in options.given(arguments, "csv", "plot").values():
        outputs.check_output(path, *options.input_files(arguments))
    if arguments.plot is not None:
        figures.check_figure(arguments.plot)
    ramp = ramp_length(waveform)
    lengths = sorted(
        {ramp, *(min(ramp, waveform.subcarriers * share // 16) for share in (0, 1, 2, 4, 6, 8, 12))}
    )
    rows = [
        _measure(arguments, waveform, method, tail) for method in TAIL_METHODS for tail in lengths
    ]
    settings = {
        **waveform._arguments(),
        **options.given(arguments, "preamble", "snr", "trials", "seed"),
        "version": _native.version,
    }
    if arguments.csv is not None:
        tables.write_csv(arguments.csv, rows, settings)
    if arguments.plot is not None:
        _plot(rows, arguments.plot, settings)
    print(tables.as_text(rows))
    return 0


def _measure(
    arguments: argparse.Namespace, waveform: Waveform, method: str, tail: int
) -> dict[str, Any]:
    from .. import sim
    from ..sim._spectrum import energy_spectrum

    preamble, running = arguments.preamble, options.given(arguments, "seed", "workers", "scheduler")
    cut: dict[str, Any] = {"waveform": waveform, "tail": tail, "tail_method": method}
    methods = [
        sim.Method(preamble),
        sim.Method(preamble, "exact", options={"channel_length": min(16, waveform._hop)}),
    ]
    usual, exact = sim.nmse(
        methods, [arguments.snr], sim.Scenario(**cut), trials=arguments.trials, **running
    ).rows
    clean = sim.Scenario(channel="awgn", data_symbols=_DATA_SYMBOLS, **cut)
    (errors,) = sim.ber(
        [sim.Method(preamble, "perfect")], [200], clean, trials=_BURSTS, **running
    ).rows

    frame_format = FrameFormat(preamble=preamble, **cut)
    data = np.random.default_rng(arguments.seed).choice(
        [-1, 1], (_BURSTS, _DATA_SYMBOLS * len(waveform.active))
    )
    frequencies, spectrum = energy_spectrum(
        np.array([frame_format.modulate(row)[0] for row in data]), waveform
    )
    band = waveform._signed(waveform.active)
    outside = (frequencies < band.min() - 2) | (frequencies > band.max() + 2)
    return {
        "tail_method": method,
        "tail": tail,
        "nmse_db": usual["nmse_db"],
        "exact_nmse_db": exact["nmse_db"],
        "evm_db": errors["evm_db"],
        "out_of_band_db": float(decibels(spectrum[outside].sum() / spectrum.sum())),
    }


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
