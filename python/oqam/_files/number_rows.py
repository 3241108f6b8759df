"""The grammar of a row of numbers: [label] number {separator number} [remark].

Anything else in a row is an error, so that no value is dropped or changed in silence.
"""

import math
import re
from dataclasses import dataclass

NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_SIGNED_NUMBER = re.compile(rf"[-+]?{NUMBER}")
_PLAIN_ROW = re.compile(r"[-+.,\s]*\d(?:[-+.,;\d\s]|(?<=\d)[eE](?=[-+]))*")

# Separators that end a cell for certain. A space may also lie inside a cell of text.
_HARD_SEPARATOR = re.compile(r"[,;|\t]")
_WORD_START = r"(?!(?i:nan|inf|infinity)\b)[^\W\d_]|\d+(?:st|nd|rd|th)\b"
_LABEL_CELL = re.compile(rf"\s*(?:{_WORD_START})[^,;|\t]*")
_LABEL_WORDS = re.compile(rf"(?:\s*(?:{_WORD_START})\S*)+")
_REMARK_START = re.compile(rf"(?<=[\s,;|])[^\w\s,;|.+-]{{0,4}}(?:{_WORD_START})")
_QUOTED = re.compile(r'"([^"]*)"')

_CODE = re.compile(r"(?:np\.)?(?:array|float\d*)\(|dtype=[\w.]+|\.\.\.(?=\s*$)")
_NEXT_ROW = re.compile(r"[])], *[\[(]")
_BRACKETS = re.compile(r"[][(){}']")
_ZERO_IMAGINARY = re.compile(r"(?<=[\d.])\s*[-+]\s*0(?:\.0*)?(?:e[-+]?0+)?[ij]")
# That is how spreadsheets can write a negative number.
_BRACKETED_NUMBER = re.compile(r"(?<!\w)\([\d.]+(?:,\d+)?\)")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eEdD][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(slots=True)
class Row:
    line_number: int
    numbers: str
    label: str = ""
    remark: str = ""


def parse_row(line_number: int, line: str) -> Row:
    """Parts a line, which has no comment, into its numbers and the text around them."""
    if _PLAIN_ROW.fullmatch(line):
        return Row(line_number, line)
    line = _QUOTED.sub(_unquote, line).replace('"', " ")
    line = _CODE.sub(" ", line)
    label = (_LABEL_CELL if _HARD_SEPARATOR.search(line) else _LABEL_WORDS).match(line)
    start = label.end() if label else 0
    remark = _REMARK_START.search(line, start)
    end = remark.start() if remark else len(line)
    numbers = line[start:end]
    if label and not numbers.strip(",;| \t"):
        return Row(line_number, "", line.strip())
    if bracketed := _BRACKETED_NUMBER.search(numbers):
        raise ValueError(f"line {line_number}: write {bracketed[0]!r} as a plain, signed number")
    numbers = _NEXT_ROW.sub(";", _ZERO_IMAGINARY.sub("", numbers))
    return Row(line_number, _BRACKETS.sub(" ", numbers), line[:start].strip(), line[end:].strip())


def _unquote(quoted: re.Match[str]) -> str:
    """Quoted text becomes one word, so that the digits and commas in it stay text."""
    content = quoted[1]
    if not re.search(r"[^\W\d_]{2}", content):
        return f" {content} "
    return re.sub(r"^(?=[\d_])", "text_", re.sub(r"\W+", "_", content))


def has_number_cell(text: str, splits_at_spaces: bool) -> bool:
    cells = re.split(r"[,;|\s]" if splits_at_spaces else _HARD_SEPARATOR, text)
    return any(_SIGNED_NUMBER.fullmatch(cell.strip()) for cell in cells)


def is_space_separated(row: Row) -> bool:
    return not _HARD_SEPARATOR.search(row.numbers)


def split_cells(rows: list[Row], columns: int | None) -> list[list[str]]:
    """Each row's cells, with points as decimal marks. All rows use the comma the same way."""
    spaced = [row.numbers.replace(";", " ").replace("|", " ") for row in rows]
    if any("," in line for line in spaced):
        table = [[cell.strip(",") for cell in line.split() if cell.strip(",")] for line in spaced]
        if _commas_mark_decimals(table, columns):
            return [[cell.replace(",", ".") for cell in cells] for cells in table]
    return [line.replace(",", " ").split() for line in spaced]


def _commas_mark_decimals(table: list[list[str]], columns: int | None) -> bool:
    cells = [cell for row in table for cell in row]
    with_comma = [cell for cell in cells if "," in cell]
    if not with_comma or len(cells) == 1 or not all(map(_DECIMAL_COMMA.fullmatch, with_comma)):
        return False
    if columns and any(len(row) < columns for row in table):
        return False
    if any("." in cell for cell in cells) or all(map(_THOUSANDS.fullmatch, with_comma)):
        raise ValueError(
            f"the comma in {with_comma[0]!r} could mark decimals or thousands; "
            "write decimal points, and no thousands separators"
        )
    return True


def parse_number(cell: str, line_number: int) -> float:
    if _SIGNED_NUMBER.fullmatch(cell):
        value = float(cell.lower().replace("d", "e"))
        if math.isfinite(value):
            return value
    has_unit = re.fullmatch(rf"[-+]?{NUMBER}[^\W\d_]{{2,}}", cell)
    advice = "; a unit belongs in the heading" if has_unit else ""
    raise ValueError(f"line {line_number}: {cell[:40]!r} is not a finite real number{advice}")
