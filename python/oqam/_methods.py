"""Turns a name, a class or a ready object into an estimator or an equaliser."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from . import _checks
from ._framing.frame_format import FrameFormat, plan_of


class Step:
    """An estimator or an equaliser behind our own interface, for one format."""

    recipe: "partial[Any] | None" = None
    """Makes the same method for another format: a midamble's, or the link's longer training."""

    def __init__(self, frame_format: FrameFormat) -> None:
        self._format = frame_format
        self._plan = plan_of(frame_format)
        self._bank = self._plan.bank

    def was_made_for(self, frame_format: FrameFormat) -> bool:
        return self._format == frame_format


@dataclass(frozen=True)
class MethodKind:
    """A kind of method: what messages call it, the member that each has, and ours by name."""

    noun: str
    verb: str
    table: Mapping[str, Callable[..., Any]]

    def is_ready(self, method: Any) -> bool:
        return hasattr(method, self.verb) and not isinstance(method, type)

    def factory_of(self, method: Any) -> Callable[..., Any] | None:
        """None for an object that is already made."""
        if self.is_ready(method):
            return None
        return (
            method
            if callable(method)
            else self.table[_checks.choice(self.noun, method, self.table)]
        )

    def build(self, method: Any, frame_format: FrameFormat, options: Mapping[str, Any]) -> Any:
        _checks.instance("frame_format", frame_format, FrameFormat)
        factory = self.factory_of(method)
        if factory is None:
            if options:
                raise ValueError(
                    f"{', '.join(options)}: an {self.noun} that is already made takes no options"
                )
            return method
        label = f"{self.noun} {getattr(method, '__name__', method)}"
        _checks.options_for(label, factory, options)
        made = factory(frame_format, **options)
        if not self.is_ready(made):
            raise ValueError(f"{label} gave {made!r}, which has no method {self.verb}()")
        # A user's function may return one of ours, which has its own.
        if isinstance(made, Step) and not made.recipe:
            made.recipe = partial(factory, **options)
        return made

    def accepted(self, method: Any, offered: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the `offered` options that are set and that this method has."""
        factory = self.factory_of(method)
        names = _checks.option_names(factory) if factory else []
        return {
            name: value for name, value in offered.items() if name in names and value is not None
        }
