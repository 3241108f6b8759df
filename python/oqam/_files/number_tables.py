"""Reads numbers as people type them, and as spreadsheets, MATLAB and NumPy export them.

A text file is lines of text (titles and a heading), then rows. Comments can stand anywhere.
"""

import io
import itertools
import os
import re
import tokenize
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from .._arrays import Array
from .number_rows import (
    NUMBER,
    Row,
    has_number_cell,
    is_space_separated,
    parse_number,
    parse_row,
    split_cells,
)
from .text import decode_text

MAX_BYTES = 32 * 2**20
_MAX_WORD_LENGTH = 1000
# What a file may hold for its titles and comments, beyond what its numbers need.
_SPARE_WORDS, _SPARE_CHARACTERS = 100_000, 2**20
_WORDS_PER_NUMBER, _CHARACTERS_PER_NUMBER = 2, 64
# Makes each byte of a word "x", of a line's end a newline, and of a separator a space.
_WORD_MASK = b"".join(
    b"\n" if byte in b"\r\n" else b" " if byte in b" \t,;|" else b"x" for byte in range(256)
)
_PADDING = re.compile(r"([ \t,;|])[ \t,;|]{40,}")

_COMMENT_START = re.compile(r"[#%\x1a]|//")
_SPREADSHEET_ERROR = re.compile(r"#(?:DIV/0!|N/A|[A-Z]+[!?])")
_PERCENTAGE = re.compile(r"\d%[\s,;|\"]*$|\d%\"?[,;|\t]")
# "h = [1 2 1]", or "h =" above its values. Excel's "sep=;" and a title's "M = 64" are not.
_ASSIGNMENT = re.compile(r"\s*(\w+)\s*=\s*(?=$|[\[({]|array|np\.|[-+]?[\d.]\S*[\s,]+[-+]?[\d.])")
_COMMON_FACTOR = re.compile(rf"\s*({NUMBER})\s*\*\s*")
# MATLAB's heading over each part of a long row, or the fence of pasted Markdown.
_DECORATION = re.compile(r"\s*(?:Columns? \d+(?: (?:through|and) \d+)?:?|```\w*)\s*")
# A number with something stuck to it, or a word that stands for a missing one.
_DAMAGED_START = re.compile(
    r"[\W_]*(?:\d|(?:nan|inf|n/?a|null|none)\b)|\s*(?:\S|\S+ -?\d*)\.\d\S*\s*$", re.IGNORECASE
)
_ONE_LINE_MATRIX = re.compile(r"\d[ ,]+[-+]?\d[^;]*;")


@dataclass
class NumberTable:
    values: Array
    """[row, column], or one list if the rows differ in length."""
    titles: list[str] = field(default_factory=list)
    """The lines of text above the rows, in their order."""
    comments: list[str] = field(default_factory=list)
    text_cells: dict[int, str] = field(default_factory=dict)
    """The text beside the numbers, by line number."""


def read_numbers(
    path: str | os.PathLike[str], most_numbers: int, columns: int | None = None
) -> NumberTable:
    """With `columns`, a row has at least that many numbers, and all rows have as many.

    A file far too large for `most_numbers` is refused before it is parsed.
    """
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise ValueError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MiB")
    try:
        if content.startswith(b"\x93NUMPY"):
            return _from_npy(content)
        text = decode_text(content).replace("\u2212", "-").replace("\xa0", " ")
        _check_size(text, most_numbers)
        return _from_text(text, columns)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def is_running_index(column: Array) -> bool:
    """Whether it counts 0, 1, 2, ... or 1, 2, 3, ..., as pandas and printed tables do."""
    return bool(column[0] in (0, 1) and np.array_equal(column, column[0] + np.arange(len(column))))


def _from_npy(content: bytes) -> NumberTable:
    try:
        return NumberTable(np.load(io.BytesIO(content), allow_pickle=False))
    except MemoryError:
        raise ValueError("its header claims more values than it holds") from None
    except (tokenize.TokenError, SyntaxError):
        raise ValueError("its header is damaged") from None


def _check_size(text: str, most_numbers: int) -> None:
    content = text.encode(errors="replace")
    mask = content.translate(_WORD_MASK) + b" "
    long_word = mask.find(b"x" * (_MAX_WORD_LENGTH + 1))
    if long_word >= 0:
        line_number = content.count(b"\n", 0, long_word) + 1
        raise ValueError(
            f"line {line_number} has a word or number of over {_MAX_WORD_LENGTH} characters"
        )
    lines = mask.count(b"x\n")
    if (
        lines > most_numbers + _SPARE_WORDS
        or lines + mask.count(b"x ") > _WORDS_PER_NUMBER * most_numbers + _SPARE_WORDS
        or mask.count(b"x") > _CHARACTERS_PER_NUMBER * most_numbers + _SPARE_CHARACTERS
    ):
        raise ValueError(f"it holds far more than the {most_numbers} numbers that can be used")


