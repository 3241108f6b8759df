"""Reads a power delay profile from a file. A heading is understood word for word, or refused."""

import os
import re

import numpy as np

from .. import _checks
from .._arrays import RealArray
from .number_tables import NumberTable, is_running_index, read_numbers

_EXAMPLE = "write a heading such as 'delay (us), power (dB)'"
_PREFIXES = {"p": 1e-3, "n": 1.0, "u": 1e3, "μ": 1e3, "m": 1e6, "": 1e9}
_PREFIXES |= {"pico": 1e-3, "nano": 1.0, "micro": 1e3, "milli": 1e6}
_NANOSECONDS = {
    prefix + ending: size
    for prefix, size in _PREFIXES.items()
    for ending in ("s", "sec", "second", "seconds")
}
_IS_LINEAR = {"db": False, "dbm": False} | dict.fromkeys(("linear", "w", "mw", "%"), True)
_DELAYS = {"delay", "delays", "tau", "time"}
_POWERS = {"power", "powers", "pdp"}
_LEVELS = {"gain", "gains", "level", "levels", "amplitude", "amplitudes"}
_LOSSES = {"attenuation", "loss"}
_NAMES = _DELAYS | _POWERS | _LEVELS | _LOSSES
_FILLERS = {"relative", "excess", "average", "mean", "path", "tap", "in", "are", "units"}
_KNOWN = _NAMES.union(_NANOSECONDS, _IS_LINEAR)
# Free text that may be giving a unit or a sign
_UNIT_TALK = re.compile(
    r"(?:delay|tau|time|power|gain|level|amplitude)s?(?: *[(\[_/]| in )|%|\ufffds\b|[(\[]s[)\]]"
    r"|\b(?:[pumμ]s(?:ec)?|\w*seconds|samples?|linear|m?w|percent|attenuation|loss)\b"
)
# Published profiles reach further in ns, and less far in µs.
_SHORTEST_SPAN_NS = 50
_LOWEST_POWER = 1e-30


def read_profile(path: str | os.PathLike[str]) -> tuple[RealArray, RealArray]:
    """The paths' delays in ns, and their powers in dB."""
    table = read_numbers(path, 3 * _checks.MAX_PATHS, columns=2)
    try:
        return _delays_and_powers(table)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _delays_and_powers(table: NumberTable) -> tuple[RealArray, RealArray]:
    values, heading = table.values, table.heading
    if values.ndim != 2 or not len(values) or values.dtype.kind not in "fiu":
        raise ValueError(f"the array has shape {values.shape}, not 2 columns of real numbers")
    is_numbered = values.shape[1] == 3 and is_running_index(values[:, 0])
    if is_numbered and heading and not _KNOWN.intersection(_words(heading[0])):
        heading = heading[1:]
    words = _stated_words(heading, table)
    names = list(dict.fromkeys(word for word in words if word in _NAMES))
    if is_numbered and len(names) > 1 and len(heading) != 3:
        values = values[:, 1:]
    if values.shape[1] != 2:
        raise ValueError(f"its rows have {values.shape[1]} values, not 2 columns; {_EXAMPLE}")
    is_swapped = bool(_DELAYS.intersection(names)) and names[0] not in _DELAYS
    delays, powers = values.T[::-1] if is_swapped else values.T
    if delays[0] == 0 and (np.diff(delays)[delays[1:] == 0] < 0).any():
        raise ValueError("its delays start again from 0, so it holds several profiles; keep one")
    return _in_nanoseconds(delays, words), _in_decibels(powers, words)


def _words(text: str) -> list[str]:
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()
    return [word for word in re.findall(r"[^\W_]+|[-%\ufffd]", parted) if word not in _FILLERS]


def _stated_words(heading: list[str], table: NumberTable) -> list[str]:
    """The names and units of the heading, and of the notes that hold nothing else."""
    for label in table.labels:
        if len(label) > 1 and label.casefold() in _KNOWN:
            raise ValueError(f"{label!r} stands in a row, and belongs above it; {_EXAMPLE}")
    stated, notes = _words(" ".join(heading)), table.notes
    if table.may_be_title and _KNOWN.isdisjoint(stated):
        stated, notes = [], [*notes, " ".join(heading)]
    elif not _KNOWN.issuperset(stated) or (len(heading) == 2 and not all(map(_words, heading))):
        raise ValueError(f"the heading {', '.join(heading)[:60]!r} is not understood; {_EXAMPLE}")
    prose = []
    for note in notes:
        if _KNOWN.issuperset(_words(note)):
            stated += _words(note)
        elif _UNIT_TALK.search(f"{note} {' '.join(_words(note))}".casefold()):
            prose.append(note.strip())
    if prose and not (_NANOSECONDS.keys() & stated and _IS_LINEAR.keys() & stated):
        raise ValueError(f"{prose[0][:60]!r} may give a unit, and is not understood; {_EXAMPLE}")
    for units in (_NANOSECONDS, _IS_LINEAR):
        if len({units[word] for word in stated if word in units}) > 1:
            both = " and ".join(sorted(units.keys() & stated))
            raise ValueError(f"it gives a column in both {both}; keep one")
    return stated


def _in_nanoseconds(delays: RealArray, words: list[str]) -> RealArray:
    if units := _NANOSECONDS.keys() & words:
        return delays * _NANOSECONDS[units.pop()]
    if 0 < delays.max() < _SHORTEST_SPAN_NS:
        raise ValueError(f"delays up to {delays.max():g} may not be in ns; {_EXAMPLE}")
    return delays


def _in_decibels(powers: RealArray, words: list[str]) -> RealArray:
    units, is_loss = _IS_LINEAR.keys() & words, bool(_LOSSES.intersection(words))
    if any(_IS_LINEAR[unit] for unit in units):
        if is_loss or _LEVELS.intersection(words):
            raise ValueError(
                "a linear gain or loss could be a ratio of powers or of amplitudes; "
                "give 'power (linear)' or 'power (dB)'"
            )
        if powers.min() < 0 or not powers.any():
            raise ValueError("linear powers cannot be negative, or all zero")
        return np.asarray(10 * np.log10(np.maximum(powers, _LOWEST_POWER)))
    if is_loss and powers.min() < 0:
        raise ValueError("a negative loss could mean a weaker or a stronger path; give power (dB)")
    if not (units or is_loss) and 0 <= powers.min() < powers.max():
        raise ValueError(
            "these powers look linear, or like losses; head them 'power (linear)', 'power (dB)' "
            "or 'loss (dB)'"
        )
    return 0.0 - powers if is_loss else powers
