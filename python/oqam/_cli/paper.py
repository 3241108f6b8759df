"""gr_oqam paper"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .. import _native
from .._arrays import power
from .._files import figures, tables
from .._framing.frame_format import FrameFormat, plan_of
from .._waveform.waveform import Waveform, waveform_arguments
from . import options
from .curves import resumable

_IAM = ["iam-r", "iam-i", "iam-c", "e-iam-c"]
_SISO, _MIMO = [*_IAM, "cp-ofdm", "hu"], [*_IAM, "cp-ofdm"]
_TWO_BY_TWO = {"tx_antennas": 2, "rx_antennas": 2}
_FIGURES: dict[str, tuple[str, list[str], dict[str, Any]]] = {
    "siso-veh-a": ("SISO, Veh-A", _SISO, {"channel": "veh-a"}),
    "siso-veh-b": ("SISO, Veh-B", _SISO, {"channel": "veh-b"}),
    "siso-veh-a-input": ("SISO, Veh-A, equal power at the bank's input", _SISO, {"power": "input"}),
    "mimo-veh-a": ("2×2, Veh-A", _MIMO, {"channel": "veh-a", **_TWO_BY_TWO}),
    "mimo-veh-b": ("2×2, Veh-B", _MIMO, {"channel": "veh-b", **_TWO_BY_TWO}),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="OUTDIR", type=Path)
    parser.add_argument(
        "--format", default="png", choices=("png", "pdf", "svg"), help="of the plots"
    )
    options.add_workers(parser, trials=1000).add_argument("--seed", type=int, default=0)


def run(arguments: argparse.Namespace) -> int:
    from .. import sim

    folder: Path = arguments.folder
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; OUTDIR must be a folder")
    folder.mkdir(parents=True, exist_ok=True)
    settings = options.given(arguments, "trials", "seed", "workers", "scheduler")
    with resumable(arguments, str(folder / "paper")) as journal:
        for name, (title, methods, scenario) in _FIGURES.items():
            results = sim.nmse(
                methods,
                range(0, 41, 5),
                sim.Scenario(**scenario),
                checkpoint=journal,
                progress=sys.stderr.isatty(),
                **settings,
            )
            results.to_csv(folder / f"{name}.csv")
            results.plot(folder / f"{name}.{arguments.format}", title)
            print(f"{folder / name}.{arguments.format}, .csv: {title}", flush=True)
        _write_peaks(folder / "preamble-peaks", arguments.format)
    return 0


def _write_peaks(stem: Path, ending: str) -> None:
    waveform = Waveform()
    powers = {name: power(plan_of(FrameFormat(waveform, name)).training[0]) for name in _IAM}
    figure, panels = figures.new_figure(2, 2, size=(7.5, 4.6))
    for index, (panel, (name, curve)) in enumerate(zip(panels, powers.items(), strict=True)):
        panel.plot(curve, color=figures.colour(index), linewidth=0.8)
        panel.set_title(f"{name}: peak {curve.max():.0f}", fontsize=10)
    figure.suptitle("Modulated preambles, M=512, K=3. Data has a mean power of 2.")
    figure.supxlabel("Sample")
    figure.supylabel("Power")
    settings = {**waveform_arguments(waveform), "version": _native.version}
    figures.save_figure(figure, f"{stem}.{ending}", settings)
    columns = np.array(list(powers.values())).T.tolist()
    rows = [
        {"sample": sample, **dict(zip(powers, row, strict=True))}
        for sample, row in enumerate(columns)
    ]
    tables.write_csv(f"{stem}.csv", rows, settings)
    print(f"{stem}.{ending}, .csv: the preambles' peaks")
