"""Rows of results as aligned text and as CSV."""

import csv
import io
import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

from .outputs import whole_file

RESULT_FORMAT = 1
Rows = Sequence[Mapping[str, Any]]


def as_text(rows: Rows) -> str:
    def shown(name: str, value: Any) -> str:
        if not isinstance(value, float):
            return str(value)
        return f"{value:.2f}" if name.endswith("_db") else f"{value:.3g}"

    cells = [list(rows[0])] + [[shown(*item) for item in row.items()] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])])
        for line in cells
    )


def write_csv(path: str | os.PathLike[str], rows: Rows, settings: Mapping[str, Any]) -> None:
    """Each row also holds the settings, so that files can be joined."""
    rows = [{**row, **settings, "result_format": RESULT_FORMAT} for row in rows]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0])
    writer.writerows([_cell(value) for value in row.values()] for row in rows)
    with whole_file(path) as file:
        file.write(text.getvalue().encode(errors="backslashreplace"))


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple | dict):
        return json.dumps(value)
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value
