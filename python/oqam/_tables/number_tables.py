"""Reads a table of numbers: .npy, or text with titles and a heading above its rows."""

import csv
import os
import re
import statistics
import tokenize
from dataclasses import dataclass, field

import numpy as np

from .._arrays import Array
from .text import text_file, whole_text

_MOST_MIB = 32
_SPARE_WORDS, _LONGEST_WORD = 100_000, 1000

_REAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?{_REAL}(?:[ij]|[-+]{_REAL}[ij])?|\([-+]?{_REAL}[-+]{_REAL}j\)")
_DAMAGED_NUMBER = re.compile(r"(?i)\W*(?:\d\S*|\w\.\d+|nan|inf|n/a|null)|#\S+!")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# A spreadsheet's #N/A and a percentage are values.
_COMMENT = re.compile(r'^"?#(?!N/A|[A-Z/0]+[!?])|(?<=\s)#(?!N/A)|^\s*%|(?<=[\s;])%(?= *\w)|//')

# What MATLAB and NumPy print around the numbers
_ARRAY_START = re.compile(r"\s*(?:\w+\s*=\s*)?(?:(?:np\.)?array\()?\[[\[\s]*(?:$|[-+.\d(]|np\.)")
_ARRAY_SYNTAX = re.compile(r"^\s*\w+\s*=|[\w.]+\(|dtype=[\w.]+|\.\.\.\s*$|[][(),]")
_ARRAY_ROW_END = re.compile(r";|\],\s*\[")
_DECORATION = re.compile(r"\s*(?:Columns? \d+(?: (?:through|and) \d+)?|\w+ =|```\w*)\s*")
_MATLAB_FACTOR = re.compile(rf"\s*({_REAL}) \*\s*")
_SPACED_IMAGINARY = re.compile(rf"(?<=[\d.]) *([-+]) +(?={_REAL}[ij])")
# NumPy pads all real parts but the longest: [0.5+0.j 0. -2.j]. In MATLAB, [0.5 -2j] is two taps.
_NUMPY_COMPLEX = re.compile(r"[\d.][-+]\d+\.\d*j")
_PADDED_REAL = re.compile(rf"(?<=[\d.]) +(?=[-+]{_REAL}j)")

Line = tuple[int, str]


@dataclass
class NumberTable:
    values: Array
    """[row, column], or one list for a row that wraps."""
    heading: list[str] = field(default_factory=list)
    """The text above each column, if the line above the rows has a cell for each."""
    may_be_title: bool = False
    """Only spaces part the heading, so it could be a title of as many words."""
    notes: list[str] = field(default_factory=list)
    """The other titles, and the comments."""
    labels: set[str] = field(default_factory=set)
    """The text beside the numbers."""


def read_numbers(path: str | os.PathLike[str], most_numbers: int, columns: int = 1) -> NumberTable:
    """A row has at least `columns` numbers. A file far beyond `most_numbers` is not parsed."""
    with text_file(path) as file:
        if not file.buffer.peek().startswith(b"\x93NUMPY"):
            return _from_text(whole_text(file, _MOST_MIB), most_numbers, columns)
        if os.path.getsize(path) > _MOST_MIB << 20:
            raise ValueError(f"it is larger than the limit of {_MOST_MIB} MiB")
        try:
            return NumberTable(np.load(file.buffer, allow_pickle=False))
        except (MemoryError, tokenize.TokenError, SyntaxError):
            raise ValueError("its .npy header is damaged") from None


def is_running_index(column: Array) -> bool:
    """Whether it counts 0, 1, 2, ... or 1, 2, 3, ..., as pandas and printed tables do."""
    return bool(column[0] in (0, 1) and np.array_equal(column, column[0] + np.arange(len(column))))


