"""Draws results."""

import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import _checks
from ..._plots import figures
from . import panels as _panels
from .chart import Chart, chart_of, is_numeric
from .metrics import AXIS_LABELS, PEAKS, PROBABILITIES, TAILS, interval_columns
from .style import Style
from .summaries import caption
from .table import Row, Table, grouped, value_text

_MOST_MARKERS = 25
_LEGEND_INSIDE = 6
_CAPTION_LETTERS_PER_INCH = 18
_LOWEST_SPECTRUM_DB = -140


def check_style(results: Table, style: Style) -> None:
    """Refuses what drawing would."""
    if not _has_own_panels(results, style, None):
        chart = chart_of(results, style.x, style.y, style.labels)
        figures.check_mathematics([*chart.labels, style.xlabel or "", style.ylabel or ""])


def draw(results: Table, style: Style, panel: Any) -> Any:
    """Returns the figure."""
    if panel is not None and not hasattr(panel, "fill_between"):
        raise _checks.refuse("ax", panel, "one of Matplotlib's Axes")
    if _has_own_panels(results, style, panel):
        own = _panels.peaks if results.metric == PEAKS else _panels.tails
        return own(results, style, panel)
    check_style(results, style)
    chart = chart_of(results, style.x, style.y, style.labels)
    is_ours = panel is None
    if is_ours:
        _, (panel,) = figures.new_figure(
            size=_usual_size(chart) if style.size is None else style.size
        )
    _draw_curves(panel, chart, results.rows, style.intervals)
    _scale_axes(panel, chart, results.rows, style)

    labels = dict(AXIS_LABELS)
    if results.metric == "per" or results.settings.get("power") == "data":
        labels["snr_db"] = "Es/N0 (dB)"
    for axis, given, column in (
        (panel.xaxis, style.xlabel, chart.x),
        (panel.yaxis, style.ylabel, chart.y),
    ):
        axis.set_label_text(figures.literal(labels.get(column, column)) if given is None else given)
    _add_legend(panel, chart, may_stand_beside=is_ours and style.size is None)
    title = figures.literal(style.title or "")
    if style.caption:
        # Matplotlib's own wrapping comes after the layout, which then leaves no room for it.
        letters = int(panel.bbox.width / panel.figure.dpi * _CAPTION_LETTERS_PER_INCH)
        wrapped = textwrap.fill(figures.literal(caption(results)), max(letters, 20))
        lines = [title] * (bool(title) and not is_ours) + [wrapped]
        panel.set_title("\n".join(lines), fontsize=8)
        if title and is_ours:
            panel.figure.suptitle(title)
    elif title:
        panel.set_title(title)
    # Axes may lie in a subfigure, whose own figure is the whole one.
    return panel.figure.figure


def _has_own_panels(results: Table, style: Style, panel: Any) -> bool:
    is_plain = panel is None and style.x is None and style.y is None
    return results.metric == PEAKS or (results.metric == TAILS and is_plain)


def _usual_size(chart: Chart) -> tuple[float, float]:
    """With room for a long legend beside the plot."""
    width, height = figures.USUAL_SIZE
    if not _LEGEND_INSIDE < len(chart.labels) <= figures.DISTINCT_CURVES:
        return width, height
    longest = min(80, max(map(len, chart.labels)))
    return width + 0.6 + 0.06 * longest, max(height, 0.6 + 0.17 * len(chart.labels))


def _draw_curves(panel: Any, chart: Chart, all_rows: Sequence[Row], intervals: bool) -> None:
    is_continuous = is_numeric(all_rows, chart.x)
    # Curves that the axes hold already keep their styles to themselves.
    for index, (rows, label) in enumerate(
        zip(chart.curves, chart.labels, strict=True), len(panel.lines)
    ):
        rows = [first for first, *_ in grouped(rows, [chart.x, chart.y])]
        if is_continuous:
            rows.sort(key=lambda row: row[chart.x])
        if chart.y in PROBABILITIES:
            rows = [row for row in rows if row[chart.y] > 0]
        places = [
            row[chart.x] if is_continuous else figures.literal(value_text(row[chart.x]))
            for row in rows
        ]
        values = np.array([row[chart.y] for row in rows], float)
        look = {**figures.curve_style(index), "linestyle": figures.dashes(index), "linewidth": 1.3}
        if not is_continuous and chart.x == "method":
            look["linestyle"] = "none"
        if len(rows) > _MOST_MARKERS:
            step = len(rows) // 12
            look["markevery"] = (index * step // len(chart.curves) % step, step)
        panel.plot(places, values, label=label, **look)

        if not (intervals and rows and interval_columns(chart.y)[0] in rows[0]):
            continue
        low, high = (
            np.array([row[end] for row in rows], float) for end in interval_columns(chart.y)
        )
        if chart.y in PROBABILITIES:
            low = np.maximum(low, values / 10)
        if is_continuous and len(rows) > 1:
            panel.fill_between(places, low, high, color=look["color"], alpha=0.15, linewidth=0)
        else:
            panel.vlines(places, low, high, color=look["color"], alpha=0.5)


def _scale_axes(panel: Any, chart: Chart, rows: Sequence[Row], style: Style) -> None:
    if chart.y in PROBABILITIES and any(row[chart.y] for row in rows):
        panel.set_yscale("log")
    if is_numeric(rows, chart.x):
        places = np.unique([row[chart.x] for row in rows])
        steps = np.diff(places)
        # Values such as 1e-5, 1e-4, 1e-3 were meant for a logarithmic axis.
        if len(steps) > 1 and places[0] > 0 and steps[-1] >= 8 * steps[0]:
            panel.set_xscale("log")
        elif places.dtype.kind == "i":
            panel.locator_params(axis="x", integer=True)
    if chart.y == "psd_db":
        panel.set_ylim(max(_LOWEST_SPECTRUM_DB, panel.get_ylim()[0]), None)
    if style.xlim is not None:
        panel.set_xlim(*style.xlim)
    if style.ylim is not None:
        panel.set_ylim(*style.ylim)


def _add_legend(panel: Any, chart: Chart, may_stand_beside: bool) -> None:
    if len(chart.labels) > figures.DISTINCT_CURVES:
        warnings.warn(
            f"the plot has {len(chart.labels)} curves, which is too many for a legend", stacklevel=4
        )
    elif may_stand_beside and len(chart.labels) > _LEGEND_INSIDE:
        panel.legend(fontsize=8, handlelength=3.5, loc="upper left", bbox_to_anchor=(1.01, 1))
    elif any(chart.labels):
        panel.legend(fontsize=8, handlelength=3.5, loc="best")
