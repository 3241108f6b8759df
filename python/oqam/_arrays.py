"""Array types, and the checks that turn a user's array into one."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

ComplexArray = NDArray["np.complexfloating[Any, Any]"]
RealArray = NDArray["np.floating[Any]"]
IntArray = NDArray["np.integer[Any]"]
ByteArray = NDArray[np.uint8]
BoolArray = NDArray[np.bool_]
Array = NDArray[Any]
"""For code that takes any kind of element."""
Element = TypeVar("Element", bound=np.generic)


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


def frozen(array: NDArray[Element]) -> NDArray[Element]:
    array.setflags(write=False)
    return array


def padded(values: NDArray[Element], before: int, length: int) -> NDArray[Element]:
    """The last axis moved right by `before`, then cut or filled with zeros to `length`."""
    if before == 0 and values.shape[-1] >= length:
        return values[..., :length]
    result = np.zeros((*values.shape[:-1], length), values.dtype)
    kept = values[..., max(0, -before) : max(0, length - before)]
    result[..., max(0, before) : max(0, before) + kept.shape[-1]] = kept
    return result


def power(values: Array) -> RealArray:
    """Squared modulus."""
    return np.square(values.real) + np.square(values.imag)


def decibels(ratio: ArrayLike) -> RealArray:
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(ratio))


def evm_text(evm: float) -> str:
    """An RMS error relative to the data's RMS, in both of the usual units."""
    return f"{evm:.1%} ({float(decibels(evm**2)):.1f} dB)"


def at_rails(samples: ComplexArray) -> BoolArray:
    """For each I and each Q, whether a converter with a full scale of ±1 has clipped it."""
    return np.abs(samples.view(np.float32)) > 0.98


def finite(values: Array) -> ComplexArray:
    """As complex64, with 0 in place of NaN, infinity and values whose squares would overflow."""
    if values.dtype == np.complex64 and np.vdot(values, values).real < 1e30:
        return values
    with np.errstate(invalid="ignore", over="ignore"):
        parts = np.ascontiguousarray(values, np.complex64).view(np.float32)
        is_usable = np.abs(parts) < 1e15
    return np.where(is_usable, parts, np.float32(0)).view(np.complex64)
