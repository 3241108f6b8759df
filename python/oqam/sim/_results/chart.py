"""Which curves a plot has, and their names. Nothing here draws."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ... import _checks
from ..._plots.figures import literal
from .metrics import METRICS, PER_CURVE, TAILS
from .style import Labels
from .table import Row, Table, grouped, swept_in, value_text

_ALWAYS_ALONG = ("papr_db", "frequency", "tail")


@dataclass(frozen=True)
class Chart:
    x: str
    y: str
    curves: list[list[Row]]
    """Each curve's rows."""
    labels: list[str]
    """As Matplotlib takes them."""


def chart_of(results: Table, x: str | None, y: str | None, labels: Labels) -> Chart:
    kind, rows = METRICS[results.metric], results.rows
    y = y or kind.values[0]
    measured = [name for name in (*kind.values, "overhead") if name in rows[0]]
    if y not in measured:
        raise _checks.refuse("y", y, "one of " + ", ".join(measured))
    along = [kind.along] if kind.along and (y not in PER_CURVE or results.metric == TAILS) else []
    axes = [*along, *swept_in(results)]
    x = "snr_db" if x == "snr" else x or _usual_x(rows, axes, kind.group)
    if x not in rows[0]:
        raise _checks.refuse("x", x, "one of " + ", ".join([*axes, kind.group]))

    # A column that follows from the axes, such as the overhead, stands in for the one that moves.
    replaced = x if x in (*axes, kind.group) else _usual_x(rows, axes, kind.group)
    others = [name for name in axes if name != replaced]
    curves = grouped(rows, [name for name in (kind.group, *others) if name != replaced])
    named = [name for name in others if _varies(rows, name, kind.group)]
    method = None if replaced == kind.group else kind.group
    return Chart(x, y, curves, _labels(curves, method, named, labels))


def _varies(rows: Sequence[Row], name: str, group: str) -> bool:
    """Whether it tells the rows of some method apart."""
    return len(grouped(rows, [group, name])) > len(grouped(rows, [group]))


def _usual_x(rows: Sequence[Row], axes: Sequence[str], group: str) -> str:
    """The measure's own axis if it moves, or else the numbers with the most values."""
    counts = {name: len(grouped(rows, [name])) for name in axes}
    moving = [name for name in axes if counts[name] > 1]
    if not moving or axes[0] in _ALWAYS_ALONG or moving[0] == "snr_db":
        return [*axes, group][0]
    return max(moving, key=lambda name: (is_numeric(rows, name), counts[name]))


def is_numeric(rows: Sequence[Row], name: str) -> bool:
    values = (row[name] for row in rows)
    return all(isinstance(each, numbers.Real) and not isinstance(each, bool) for each in values)


def _labels(
    curves: list[list[Row]], method: str | None, axes: Sequence[str], given: Labels
) -> list[str]:
    if given is not None and not isinstance(given, Mapping):
        if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != len(curves):
            raise _checks.refuse(
                "labels", given, f"a dict, or one for each of {len(curves)} curves"
            )
        return [str(label) for label in given]
    renamed, offered = dict(given or {}), []

    def name_for(text: str) -> str:
        offered.append(text)
        return str(renamed[text]) if text in renamed else literal(text)

    labels = []
    for first, *_ in curves:
        words = [(name, f"={value_text(first[name])}") for name in axes]
        words = [(str(first[method]), ""), *words] if method else words
        whole = ", ".join(name + value for name, value in words)
        by_parts = ", ".join(name_for(name) + literal(value) for name, value in words)
        offered.append(whole)
        labels.append(str(renamed.get(whole, by_parts)))
    for name in renamed.keys() - offered:
        raise _checks.unknown("method, axis or curve in labels", str(name), dict.fromkeys(offered))
    return labels
