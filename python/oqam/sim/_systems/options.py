"""Hands a method's options to those of its parts that have them."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from ... import _checks
from .._scenario.effects import Idle


class Options:
    """own: written in the method, so some part must have each. offered: for those that do."""

    def __init__(self, own: Mapping[str, Any], offered: Mapping[str, Any]) -> None:
        self._own, self._given = own, {**offered, **own}
        self.known: set[str] = set()
        """Every option that the parts have."""
        self.idle: Idle = {}
        """Those of its own that another choice of parts or settings would use."""

    def disregard(self, idle: Idle) -> None:
        self.idle |= {name: reason for name, reason in idle.items() if name in self._own}

    def of(self, factory: Callable[..., Any] | None, **defaults: Any) -> dict[str, Any]:
        """Keywords for a part's function or class. None stands for a part that is already made."""
        names = _checks.option_names(factory) if factory else []
        self.known.update(names)
        given = {name: value for name, value in self._given.items() if value is not None}
        return {name: value for name, value in {**defaults, **given}.items() if name in names}

    def get(self, name: str, default: Any = None) -> Any:
        self.known.add(name)
        value = self._given.get(name)
        return default if value is None else value

    def written(self, names: Collection[str]) -> dict[str, Any]:
        """Those of `names` that are given, also as None."""
        self.known.update(names)
        return {name: value for name, value in self._given.items() if name in names}

    def check_all_used(self) -> None:
        for name in self._own.keys() - self.known - self.idle.keys():
            known = ", ".join(sorted(self.known)) or "none"
            raise ValueError(f"no part of it has the option {name}; they have {known}")
