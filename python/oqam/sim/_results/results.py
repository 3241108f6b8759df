"""A sweep's numbers, with the settings that made them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _checks
from ..._arrays import RealArray
from ..._plots import figures
from ..._tables import tables
from ..._tables.result_csv import write_csv
from .._scenario.axes import as_recorded
from . import plots as _plots
from . import summaries as _summaries
from .files import read_results
from .metrics import METRICS, PEAKS
from .style import Style
from .table import Table


@dataclass(frozen=True)
class Results(Table):
    """What a measure returns: a row for each method and point, and the settings that they share."""

    def curve(self, method: str, column: str | None = None, **fixed: Any) -> RealArray:
        """A column for one method's label, in the order of the rows. By default the main one.

        fixed: keeps only the rows with these values, such as doppler=400.
        """
        kind, rows = METRICS[self.metric], self.rows
        if self.metric == PEAKS:
            column = column or method
        else:
            column, fixed = column or kind.values[0], {kind.group: method, **fixed}
        for name in (column, *fixed):
            if name not in rows[0]:
                raise _checks.refuse("column", name, "one of " + ", ".join(rows[0]))
        for name, value in fixed.items():
            allowed = dict.fromkeys(str(row[name]) for row in rows)
            rows = [row for row in rows if row[name] == as_recorded(value)]
            if not rows:
                raise _checks.refuse(name, value, "one of " + ", ".join(allowed))
        return np.array([row[column] for row in rows])

    def __str__(self) -> str:
        return f"{_summaries.caption(self)}\n{tables.as_text(_summaries.shown_rows(self))}"

    def _repr_html_(self) -> str:
        return tables.as_html(_summaries.shown_rows(self), _summaries.caption(self))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Writes the rows with their settings, for oqam.sim.load or a spreadsheet."""
        write_csv(path, self.rows, self.settings)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        title: str | None = None,
        *,
        ax: Any = None,
        x: str | None = None,
        y: str | None = None,
        labels: Mapping[str, str] | Sequence[str] | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        xlim: tuple[float | None, float | None] | None = None,
        ylim: tuple[float | None, float | None] | None = None,
        caption: bool = True,
        size: tuple[float, float] | None = None,
        intervals: bool = True,
    ) -> Any:
        """Draws the curves and their intervals, and returns the Matplotlib figure.

        path: also saves it, as PNG, PDF or SVG. ax: your own axes to draw on.
        x, y: columns. Every other axis of the sweep makes more curves.
        labels: the legend's, one per curve, or new names for methods and axes by their old ones.
            These, xlabel and ylabel may hold Matplotlib's $mathematics$.
        caption: the line of settings above the plot. size: in inches.
        intervals: False leaves out their bands.
        """
        if path is not None:
            figures.check_figure(path)
        style = Style(title, x, y, labels, xlabel, ylabel, xlim, ylim, caption, size, intervals)
        figure = _plots.draw(self, style, ax)
        if path is not None:
            figures.save_figure(figure, path, self.settings)
        return figure


def load(path: str | os.PathLike[str]) -> Results:
    """The results in a CSV of any release. It may be several files of one kind, joined."""
    return Results(*read_results(path))
