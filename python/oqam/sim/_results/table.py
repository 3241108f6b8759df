"""The rows of a result, as its summaries and plots take them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Table:
    metric: str
    """nmse, ber, bler, per, papr, psd or sir. A file may also hold tails or preamble-peaks."""
    rows: Sequence[Mapping[str, Any]]
    """One per method, swept value and point, with the columns of the table."""
    settings: Mapping[str, Any]
    """What all rows share: the scenario, the seed and the version. `swept` lists the axes."""


def value_text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else "none" if value is None else str(value)


def swept_in(results: Table) -> list[str]:
    return list(results.settings.get("swept") or ())


def grouped(rows: Iterable[Row], names: Sequence[str]) -> list[list[Row]]:
    """The rows that agree in these columns, in the order of their first."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(repr([row[name] for name in names]), []).append(row)
    return list(groups.values())
