"""The axes of a sweep: a name, and the values that it takes."""

import math
import numbers
import os
from collections.abc import Collection, Mapping
from itertools import islice
from typing import Any

import numpy as np

from ... import _checks
from ..._values import MAX_VALUES, parse_values
from ..._waveform.waveform import Waveform
from .method import PARTS
from .settings import ALL_SETTINGS

# For an option that a setting of the scenario shares its name with.
OPTION_PREFIX = "method."
SNR_NAMES = ("snr", "snr_db")
_MAX_COMBINATIONS, _MAX_POINTS = 5000, 200_000


def checked_axes(sweep: Mapping[str, Any] | None) -> dict[str, list[Any]]:
    if not isinstance(sweep, Mapping | None):
        raise _checks.refuse("sweep", sweep, 'a dict, such as {"doppler": [0, 400]}')
    axes: dict[str, list[Any]] = {}
    for given, values in (sweep or {}).items():
        name = axis_name(given)
        if name in axes:
            raise ValueError(f"{name} is swept twice")
        axes[name] = listed_values(name, values)
        recorded = [repr(as_recorded(value)) for value in axes[name]]
        if len(set(recorded)) < len(recorded):
            raise _checks.refuse(name, values, "values that differ")
    return axes


def axis_name(given: Any) -> str:
    name = str(given).strip().replace("-", "_")
    return "snr_db" if name in SNR_NAMES else name


def listed_values(name: str, values: Any) -> list[Any]:
    """From a list, one value, or text with commas and ranges."""
    if isinstance(values, str):
        return parse_values(name, values)
    if isinstance(values, np.ndarray) and values.ndim == 0:
        values = values.item()
    if not hasattr(values, "__iter__"):
        return [values]
    listed = list(islice(values, MAX_VALUES + 1))
    if not 1 <= len(listed) <= MAX_VALUES:
        raise _checks.refuse(name, values, f"1 to {MAX_VALUES} values")
    return [each.item() if isinstance(each, np.generic) else each for each in listed]


def check_size(methods: int, axes: Mapping[str, list[Any]], snrs: int) -> None:
    counts = {"methods": methods, **{name: len(values) for name, values in axes.items()}}
    combinations = math.prod(counts.values())
    if combinations > _MAX_COMBINATIONS or combinations * snrs > _MAX_POINTS:
        factors = " × ".join(f"{count} {name}" for name, count in counts.items() if count > 1)
        raise ValueError(
            f"the sweep is too large: {factors} make {combinations:,} combinations, each at "
            f"{snrs} SNR(s); the limits are {_MAX_COMBINATIONS:,} combinations and "
            f"{_MAX_POINTS:,} points"
        )


def option_of(name: str) -> str | None:
    """The method's option that an axis stands for, if it is nothing else."""
    if name in (*ALL_SETTINGS, *PARTS, "seed"):
        return None
    return name.removeprefix(OPTION_PREFIX)


def unknown_axis(name: str, settings: Collection[str], options: Collection[str]) -> ValueError:
    known = [*settings, *PARTS, "seed", *sorted(options)]
    return _checks.unknown("setting to sweep, nor an option of these methods", name, known)


def as_recorded(value: Any) -> Any:
    """As a cell of the results."""
    if value is None or isinstance(value, str | numbers.Number):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple | np.ndarray):
        listed = np.asarray(value, object).tolist()
        return str(listed) if np.iscomplexobj(np.ravel(value)) else listed
    if isinstance(value, Waveform):
        return repr(value).removeprefix("<Waveform: ").removesuffix(">")
    return getattr(value, "__name__", repr(value))
