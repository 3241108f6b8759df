"""What trials add up to. The tallies of chunks add, in any grouping."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import RealArray


@dataclass(frozen=True)
class Draws:
    """Of a value that each trial has once. It may be an array."""

    count: int
    total: RealArray
    squares: RealArray
    largest: RealArray

    @property
    def mean(self) -> RealArray:
        return self.total / self.count


@dataclass(frozen=True)
class Tally:
    trials: int
    sums: Mapping[str, RealArray]
    maxima: Mapping[str, RealArray]

    @classmethod
    def of(cls, measured: Mapping[str, ArrayLike], **counted: ArrayLike) -> "Tally":
        """From values [trial, ...]. Those that are `measured` can get an interval."""
        arrays = {name: np.asarray(values, float) for name, values in measured.items()}
        squares = {f"{name} squared": values**2 for name, values in arrays.items()}
        summed = {**arrays, **squares, **counted}
        return cls(
            len(next(iter(summed.values()))),
            {name: np.sum(values, axis=0, dtype=float) for name, values in summed.items()},
            {name: values.max(axis=0) for name, values in arrays.items()},
        )

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.trials + other.trials,
            {name: total + other.sums[name] for name, total in self.sums.items()},
            {name: np.maximum(most, other.maxima[name]) for name, most in self.maxima.items()},
        )

    def draws(self, name: str) -> Draws:
        return Draws(self.trials, self.sums[name], self.sums[f"{name} squared"], self.maxima[name])

    def mean(self, name: str) -> float:
        return float(self.sums[name] / self.trials)

    def to_json(self) -> dict[str, Any]:
        return {
            "trials": self.trials,
            "sums": {name: values.tolist() for name, values in self.sums.items()},
            "maxima": {name: values.tolist() for name, values in self.maxima.items()},
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Tally":
        sums, maxima = (
            {name: np.array(values, float) for name, values in stored[part].items()}
            for part in ("sums", "maxima")
        )
        return cls(int(stored["trials"]), sums, maxima)
