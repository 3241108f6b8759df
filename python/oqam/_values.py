"""Values, lists and ranges, as users type them."""

import ast
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from . import _checks

MAX_VALUES = 1000
_WORDS = {"true": True, "false": False, "none": None}
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}(?::{_NUMBER})?:{_NUMBER}")


def split_outside_brackets(text: str, separator: str) -> list[str]:
    """Splits where the pattern `separator` matches, except within brackets and quotes."""
    parts, start, depth = [], 0, 0
    for match in re.finditer(rf"""'[^']*'|"[^"]*"|[][(){{}}]|(?P<cut>{separator})""", text):
        depth += (match[0] in "([{") - (match[0] in ")]}")
        if match["cut"] is not None and depth <= 0:
            parts.append(text[start : match.start()])
            start = match.end()
    return [*parts, text[start:]]


def parse_value(text: str) -> Any:
    """A number, a list, true, false or none. Anything else stays text."""
    text = text.strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"[-+]?\d{1,30}", text):
        return int(text)
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text


def parse_values(name: str, text: str) -> list[Any]:
    """Values and ranges between commas. A range is first:step:last, or first:last."""
    values: list[Any] = []
    for part in split_outside_brackets(text, ","):
        if not part.strip():
            raise _checks.refuse(name, text, "values between commas, and one is empty")
        match = _RANGE.fullmatch(part)
        values += _range(name, match) if match else [parse_value(part)]
        if len(values) > MAX_VALUES:
            raise _checks.refuse(name, text, f"at most {MAX_VALUES} values")
    return values


def _range(name: str, match: re.Match[str]) -> Iterator[int | float]:
    # In decimals, 0:0.1:0.3 ends on 0.3.
    first, step, last = (Decimal(number or 1) for number in match.groups())
    steps = (last - first) / step if step else -1
    if steps < 1 and first != last:
        raise _checks.refuse(name, match[0], "first:step:last, such as 0:5:40")
    count = int(max(steps, 0)) + 1
    if count > MAX_VALUES:
        raise _checks.refuse(name, match[0], f"at most {MAX_VALUES} values, not {count:.4g}")
    is_whole = not re.search(r"[.eE]", match[0])
    return map(int if is_whole else float, (first + index * step for index in range(count)))
