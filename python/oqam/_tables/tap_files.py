"""Reads a channel's impulse response from a file."""

import os

import numpy as np

from .._arrays import Array
from .number_tables import is_running_index, read_numbers

_REAL_PART, _IMAGINARY_PART = {"i", "re", "real"}, {"q", "im", "imag", "imaginary"}


def read_channel_taps(path: str | os.PathLike[str], most_taps: int) -> Array:
    """A .npy array, a row or column of real or complex taps, or columns of I and Q."""
    table = read_numbers(path, 3 * most_taps)
    values, names = table.values, [name.lower() for name in table.heading]
    if os.fspath(path).lower().endswith(".npy") or values.ndim != 2:
        return values
    if len(values) > 2 and values.shape[1] > 1 and is_running_index(values[:, 0]):
        values, names = values[:, 1:], names[1:]
    if 1 in values.shape:
        if len(names) == 1 and _IMAGINARY_PART.intersection(names[0].split(",")[1:]):
            raise ValueError(f"{path}: its commas could mark decimals; write 1.0,0.0 for I and Q")
        return values.ravel()
    if values.shape[1] == 2 and values.dtype.kind != "c":
        if not names or (names[0] in _REAL_PART and names[1] in _IMAGINARY_PART):
            return np.asarray(values[:, 0] + 1j * values[:, 1])
        if names[0] in _IMAGINARY_PART and names[1] in _REAL_PART:
            return np.asarray(values[:, 1] + 1j * values[:, 0])
    raise ValueError(
        f"{path} must hold one row or column of taps, or two columns under the heading 'I,Q'; "
        "save several channels or antennas as .npy"
    )
