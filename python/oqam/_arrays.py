"""Array types, and the checks that turn a user's array into one."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def numeric(name: str, values: ArrayLike) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be an array, but its rows differ in length") from None
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} must hold numbers, not {array.dtype}")
    return array


def by_antenna(name: str, values: ArrayLike, antennas: int | None = None) -> Array:
    """`values` as [antenna, item]. One dimension stands for one antenna."""
    array = numeric(name, values)
    rows = array[np.newaxis] if array.ndim == 1 else array
    if rows.ndim != 2 or not 1 <= len(rows) <= 8 or antennas not in (None, len(rows)):
        wanted = "1 to 8" if antennas is None else antennas
        raise ValueError(
            f"{name} has shape {array.shape}; it must be [antenna, item] with {wanted} antenna(s)"
        )
    return rows


def frozen(array: Array) -> Array:
    array.setflags(write=False)
    return array


def padded(values: Array, before: int, length: int) -> Array:
    """The last axis moved right by `before`, then cut or filled with zeros to `length`."""
    if before == 0 and values.shape[-1] >= length:
        return values[..., :length]
    result = np.zeros((*values.shape[:-1], length), values.dtype)
    kept = values[..., max(0, -before) : max(0, length - before)]
    result[..., max(0, before) : max(0, before) + kept.shape[-1]] = kept
    return result


def power(values: Array) -> Array:
    """Squared modulus."""
    return np.square(values.real) + np.square(values.imag)


def decibels(ratio: ArrayLike) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(ratio))
