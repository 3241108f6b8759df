"""Results from CSV files, of result_format 1."""

import json
import numbers
import os
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

from ..._tables.result_csv import read_csv
from ..._waveform.waveform import WAVEFORM_SETTINGS
from .metrics import METRICS, PEAKS, WHAT_RAN, metric_of

_TEXT_COLUMNS = ("method", "estimator", "equalizer", "version", "channel", "code_rate")

Rows = list[dict[str, Any]]


def read_results(path: str | os.PathLike[str]) -> tuple[str, Rows, dict[str, Any]]:
    """The metric, the rows, and the settings that all rows share."""
    table = read_csv(path, _TEXT_COLUMNS)
    metrics = {metric_of(columns) for columns in {tuple(row) for row in table}}
    metric = metrics.pop()
    if metric is None or metrics:
        raise ValueError(f"{path} must hold one kind of result: {', '.join(METRICS)}")
    kind, names = METRICS[metric], list(dict.fromkeys(name for row in table for name in row))
    measured = [name for name in (kind.along, *kind.values, "overhead") if name in names]
    if metric == PEAKS:
        measured = list(takewhile(lambda name: name not in WAVEFORM_SETTINGS, names))
    # Files that were joined may differ in whether they have these.
    required = [name for name in measured if not name.startswith(("overhead", "pooled"))]
    _check_numbers(path, table, required)
    ran = [name for name in WHAT_RAN if name in names]

    given = [name for row in table for name in row.get("swept") or ()]
    swept = [name for name in dict.fromkeys(given) if name in names]
    others = [name for name in names if name not in (kind.group, *ran, *measured, *swept, "swept")]
    varying = [name for name in others if any(row.get(name) != table[0].get(name) for row in table)]
    swept += _telling_apart(table, [kind.group, str(kind.along), *swept], [*varying, *ran])

    in_rows = list(dict.fromkeys([kind.group, *swept, *measured, *ran, *varying]))
    rows = [{name: row.get(name) for name in in_rows} for row in table]
    settings = {name: table[0].get(name) for name in others if name not in varying}
    return metric, rows, {**settings, "swept": swept} if swept else settings


def _check_numbers(path: str | os.PathLike[str], table: Rows, names: Sequence[str]) -> None:
    for number, row in enumerate(table, 1):
        for name in names:
            if not isinstance(row.get(name), numbers.Real):
                raise ValueError(f"{path}: row {number} has {row.get(name)!r} as its {name}")


def _telling_apart(table: Rows, key: list[str], candidates: Sequence[str]) -> list[str]:
    """In files that were joined, the settings that tell rows with the same key apart."""

    def distinct(names: list[str]) -> int:
        return len({json.dumps([row.get(name) for name in names], default=str) for row in table})

    chosen: list[str] = []
    count = distinct(key)
    for name in candidates:
        if count < len(table) and (finer := distinct([*key, *chosen, name])) > count:
            chosen, count = [*chosen, name], finer
    return chosen
