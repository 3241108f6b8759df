"""Rows of results as aligned text and as HTML."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

Rows = Sequence[Mapping[str, Any]]


def as_text(rows: Rows) -> str:
    cells = _shown(rows)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])])
        for line in cells
    )


def as_html(rows: Rows, caption: str) -> str:
    heading, *body = _shown(rows)
    lines = [
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
        for tag, cells in [("th", heading), *(("td", cells) for cells in body)]
    ]
    return f"<table><caption>{html.escape(caption)}</caption>{''.join(lines)}</table>"


def _shown(rows: Rows) -> list[list[str]]:
    def shown(name: str, value: Any) -> str:
        if not isinstance(value, float):
            return str(value)
        return f"{value:.2f}" if name.endswith("_db") else f"{value:.3g}"

    names = names_in(rows)
    return [names, *([shown(name, row.get(name, "")) for name in names] for row in rows)]


def names_in(rows: Rows) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))
