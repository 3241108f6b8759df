"""The look of our plots, and how they are saved."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .._arrays import ComplexArray
from .._outputs import check_output, whole_file

PLOT_FORMATS = ("png", "pdf", "svg")
# Okabe and Ito's colours and four of Tol's, which readers with any colour vision tell apart.
_COLOURS = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#7F7F7F", "#000000",
    "#332288", "#999933", "#882255", "#44AA99",
)  # fmt: skip
# In grey, the marker and the dashes tell curves apart. Their pairs repeat after 60.
_MARKERS = "osD^vPX<>*hp"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1.2, 1, 1.2, 1, 1.2)))
DISTINCT_CURVES = len(_MARKERS) * len(_DASHES)
USUAL_SIZE = (6.4, 4.6)


def check_figure(path: str | os.PathLike[str], *inputs: str | os.PathLike[str]) -> str:
    """Its format, by its ending."""
    ending = Path(path).suffix.lower().lstrip(".")
    if ending not in PLOT_FORMATS:
        raise ValueError(f"cannot write the plot {path}: its name must end in .png, .pdf or .svg")
    check_output(path, *inputs)
    return ending


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = USUAL_SIZE
) -> tuple[Any, list[Any]]:
    # Not through pyplot, which would look for a display. Imported late, because it is slow.
    from .figure_class import Figure

    figure = Figure(figsize=size, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for panel in panels:
        panel.grid(alpha=0.3)
    return figure, panels


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def curve_style(index: int) -> dict[str, Any]:
    return {"color": colour(index), "marker": _MARKERS[index % len(_MARKERS)], "markersize": 4}


def dashes(index: int) -> Any:
    return _DASHES[index % len(_DASHES)]


def show_constellation(panel: Any, points: ComplexArray, title: str) -> None:
    panel.plot(points.real, points.imag, ".", color=colour(0), markersize=2, alpha=0.5)
    limits = -1.6, 1.6
    panel.set(title=title, xlabel="I", ylabel="Q", xlim=limits, ylim=limits, aspect="equal")


def literal(text: str) -> str:
    """Text that Matplotlib neither typesets as mathematics nor hides from a legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def check_mathematics(texts: Iterable[str]) -> None:
    """Matplotlib would refuse a wrong formula only when the figure is saved."""
    for text in texts:
        if "$" in text:
            from matplotlib.cbook import is_math_text
            from matplotlib.mathtext import MathTextParser

            try:
                if is_math_text(text):
                    MathTextParser("path").parse(text)
            except ValueError as error:
                cause = str(error).strip().splitlines()[-1]
                raise ValueError(f"the label {text!r} is no formula: {cause}") from None


def save_figure(
    figure: Any, path: str | os.PathLike[str], settings: Mapping[str, Any] | None = None
) -> None:
    from .figure_class import embedded_fonts

    ending = check_figure(path)
    key = "Subject" if ending == "pdf" else "Description"
    metadata = {key: json.dumps(settings, default=str)} if settings else {}
    with whole_file(path) as file, embedded_fonts():
        figure.savefig(file, format=ending, dpi=150, metadata=metadata)
