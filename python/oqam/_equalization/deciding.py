"""What estimators and equalisers share if they decide the data."""

import copy
from typing import TypeVar

from .._framing.modulation import MODULATIONS, Modulation, modulation_name

Step = TypeVar("Step")


class Deciding:
    """Declares that a method needs the data's modulation, which a stage takes from each frame."""

    _modulation: Modulation | None = None

    def set_modulation(self, name: str | None) -> None:
        self._modulation = None if name is None else MODULATIONS[modulation_name(name)]

    def _needed_modulation(self, what: str) -> Modulation:
        if self._modulation is None:
            raise ValueError(f"{what} needs the data's modulation, such as modulation='16qam'")
        return self._modulation


def for_modulation(step: Step, name: str | None) -> Step:
    """The method for a frame that is known to hold this modulation."""
    if name is None or not isinstance(step, Deciding):
        return step
    step = copy.copy(step)
    step.set_modulation(name)
    return step
