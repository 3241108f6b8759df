"""Reads a channel's impulse response from a file."""

import os
import re
from pathlib import Path

import numpy as np

from .._arrays import Array
from .number_tables import MAX_BYTES, is_running_index, read_numbers
from .text import decode_text

_COMMENT = re.compile(r"[#%].*")
_IMAGINARY = re.compile(r"[\d.][ij]\b")
# MATLAB shows 1 + 2i, where Python writes 1+2j.
_SPACED_SIGN = re.compile(r"(?<=[\d.]) *([-+]) +(?=[\d.])")


def read_channel_taps(path: str | os.PathLike[str], most_taps: int) -> Array:
    """A .npy array, a row or column of real or complex taps, or columns of I and Q."""
    if os.path.isfile(path) and os.path.getsize(path) <= MAX_BYTES:
        content = Path(path).read_bytes()
        if content.startswith(b"\x93NUMPY"):
            return read_numbers(path, most_taps).values
        text = _COMMENT.sub("", decode_text(content))
        if _IMAGINARY.search(text):
            return _complex_numbers(path, text)
    table = read_numbers(path, 3 * most_taps).values
    if table.ndim == 1 or 1 in table.shape:
        return table.ravel()
    if len(table) > 2 and is_running_index(table[:, 0]):
        table = table[:, 1:]
    if table.shape[1] > 2:
        raise _too_many_columns(path)
    return np.asarray(table @ np.array([1, 1j])[: table.shape[1]])


def _complex_numbers(path: str | os.PathLike[str], text: str) -> Array:
    rows: list[list[complex]] = []
    for line_number, line in enumerate(text.splitlines(), 1):
        words = re.findall(r"""[^\s,;()[\]"]+""", _SPACED_SIGN.sub(r"\1", line))
        if not words or not (rows or re.match(r"[-+.\d]", words[0])):
            continue  # an empty line, or a heading
        try:
            rows.append([complex(word.replace("i", "j")) for word in words])
        except ValueError:
            raise ValueError(
                f"{path}: line {line_number}: {line.strip()[:40]!r} is no list of complex numbers"
            ) from None
    if len(rows) > 1 and max(map(len, rows)) > 1:
        raise _too_many_columns(path)
    return np.array(rows, complex).ravel()


def _too_many_columns(path: str | os.PathLike[str]) -> ValueError:
    return ValueError(
        f"{path} must hold one row or column of taps, or two columns of I and Q; "
        "save several channels or antennas as .npy"
    )
