"""The look of our plots, and how they are saved."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .outputs import check_output, whole_file

_FORMATS = ("png", "pdf", "svg")
# Okabe and Ito's colours, which readers with any colour vision tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#7F7F7F", "#000000")
_MARKERS = "osD^vPX"


def check_figure(path: str | os.PathLike[str], *inputs: str | os.PathLike[str]) -> str:
    """Its format, by its ending."""
    ending = Path(path).suffix.lower().lstrip(".")
    if ending not in _FORMATS:
        raise ValueError(f"cannot write the plot {path}: its name must end in .png, .pdf or .svg")
    check_output(path, *inputs)
    return ending


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.4, 4.6)
) -> tuple[Any, list[Any]]:
    # Not through pyplot, which would look for a display. Imported late, because it is slow.
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for panel in panels:
        panel.grid(alpha=0.3)
    return figure, panels


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def curve_style(index: int) -> dict[str, Any]:
    return {"color": colour(index), "marker": _MARKERS[index % len(_MARKERS)], "markersize": 4}


def literal(text: str) -> str:
    """Text that Matplotlib neither typesets as mathematics nor hides from a legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def save_figure(
    figure: Any, path: str | os.PathLike[str], settings: Mapping[str, Any] | None = None
) -> None:
    ending = check_figure(path)
    key = "Subject" if ending == "pdf" else "Description"
    metadata = {key: json.dumps(settings, default=str)} if settings else {}
    with whole_file(path) as file:
        figure.savefig(file, format=ending, dpi=150, metadata=metadata)
