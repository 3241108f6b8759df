"""Reads numbers as people type them, and as spreadsheets, MATLAB and NumPy export them."""

import codecs
import io
import math
import os
import re
from dataclasses import dataclass

import numpy as np

from .._arrays import Array

MAX_BYTES = 32 * 2**20

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_COMMON_FACTOR = re.compile(rf"\s*({_NUMBER})\s*\*\s*")
_ZERO_IMAGINARY = re.compile(r"(?<=[\d.])\s*[-+]\s*0\.?0*(?:e[-+]?0+)?[ij]")
_WRAPPING = re.compile(
    r"^\s*\w+\s*=|(?:np\.)?(?:array|float\d*)\(|dtype=[\w.]+|\.\.\.\s*$|[][(){}\"']"
)
# Spreadsheets write a negative number in round brackets, and an error as if it were a comment.
_SPREADSHEET_MARK = re.compile(r"(?<!\w)\([\d.]+(?:,\d+)?\)|#(?:DIV/0!|N/A|[A-Z]+[!?])")
_NEXT_ROW = re.compile(r"[])], *[\[(]")
_COLUMN_HEADING = re.compile(r"\s*Columns? \d+(?: (?:through|and) \d+)?:?\s*")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eEdD][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class NumberTable:
    values: Array
    heading: str = ""
    """The last line of text above the numbers."""


def read_limited(path: str | os.PathLike[str], limit: int) -> bytes:
    with open(path, "rb") as file:
        content = file.read(limit + 1)
    if len(content) > limit:
        raise ValueError(f"{path} is larger than the limit of {limit // 2**20} MiB")
    return content


def decode_text(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def read_numbers(path: str | os.PathLike[str], columns: int | None = None) -> NumberTable:
    """A file's numbers as [row, column], or as one list if `columns` is None."""
    try:
        content = read_limited(path, MAX_BYTES)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    try:
        if content.startswith(b"\x93NUMPY"):
            return _from_npy(content, columns)
        return _from_text(decode_text(content), columns)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _from_npy(content: bytes, columns: int | None) -> NumberTable:
    try:
        values = np.load(io.BytesIO(content), allow_pickle=False)
    except MemoryError:
        raise ValueError("its header claims more values than it holds") from None
    if columns is not None and (values.ndim != 2 or values.shape[1] != columns):
        raise ValueError(f"the array has shape {values.shape}, not {columns} columns")
    return NumberTable(values if columns else values.squeeze())


def _from_text(text: str, columns: int | None) -> NumberTable:
    heading, factor = "", 1.0
    lines: dict[int, str] = {}
    for line_number, raw in enumerate(text.replace("\u2212", "-").splitlines(), 1):
        if mark := _SPREADSHEET_MARK.search(raw):
            if mark[0].startswith("#") or not re.search("[a-df-zA-DF-Z]", raw):
                raise ValueError(f"line {line_number}: write {mark[0]!r} as a plain, signed number")
        line = _NEXT_ROW.sub(";", re.split("[#%\x1a]|//", raw)[0])
        line = _WRAPPING.sub(" ", _ZERO_IMAGINARY.sub("", line))
        if scale := _COMMON_FACTOR.fullmatch(line):
            factor = _parse(scale[1], line_number)
        elif _COLUMN_HEADING.fullmatch(line):
            continue
        elif not lines and not _starts_with_number(line):
            heading = raw if re.search("[a-zA-Z]", raw) else heading
        elif line.strip().strip(",; \t"):
            lines[line_number] = line
    if not lines:
        raise ValueError("it holds no numbers")

    rows = _split(lines, columns)
    width = columns or 1
    for line_number, row in rows:
        if columns and len(row) != columns:
            raise ValueError(f"line {line_number} has {len(row)} values, not {columns}")
    values = factor * np.array([_parse(cell, number) for number, row in rows for cell in row])
    return NumberTable(values.reshape(-1, width) if columns else values, heading)


def _starts_with_number(line: str) -> bool:
    return bool(re.match(r"[\s,;|]*[-+]?(?:[.,]?\d|nan\b|inf\b)", line, re.IGNORECASE))


def _split(lines: dict[int, str], columns: int | None) -> list[tuple[int, list[str]]]:
    """Cells by line, with points as decimal marks."""
    rows = [
        (number, [cell.strip(",") for cell in re.split(r"[\s;|]+", line) if cell.strip(",")])
        for number, line in lines.items()
    ]
    cells = [cell for _, row in rows for cell in row]
    with_comma = [cell for cell in cells if "," in cell]
    if (
        with_comma
        and len(cells) > 1
        and all(_DECIMAL_COMMA.fullmatch(cell) for cell in with_comma)
        and (columns is None or all(len(row) % columns == 0 for _, row in rows))
    ):
        if any("." in cell for cell in cells) or all(map(_THOUSANDS.fullmatch, with_comma)):
            raise ValueError(
                f"the comma in {with_comma[0]!r} could mark decimals or thousands; "
                "write decimal points, and no thousands separators"
            )
        rows = [(number, [cell.replace(",", ".") for cell in row]) for number, row in rows]
    else:
        rows = [(number, re.findall(r"[^\s,]+", " ".join(row))) for number, row in rows]
    if columns and len(rows) == 1 and re.search(r"\d[ ,]+[-+]?\d[^;]*;", lines[rows[0][0]]):
        # A whole matrix on one line.
        number, row = rows[0]
        return [(number, row[start : start + columns]) for start in range(0, len(row), columns)]
    return rows


def _parse(cell: str, line_number: int) -> float:
    if re.fullmatch(rf"[-+]?{_NUMBER}", cell):
        value = float(cell.lower().replace("d", "e"))
        if math.isfinite(value):
            return value
    raise ValueError(f"line {line_number}: {cell[:40]!r} is not a finite real number")
