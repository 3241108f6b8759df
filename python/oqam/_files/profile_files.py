"""Reads a power delay profile from a file."""

import os

import numpy as np

from .. import _checks
from .._arrays import RealArray
from .number_tables import NumberTable, is_running_index, read_numbers
from .profile_heading import (
    LEVEL_NOUNS,
    LINEAR,
    LOSS_NOUNS,
    NANOSECONDS,
    Column,
    read_heading,
    split_names,
)

# No radio channel has all of its echoes within 10 ps.
_SHORTEST_SPAN_NS = 1e-2
_LOWEST_POWER = 1e-30


def read_profile(path: str | os.PathLike[str]) -> tuple[RealArray, RealArray]:
    """The paths' delays in ns, and their powers in dB."""
    table = read_numbers(path, 3 * _checks.MAX_PATHS, columns=2)
    try:
        return _delays_and_powers(table)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _delays_and_powers(table: NumberTable) -> tuple[RealArray, RealArray]:
    values = table.values
    if values.ndim != 2 or not len(values) or values.dtype.kind not in "fiu":
        raise ValueError(f"the array has shape {values.shape}, not 2 columns of real numbers")
    _check_text_cells(table.text_cells)
    heading = read_heading(table.titles, table.comments)
    if values.shape[1] == 3 and heading.skips_first_column and is_running_index(values[:, 0]):
        values = values[:, 1:]
    if values.shape[1] != 2:
        raise ValueError(f"its rows have {values.shape[1]} values, not 2 columns")
    # Prose such as "gain and delay of each path" need not follow the columns. No delay is negative.
    is_swapped = heading.power_comes_first and not values[:, 1].min() < 0 <= values[:, 0].min()
    delays, powers = values.T[::-1] if is_swapped else values.T
    if delays[0] == 0 and (np.diff(delays)[delays[1:] == 0] < 0).any():
        raise ValueError("its delays start again from 0, so it holds several profiles; keep one")
    return _in_nanoseconds(delays, heading.delay), _in_decibels(powers, heading.power)


def _check_text_cells(text_cells: dict[int, str]) -> None:
    """Text beside the numbers is ignored, so it must not say what they mean."""
    for line_number, text in text_cells.items():
        names = [name for name in split_names(text) if len(name.words[0]) > 1]
        if any(name.role and not name.strange_words for name in names):
            raise ValueError(
                f"line {line_number}: {text.strip()[:40]!r} belongs in the heading; a profile "
                "has a row for each path, and a column each for delay and power"
            )


def _in_nanoseconds(delays: RealArray, column: Column) -> RealArray:
    if column.unit:
        return delays * NANOSECONDS[column.unit]
    if 0 < np.max(delays) < _SHORTEST_SPAN_NS:
        raise ValueError("these delays look like seconds; give ns, or head them 'delay (s)'")
    return delays


def _in_decibels(powers: RealArray, column: Column) -> RealArray:
    if column.unit in LINEAR:
        return _from_linear(powers, column)
    looks_linear = 0 <= powers.min() < powers.max() <= 1 and np.ptp(powers[powers > 0]) > 0
    if not column.unit and looks_linear:
        raise ValueError("these powers look linear; head them 'power (linear)' or 'power (dB)'")
    if column.noun not in LOSS_NOUNS:
        if column.is_vague and powers[0] == powers.min() == 0 < powers.max():
            raise ValueError(
                "these powers rise from 0 as losses do; head them 'attenuation (dB)' or "
                "'power (dB)'"
            )
        return powers
    if powers.min() < 0:
        raise ValueError(
            f"a negative {column.noun} could mean a weaker or a stronger path; "
            "head the column 'power (dB)', or make its values positive"
        )
    return 0.0 - powers


def _from_linear(powers: RealArray, column: Column) -> RealArray:
    if column.noun in LEVEL_NOUNS | LOSS_NOUNS:
        raise ValueError(
            f"a linear {column.noun} could be a ratio of powers or of amplitudes; "
            "give 'power (linear)' or 'power (dB)'"
        )
    if powers.min() < 0 or not powers.any():
        raise ValueError("linear powers cannot be negative, or all zero")
    return np.asarray(10 * np.log10(np.maximum(powers, _LOWEST_POWER)))