def _from_text(text: str, most_numbers: int, columns: int) -> NumberTable:
    if "\0" in text:  # The words of a .mat file's header would pass for a row.
        raise ValueError("it is no table of numbers; save it as CSV in UTF-8, or as .npy")
    most = 3 * most_numbers + _SPARE_WORDS
    if max(len(text.split(maxsplit=most)), *map(text.count, ",;")) > most:
        raise ValueError(f"it holds far more than the {most_numbers} numbers that can be used")
    lines, comments, factor = _filled_lines(text.replace("\u2212", "-").replace("\xa0", " "))
    cells = _cells([line for _, line in lines], columns)
    places = [[at for at, cell in enumerate(row) if _NUMBER.fullmatch(cell)] for row in cells]
    starts = [each[0] if len(each) >= columns else None for each in places]
    if set(starts) <= {None}:
        example = ",".join(["0.5", "-1.5"][:columns])
        raise ValueError(f"it holds no row of plain numbers, such as {example}")
    first = starts.index(statistics.mode(each for each in reversed(starts) if each is not None))
    wanted, above = places[first], cells[first - 1] if first else []

    def refusal(index: int, reason: str) -> ValueError:
        return ValueError(f"line {lines[index][0]}: {lines[index][1].strip()[:40]!r} {reason}")

    if len(above) <= len(cells[first]) + 1 and any(map(_DAMAGED_NUMBER.fullmatch, above)):
        raise refusal(first - 1, "is neither a row nor a heading; mend it, or start it with #")
    wraps = columns == 1 and len(wanted) > 2 and len(wanted) == len(cells[first])
    # In a bare column, "3 taps" is no row.
    is_bare = len(wanted) == 1 and len(above) < 2 and min(map(len, cells[first:])) == 1
    numbers, labels = [], set()
    for index in range(first, len(lines)):
        words = [cell for cell in cells[index] if not _NUMBER.fullmatch(cell)]
        is_whole = not words if wraps else places[index] == wanted and not (is_bare and words)
        if not is_whole or any(map(_DAMAGED_NUMBER.fullmatch, words)):
            raise refusal(
                index,
                f"is not a row of {len(wanted)} plain number(s), as on line {lines[first][0]}; "
                "a unit belongs in the heading, and a note after a #",
            )
        numbers += [cells[index][at] for at in places[index]]
        labels.update(words)

    spelt = " ".join(numbers).lower().replace("d", "e").replace("i", "j")
    values = np.loadtxt([spelt], complex if "j" in spelt else float, ndmin=1)
    if not np.isfinite(values).all():
        raise ValueError("it holds a number that is too large for a float")
    values *= factor
    if all(each == wanted for each in places[first:]):
        values = values.reshape(-1, len(wanted))
    is_heading = wanted[-1] < len(above) <= max(map(len, cells[first:]))
    heading = [above[at] for at in wanted] if is_heading else []
    titles = [line for _, line in lines[: first - is_heading]]
    may_be_title = is_heading and above == lines[first - 1][1].split()
    return NumberTable(values, heading, may_be_title, titles + comments, labels)


def _filled_lines(text: str) -> tuple[list[Line], list[str], float]:
    """The numbered lines without an array's syntax, the comments, and MATLAB's common factor."""
    lines: list[Line] = []
    comments, factor, is_array = [], 1.0, False
    is_padded = "[" in text and bool(_NUMPY_COMPLEX.search(text))
    for number, whole in enumerate(text.splitlines(), 1):
        if not whole:
            continue
        line, *comment = _COMMENT.split(whole, maxsplit=1)
        comments += comment
        if re.search(rf"(?<![\w.])[\w.]{{{_LONGEST_WORD + 1}}}", line):
            raise ValueError(f"line {number} has a word of over {_LONGEST_WORD} characters")
        line = _SPACED_IMAGINARY.sub(r"\1", _PADDED_REAL.sub("", line) if is_padded else line)
        if is_array and re.match(r"\s*\w+\s*=\s*\S", line) and "dtype" not in line:
            raise ValueError(f"line {number} starts a second variable; keep one table")
        is_array = is_array or bool(_ARRAY_START.match(line))
        if scale := _MATLAB_FACTOR.fullmatch(line):
            factor = float(scale[1])
        elif is_array:
            lines += [(number, _ARRAY_SYNTAX.sub(" ", row)) for row in _ARRAY_ROW_END.split(line)]
        elif not _DECORATION.fullmatch(line):
            lines.append((number, line))
    return [each for each in lines if each[1].strip(' \t,;"\x1a')], comments, factor


def _cells(lines: list[str], columns: int) -> list[list[str]]:
    """Each line's cells, with decimal points, by the delimiter that gives the most whole rows."""

    def fit(rows: list[list[str]]) -> tuple[int, int]:
        """A title may hold a number too, but seldom starts with one."""
        whole = [row for row in rows if sum(map(_is_number, row)) >= columns]
        return sum(_is_number(row[0]) for row in whole), len(whole)

    # In a tie, 0,5 is one number.
    rows = max((_split(lines, delimiter) for delimiter in ";\t, "), key=fit)
    numbers = [cell for row in rows for cell in row if _is_number(cell)]
    with_comma = [cell for cell in numbers if "," in cell]
    has_points = any("." in cell for cell in numbers)
    if with_comma and (has_points or all(map(_THOUSANDS.fullmatch, with_comma))):
        raise ValueError(
            f"the comma in {with_comma[0][:40]!r} could mark decimals or thousands; "
            "write decimal points, and no thousands separators"
        )
    return [[cell.replace(",", ".") if _is_number(cell) else cell for cell in row] for row in rows]


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        lines = [" ".join(re.sub(r",\s|,$", " ", line).split()) for line in lines]
    ended = (line.rstrip(delimiter + " ") for line in lines)
    rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in ended)
    return [[cell.strip() for cell in row] for row in rows]


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.replace(",", ".")))
