"""Reads the CSV of tables.py, also when files were joined or a spreadsheet saved them again."""

import csv
import io
import json
import os
import re
from collections.abc import Collection
from typing import Any

from .tables import RESULT_FORMAT, looks_like_formula
from .text import decode_text

MAX_BYTES = 2**30
_FORMAT_COLUMN = "result_format"
_HEADING = re.compile(rf'([,;\t]) *"?{_FORMAT_COLUMN}\b')
_WORDS = {"": None, "true": True, "false": False}
# A heading lies within so many characters of the file's start.
_HEAD_LENGTH = 2**16


def read_csv(path: str | os.PathLike[str], text_columns: Collection[str]) -> list[dict[str, Any]]:
    """Rows with their values' types, and with no result_format."""
    text = _text_of(path)
    separator = _HEADING.search(text)
    assert separator
    # Taps in a cell can be longer than the module's usual limit.
    usual_limit = csv.field_size_limit(MAX_BYTES)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator[1], skipinitialspace=True, strict=True
    )
    try:
        return _rows(reader, text_columns, has_decimal_commas=separator[1] != ",")
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: line {reader.line_num}: {error}") from None
    finally:
        csv.field_size_limit(usual_limit)


def _text_of(path: str | os.PathLike[str]) -> str:
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD_LENGTH)
            if not _HEADING.search(decode_text(head)):
                raise ValueError(f"{path} is no result file: it has no column {_FORMAT_COLUMN}")
            if os.fstat(file.fileno()).st_size > MAX_BYTES:
                raise ValueError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MiB")
            # A file that was appended to another brings its own byte order mark.
            return decode_text(head + file.read()).replace("\n\ufeff", "\n")
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None


def _rows(
    reader: Any, text_columns: Collection[str], has_decimal_commas: bool
) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    names: list[str] = []
    for line in reader:
        cells = [cell.strip() for cell in line]
        if _FORMAT_COLUMN in cells[1:]:
            names = cells
            continue
        if not any(cells) or not names:
            continue  # an empty row, or a title above the heading
        if len(cells) < len(names) or any(cells[len(names) :]):
            raise ValueError(f"it has {len(cells)} cells, and its heading has {len(names)}")
        row = {
            name: _text(cell) if name in text_columns else _value(cell, has_decimal_commas)
            for name, cell in zip(names, cells, strict=False)
            if name  # pandas adds a column of row numbers, which has none
        }
        if (version := row.pop(_FORMAT_COLUMN)) != RESULT_FORMAT:
            raise ValueError(
                f"its {_FORMAT_COLUMN} is {version}, and this gr-oqam reads {RESULT_FORMAT}"
            )
        rows.append(row)
    if not rows:
        raise ValueError("no results follow the heading")
    return rows


def _text(cell: str) -> str | None:
    return cell[1:] if cell[:1] == "'" and looks_like_formula(cell[1:]) else cell or None


def _value(plain: str, has_decimal_commas: bool) -> Any:
    if plain.lower() in _WORDS:
        return _WORDS[plain.lower()]
    number = plain.replace(",", ".") if has_decimal_commas else plain
    readers: list[tuple[Any, str]] = [(int, number), (float, number)]
    if plain.startswith(("[", "{")):
        readers = [(json.loads, plain)]
    elif plain.endswith(("j", "j)")) and plain != "j":
        readers = [(complex, plain)]
    for read, text in readers:
        try:
            return read(text)
        except ValueError:
            continue
    return _text(plain)
