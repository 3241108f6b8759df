"""Turns a name, a class or a ready object into an estimator or an equaliser."""

from collections.abc import Callable, Mapping
from typing import Any

from .. import _checks
from .._framing.frame_format import FrameFormat

Table = Mapping[str, Callable[..., Any]]


def is_ready(method: Any, verb: str) -> bool:
    return hasattr(method, verb) and not isinstance(method, type)


def factory_of(kind: str, method: Any, table: Table) -> Callable[..., Any]:
    return method if callable(method) else table[_checks.choice(kind, method, table)]


def build(
    kind: str,
    verb: str,
    method: Any,
    table: Table,
    frame_format: FrameFormat,
    options: Mapping[str, Any],
) -> Any:
    if is_ready(method, verb):
        if options:
            raise ValueError(
                f"{', '.join(options)}: an {kind} that is already made takes no options"
            )
        return method
    factory = factory_of(kind, method, table)
    label = f"{kind} {getattr(method, '__name__', method)}"
    _checks.options_for(label, factory, options)
    made = factory(frame_format, **options)
    if not is_ready(made, verb):
        raise ValueError(f"{label} gave {made!r}, which has no method {verb}()")
    return made


def accepted(
    kind: str, verb: str, method: Any, table: Table, offered: Mapping[str, Any]
) -> dict[str, Any]:
    """Those of the `offered` options that are set and that this method has."""
    if is_ready(method, verb):
        return {}
    names = _checks.option_names(factory_of(kind, method, table))
    return {name: value for name, value in offered.items() if name in names and value is not None}
