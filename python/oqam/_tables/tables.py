"""Rows of results as aligned text, as HTML and as CSV."""

import csv
import html
import io
import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

from .._outputs import whole_file

RESULT_FORMAT = 1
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

    names = _names_in(rows)
    return [names, *([shown(name, row.get(name, "")) for name in names] for row in rows)]


def _names_in(rows: Rows) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def write_csv(path: str | os.PathLike[str], rows: Rows, settings: Mapping[str, Any]) -> None:
    """Each row also holds the settings, so that files can be joined."""
    shared = {**settings, "result_format": RESULT_FORMAT}
    names = _names_in([*rows, shared])
    shared = {name: _cell(value) for name, value in shared.items()}
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, names))
    for row in rows:
        writer.writerow([_cell(row[name]) if name in row else shared.get(name) for name in names])
    with whole_file(path) as file:
        file.write(text.getvalue().encode(errors="backslashreplace"))


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, default=str)
    return "'" + value if isinstance(value, str) and looks_like_formula(value) else value


def looks_like_formula(text: str) -> bool:
    """Whether a spreadsheet would run it, unless an apostrophe stands before it."""
    return text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