def _from_text(text: str, columns: int | None) -> NumberTable:
    table = NumberTable(np.empty(0))
    lines, factor = _rows_and_factor(text, table)
    rows = _without_titles(lines, columns or 1, table)
    for row in rows:
        _check_text_around(row, is_labelled=bool(rows[0].label))
        if row.label or row.remark:
            table.text_cells[row.line_number] = f"{row.label}\t{row.remark}"

    cells = split_cells(rows, columns)
    numbers = [
        parse_number(cell, row.line_number)
        for row, row_cells in zip(rows, cells, strict=True)
        for cell in row_cells
    ]
    widths = [len(row_cells) for row_cells in cells]
    if columns and len(rows) == 1 and _ONE_LINE_MATRIX.search(rows[0].numbers):
        widths = [len(cells[0][start : start + columns]) for start in range(0, widths[0], columns)]
        rows = rows * len(widths)
    if columns or table.text_cells:
        _check_widths(rows, widths, max(columns or 1, widths[0]))
    table.values = factor * np.array(numbers)
    if len(set(widths)) == 1:
        table.values = table.values.reshape(len(widths), -1)
    return table


def _filled_lines(text: str) -> Iterator[tuple[int, str]]:
    """With their numbers. A spreadsheet can add a million empty rows, which are skipped at once."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    line_number, counted_to = 1, 0
    for match in re.finditer(r"[^\s,;|][^\n]*", text):
        start = text.rfind("\n", 0, match.start()) + 1
        line_number += text.count("\n", counted_to, start)
        counted_to = start
        line = text[start : match.end()]
        yield line_number, _PADDING.sub(r"\1", line) if len(line) > _MAX_WORD_LENGTH else line


def _rows_and_factor(text: str, table: NumberTable) -> tuple[list[tuple[Row, str]], float]:
    """Each line as a row and as it stands, and MATLAB's common factor. Comments go to `table`."""
    lines: list[tuple[Row, str]] = []
    factor, has_variable = 1.0, False
    for line_number, line in _filled_lines(text):
        if comment := _COMMENT_START.search(line):
            _check_comment(line_number, line, comment.start())
            table.comments.append(line[comment.end() :])
            line = line[: comment.start()].removeprefix('"')
        if "=" in line and (variable := _ASSIGNMENT.match(line)):
            if has_variable:
                raise ValueError(f"line {line_number} starts a second variable; keep one table")
            has_variable = True
            table.comments.append(variable[1])
            line = line[variable.end() :]
        if "*" in line and (scale := _COMMON_FACTOR.fullmatch(line)):
            factor = parse_number(scale[1], line_number)
        elif not _DECORATION.fullmatch(line):
            row = parse_row(line_number, line)
            if row.label or row.remark or row.numbers.strip(",;| \t"):
                lines.append((row, line))
    return lines, factor


def _check_comment(line_number: int, line: str, start: int) -> None:
    """Spreadsheets write errors and percentages with the signs that start a comment."""
    mark = _SPREADSHEET_ERROR.match(line, start) or _PERCENTAGE.match(line, max(start - 1, 0))
    if mark:
        shown = mark[0] if mark[0].startswith("#") else "%"
        raise ValueError(f"line {line_number}: write {shown!r} as a plain, signed number")


def _without_titles(lines: list[tuple[Row, str]], columns: int, table: NumberTable) -> list[Row]:
    """The rows. The lines above them go to `table`."""
    if not any(re.search(r"\d", row.numbers) for row, _ in lines):
        raise ValueError("it holds no numbers")
    is_labelled = all(row.label and row.numbers for row, _ in lines[-2:])
    # With no whole row, the error is to be about the first that has a number.
    whole = (index for index, (row, _) in enumerate(lines) if _is_data(row, is_labelled, columns))
    begun = (index for index, (row, _) in enumerate(lines) if _is_data(row, is_labelled, 1))
    first = next(itertools.chain(whole, begun), 0)
    table.titles = [line for _, line in lines[:first]]
    above, above_text = lines[first - 1]
    has_lone_label = columns > 1 and _is_data(above, not is_labelled, columns)
    if first and (has_lone_label or _may_be_damaged_row(above_text, lines[first][0])):
        raise ValueError(
            f"line {above.line_number}: {above_text.strip()[:40]!r} is neither "
            "a row of numbers nor a heading; mend it, or start it with # if it is a title"
        )
    return [row for row, _ in lines[first:]]


def _is_data(row: Row, is_labelled: bool, columns: int) -> bool:
    cells = re.findall(r"[^\s,;|]+", row.numbers)
    is_number = [bool(re.fullmatch(rf"[-+]?{NUMBER}", cell)) for cell in cells]
    return bool(row.label) == is_labelled and sum(is_number) >= columns


def _may_be_damaged_row(line: str, first_row: Row) -> bool:
    line = line.replace('"', " ")
    if _DAMAGED_START.match(line):
        return True
    if not is_space_separated(first_row):
        return has_number_cell(line, splits_at_spaces=False)
    row_words = f"{first_row.label} {first_row.numbers} {first_row.remark}".split()
    return len(line.split()) <= len(row_words) and has_number_cell(line, splits_at_spaces=True)


def _check_text_around(row: Row, is_labelled: bool) -> None:
    if row.label and not (is_labelled and row.numbers):
        raise ValueError(
            f"line {row.line_number}: {row.label[:40]!r} is not a finite real number; "
            "start the line with # if it is a note"
        )
    if row.remark and has_number_cell(row.remark, is_space_separated(row)):
        raise ValueError(
            f"line {row.line_number} has text between its numbers: {row.remark[:40]!r}; "
            "a unit belongs in the heading, and a remark after a #"
        )


def _check_widths(rows: list[Row], widths: list[int], expected: int) -> None:
    for row, width in zip(rows, widths, strict=True):
        if width != expected:
            before = f", before {row.remark[:40]!r}" if row.remark else ""
            raise ValueError(f"line {row.line_number} has {width} values, not {expected}{before}")
