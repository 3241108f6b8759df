"""gr_oqam tails"""

import argparse

import numpy as np

from .. import _checks, _native
from .._tables import tables
from .._waveform.waveform import Waveform, bank_of, waveform_arguments
from . import options
from .curves import check_outputs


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
    from ..sim import Results
    from ..sim._study.tails import measure_tails
    from ..sim._systems.spectrum import GUARD_SUBCARRIERS

    waveform = options.waveform_from(arguments, Waveform(512, 3, active=416))
    if (
        np.abs(bank_of(waveform).frequencies).max() + GUARD_SUBCARRIERS + 1
        >= waveform.subcarriers // 2
    ):
        raise _checks.refuse("--active", len(waveform.active), "few enough to leave a guard band")
    check_outputs(arguments, {})
    running = options.given(arguments, "workers", "scheduler")
    rows = measure_tails(
        waveform, arguments.preamble, arguments.snr, arguments.trials, arguments.seed, **running
    )
    settings = {
        **waveform_arguments(waveform),
        **options.given(arguments, "preamble", "snr", "trials", "seed"),
        "version": _native.version,
    }
    results = Results("tails", rows, settings)
    if arguments.csv is not None:
        results.to_csv(arguments.csv)
    if arguments.plot is not None:
        results.plot(arguments.plot)
    print(tables.as_text(rows))
    return 0
