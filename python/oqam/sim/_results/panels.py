"""The figures that have several panels of their own."""

from typing import Any

from ..._plots import figures
from .style import Style
from .table import Table, grouped

_TAIL_PANELS = {
    "nmse_db": "NMSE (dB); dashed: exact estimator",
    "evm_db": "EVM with no channel or noise (dB)",
    "out_of_band_db": "Power over 2 subcarriers out of band (dB)",
}


def peaks(results: Table, style: Style, panel: Any) -> Any:
    """Each preamble's power, in a panel of its own, or all on the user's axes."""
    names = [name for name in results.rows[0] if name != "sample"]
    if panel is not None:
        for index, name in enumerate(names):
            look = {"color": figures.colour(index), "linestyle": figures.dashes(index)}
            curve = [row[name] for row in results.rows]
            panel.plot(curve, label=figures.literal(name), linewidth=0.8, **look)
        panel.set(xlabel=style.xlabel or "Sample", ylabel=style.ylabel or "Power")
        panel.legend(fontsize=8)
        return panel.figure.figure
    rows = -(-len(names) // 2)
    figure, panels = figures.new_figure(rows, min(2, len(names)), style.size or (7.5, 2.3 * rows))
    for index, name in enumerate(names):
        curve = [row[name] for row in results.rows if row[name] is not None]
        panels[index].plot(curve, color=figures.colour(index), linewidth=0.8)
        panels[index].set_title(figures.literal(f"{name}: peak {max(curve):.0f}"), fontsize=10)
    for unused in panels[len(names) :]:
        unused.remove()
    sizes = f"M={results.settings.get('subcarriers')}, K={results.settings.get('overlap')}"
    usual_title = f"Modulated preambles, {sizes}. Data has a mean power of 2." * bool(style.caption)
    figure.suptitle(figures.literal(style.title or usual_title))
    figure.supxlabel(style.xlabel or "Sample")
    figure.supylabel(style.ylabel or "Power")
    return figure


def tails(results: Table, style: Style, panel: Any) -> Any:
    figure, panels = figures.new_figure(1, 3, style.size or (11, 3.6))
    for index, rows in enumerate(grouped(results.rows, ["tail_method"])):
        curves = {name: [row[name] for row in rows] for name in rows[0]}
        look = figures.curve_style(index)
        for each, (name, title) in zip(panels, _TAIL_PANELS.items(), strict=True):
            each.plot(curves["tail"], curves[name], label=rows[0]["tail_method"], **look)
            each.set_title(title, fontsize=10)
        panels[0].plot(curves["tail"], curves["exact_nmse_db"], "--", **look)
    panels[1].legend()
    figure.supxlabel(style.xlabel or "Samples of ramp kept at each end", fontsize=10)
    if style.title:
        figure.suptitle(figures.literal(style.title))
    return figure
