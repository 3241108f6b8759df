"""Sets of subcarriers, as users write them."""

import numbers
import re
from typing import Any

import numpy as np

from .. import _checks
from .._arrays import IntArray, numeric

_PERCENT = re.compile(r"(\d{1,3}(?:\.\d{0,9})?) ?%")
_RANGE = re.compile(r"([-+]?\d{1,9})(?:(?:\.\.|:|to)([-+]?\d{1,9}))?")


def active_indices(active: Any, subcarriers: int) -> IntArray:
    """From None, a count, a share or ranges as text, or signed indices. Returns 0 to M - 1."""
    if active is None:
        return np.arange(subcarriers)
    given = active
    if isinstance(active, list | tuple) and active and all(isinstance(a, str) for a in active):
        active = ",".join(active)
    if isinstance(active, str) and (share := _PERCENT.fullmatch(active.strip())):
        return _centred_share(_checks.number("active", float(share[1]), 0, 100) / 100, subcarriers)
    if isinstance(active, str):
        active = _from_text(active, subcarriers)
    if isinstance(active, numbers.Real):
        count = _checks.integer("active", active, 1, subcarriers - 1)
        return np.r_[1 : count // 2 + 1, subcarriers - (count + 1) // 2 : subcarriers]
    indices = numeric("active", sorted(active) if isinstance(active, set) else active)
    if not indices.size:
        raise _checks.refuse("active", [], "at least one subcarrier, and this set is empty")
    lowest = -(subcarriers // 2)
    if (
        indices.ndim != 1
        or indices.dtype.kind == "c"
        or not ((indices >= lowest) & (indices < subcarriers) & (indices % 1 == 0)).all()
    ):
        allowed = f"None, a count, or indices from {lowest} to {subcarriers - 1}"
        raise _checks.refuse("active", active, allowed)
    unique, counts = np.unique(indices.astype(int) % subcarriers, return_counts=True)
    if len(unique) < len(indices):
        twice = as_ranges(np.sort((unique[counts > 1] - lowest) % subcarriers + lowest))
        raise _checks.refuse("active", given, f"a set that names each subcarrier once, not {twice}")
    return np.asarray(unique)


def _centred_share(share: float, subcarriers: int) -> IntArray:
    """The nearest even count, and at least 2."""
    count = max(2, 2 * round(share * subcarriers / 2))
    return active_indices(count if count < subcarriers else None, subcarriers)


def as_ranges(frequencies: IntArray) -> str:
    """Rising, signed indices as text that `active` takes."""
    runs = np.split(frequencies, np.flatnonzero(np.diff(frequencies) > 1) + 1)
    is_alone = len(frequencies) == 1
    return ",".join(
        f"{run[0]}..{run[-1]}" if len(run) > 1 or is_alone else str(run[0])
        for run in runs
        if len(run)
    )


def _from_text(text: str, subcarriers: int) -> int | list[int]:
    """Such as "-104..-1, 1..104". A range includes both of its ends. One bare number is a count."""
    plain = re.sub(r"\s*(\.\.|:|to)\s*", r"\1", text.replace("\u2212", "-"))
    parts = [_RANGE.fullmatch(part) for part in re.split(r"[\s,;]+", plain) if part]
    ranges = [(int(part[1]), int(part[2] or part[1])) for part in parts if part]
    if not ranges or len(ranges) < len(parts):
        raise _checks.refuse(
            "active", text, "a count, a share such as '81%', or ranges such as '-104..-1,1..104'"
        )
    if ":" in text:
        raise _checks.refuse("active", text, "written as first..last, which includes both ends")
    if len(parts) == 1 and parts[0] and not parts[0][2]:
        return ranges[0][0]
    lowest = -(subcarriers // 2)
    if not all(lowest <= first <= last < subcarriers for first, last in ranges):
        raise _checks.refuse("active", text, f"rising ranges within {lowest}..{subcarriers - 1}")
    return [index for first, last in ranges for index in range(first, last + 1)]
