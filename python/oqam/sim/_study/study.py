"""Runs a study, and writes each of its tables and figures."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ... import _outputs as outputs
from ..._plots import figures
from .._engine.runner import Running
from .._results import plots as _plots
from .._results.results import Results
from .study_file import Entry, StudyFile
from .sweep import Sweep

PAPER_STUDY = Path(__file__).with_name("paper.toml")


def run(
    study: str | os.PathLike[str],
    folder: str | os.PathLike[str] | None = None,
    *,
    trials: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> dict[str, Results]:
    """Makes every result of a study file. Returns them by the names of their tables.

    folder: gets a CSV and a plot of each. By default it lies beside the study, and has its name.
    trials, seed: take the place of the study's.
    """
    prepared = Study(study, folder, {"trials": trials, "seed": seed})
    running = Running(workers, scheduler, checkpoint, progress)
    return {entry.name: results for entry, results in prepared.run(running)}


class Study:
    """Making it checks every table and every output, and writes nothing."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        folder: str | os.PathLike[str] | None,
        overrides: Mapping[str, Any],
    ) -> None:
        file = StudyFile(path, {key: each for key, each in overrides.items() if each is not None})
        self.entries = file.entries
        self.folder = Path(path).with_suffix("") if folder is None else Path(folder)
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"{self.folder} is a file; OUTDIR must be a folder")
        for entry in self.entries if self.folder.exists() else ():
            for output in self.outputs_of(entry):
                outputs.check_output(output, *file.inputs)

    def outputs_of(self, entry: Entry) -> list[Path]:
        """Its CSV, and then its plots."""
        return [self.folder / f"{entry.name}.{ending}" for ending in ("csv", *entry.formats)]

    def run(self, running: Running) -> Iterator[tuple[Entry, Results]]:
        self.folder.mkdir(parents=True, exist_ok=True)
        for entry in self.entries:
            results = entry.work.run(running) if isinstance(entry.work, Sweep) else entry.work
            table, *plots = self.outputs_of(entry)
            results.to_csv(table)
            for path in plots:
                figures.save_figure(_plots.draw(results, entry.style, None), path, results.settings)
            yield entry, results
