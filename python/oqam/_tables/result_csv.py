"""Rows of results as CSV. Files may be joined, and a spreadsheet may have saved them again."""

import contextlib
import csv
import io
import itertools
import json
import os
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from .._outputs import whole_file
from .tables import Rows, names_in
from .text import text_file

RESULT_FORMAT = 1
_HEADING = re.compile(r'([,;\t]) *"?result_format\b')
_WORDS = {"true": True, "false": False}


def write_csv(path: str | os.PathLike[str], rows: Rows, settings: Mapping[str, Any]) -> None:
    """Each row also holds the settings, so that files can be joined."""
    shared = {**settings, "result_format": RESULT_FORMAT}
    names = names_in([*rows, shared])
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
    return "'" + value if isinstance(value, str) and _looks_like_formula(value) else value


def _looks_like_formula(text: str) -> bool:
    """Whether a spreadsheet would run it, unless an apostrophe stands before it."""
    return text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))


def read_csv(path: str | os.PathLike[str], text_columns: Collection[str]) -> list[dict[str, Any]]:
    """Rows with their values' types, and with no result_format."""
    with text_file(path, newline="") as file, contextlib.ExitStack() as restoring:
        head = file.read(2**16)
        if not (heading := _HEADING.search(head)):
            raise ValueError("it is no result file: it has no column result_format in UTF-8 text")
        # Taps in a cell can be longer than the module's usual limit.
        restoring.callback(csv.field_size_limit, csv.field_size_limit(2**30))
        lines = itertools.chain(io.StringIO(head + file.readline(), newline=""), file)
        if not (rows := list(_rows(lines, heading[1], text_columns))):
            raise ValueError("no results follow the heading")
        return rows


def _rows(lines: Iterator[str], delimiter: str, text_columns: Collection[str]) -> Iterator[Any]:
    # A file that was appended to another brings its own byte-order mark and heading.
    lines = (line.removeprefix("\ufeff") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    names: list[str] = []
    for cells in ([cell.strip() for cell in line] for line in reader):
        if "result_format" in cells[1:]:
            names = cells
        elif names and any(cells):
            line = f"line {reader.line_num}"
            if len(cells) < len(names) or any(cells[len(names) :]):
                raise ValueError(f"{line}: it has {len(cells)} cells, and its heading {len(names)}")
            row = {
                name: _text(cell) if name in text_columns else _value(cell, delimiter)
                for name, cell in zip(names, cells, strict=False)
                if name  # pandas adds a column of row numbers, which has none
            }
            if (version := row.pop("result_format")) != RESULT_FORMAT:
                raise ValueError(f"{line}: its result_format is {version}, not {RESULT_FORMAT}")
            yield row


def _text(cell: str) -> str | None:
    return cell[1:] if cell[:1] == "'" and _looks_like_formula(cell[1:]) else cell or None


def _value(cell: str, delimiter: str) -> Any:
    is_listed = cell.startswith(("[", "{"))
    spelt = cell if is_listed or delimiter == "," else cell.replace(",", ".")
    for read in (json.loads,) if is_listed else (int, float, complex):
        with contextlib.suppress(ValueError):
            return cell if cell in ("j", "J") else read(spelt)
    return _WORDS.get(cell.lower(), _text(cell))
