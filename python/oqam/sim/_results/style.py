"""What a user may choose about a plot."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _checks

Labels = Mapping[str, str] | Sequence[str] | None


@dataclass(frozen=True)
class Style:
    """The arguments of Results.plot."""

    title: str | None = None
    x: str | None = None
    y: str | None = None
    labels: Labels = None
    xlabel: str | None = None
    ylabel: str | None = None
    xlim: tuple[float | None, float | None] | None = None
    ylim: tuple[float | None, float | None] | None = None
    caption: bool = True
    size: tuple[float, float] | None = None
    intervals: bool = True

    def __post_init__(self) -> None:
        for name in ("title", "x", "y", "xlabel", "ylabel"):
            if not isinstance(value := getattr(self, name), str | None):
                raise _checks.refuse(name, value, "text")
        for name in ("caption", "intervals"):
            if isinstance(value := getattr(self, name), str):
                raise _checks.refuse(name, value, "true or false")
        for name in ("xlim", "ylim", "size"):
            if (value := getattr(self, name)) is not None and not _is_pair(value):
                raise _checks.refuse(name, value, "two numbers")
        for inches in () if self.size is None else self.size:
            _checks.number("size", inches, 1, 100)


def _is_pair(value: Any) -> bool:
    """None leaves an end of an axis where it is."""
    is_listed = isinstance(value, Sequence | np.ndarray) and np.shape(np.array(value, object)) == (
        2,
    )
    return is_listed and all(each is None or isinstance(each, numbers.Real) for each in value)
