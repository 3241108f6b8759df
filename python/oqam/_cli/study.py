"""gr_oqam run, and gr_oqam paper, which runs the study that comes with the module"""

import argparse
import sys

from .._plots.figures import PLOT_FORMATS
from . import options
from .resuming import resumable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    if parser.get_default("command") == "paper":
        parser.add_argument("folder", metavar="OUTDIR")
    else:
        parser.add_argument("study", metavar="STUDY", help="a TOML file")
        parser.add_argument(
            "folder",
            metavar="OUTDIR",
            nargs="?",
            help="default: a folder beside the study, with its name",
        )
        parser.add_argument(
            "--check", action="store_true", help="check the study and list its files; run nothing"
        )
        parser.epilog = "--format, --trials and --seed take the place of the study's."
    parser.add_argument("--format", choices=PLOT_FORMATS, help="of the plots")
    running = options.add_workers(parser, trials=None)
    running.add_argument("--seed", type=int)
    running.add_argument(
        "--checkpoint",
        metavar="FILE",
        help="keep finished work here, so that a changed study runs only what is new",
    )


def run(arguments: argparse.Namespace) -> int:
    from ..sim._engine.runner import Running
    from ..sim._study.study import PAPER_STUDY, Study

    path = vars(arguments).get("study", PAPER_STUDY)
    study = Study(path, arguments.folder, options.given(arguments, "format", "trials", "seed"))
    if vars(arguments).get("check"):
        for entry in study.entries:
            print(*study.outputs_of(entry), sep=", ")
        return 0
    with resumable(arguments, str(study.folder / arguments.command)) as journal:
        running = Running(arguments.workers, arguments.scheduler, journal, sys.stderr.isatty())
        for entry, _ in study.run(running):
            title = f": {entry.style.title}" if entry.style.title else ""
            print(", ".join(map(str, study.outputs_of(entry))) + title, flush=True)
    return 0
