"""Argument checks and size limits. A message names the argument, its value and what is allowed."""

import difflib
import inspect
import numbers
import reprlib
from collections.abc import Callable, Collection, Mapping
from typing import Any

MAX_SUBCARRIERS = 16_384
MAX_OVERLAP = 32
MAX_ANTENNAS = 8
MAX_FRAME_SAMPLES = 2**25
MAX_PRECODED_SAMPLES = 2**22
MAX_CHANNEL_TAPS = 16_384
MAX_FITTED_TAPS = 4_608
MAX_PATHS = 512
MAX_SAMPLE_RATE = 1e12
# The receiver takes larger values of I or Q for 0.
MAX_AMPLITUDE = 1e12
MAX_SEED = 2**64 - 1


def refuse(name: str, value: object, allowed: str) -> ValueError:
    return ValueError(f"{name}={reprlib.repr(value)}: must be {allowed}")


def integer(name: str, value: Any, low: int, high: int) -> int:
    # Whole floats pass, because GRC expressions such as 2**10 / 2 make them.
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high and value == int(value)):
        raise refuse(name, value, f"a whole number from {low} to {high}")
    return int(value)


def number(name: str, value: Any, low: float, high: float) -> float:
    is_number = isinstance(value, numbers.Real)
    if not (is_number and low <= value <= high):
        raise refuse(name, value, f"a number from {low:g} to {high:g}")
    return float(value)


def antennas(name: str, value: Any) -> int:
    return integer(name, value, 1, MAX_ANTENNAS)


def spelling(name: str) -> str:
    return name.strip().lower().replace("_", "-")


def choice(name: str, value: object, table: Collection[str]) -> str:
    """The key of `table` that `value` spells."""
    if not isinstance(value, str) or spelling(value) not in table:
        raise refuse(name, value, "one of " + ", ".join(table))
    return spelling(value)


def unknown(what: str, name: str, known: Collection[str]) -> ValueError:
    """For a name that is probably misspelt."""
    nearest = difflib.get_close_matches(name.lower(), known, 1, cutoff=0.4)
    advice = f"did you mean {nearest[0]}?" if nearest else f"there are {', '.join(known)}"
    return ValueError(f"{reprlib.repr(name)} is no {what}; {advice}")


def _parameters(factory: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    if isinstance(factory, type):
        factory = inspect.getattr_static(factory, "__init__")
    return inspect.signature(factory).parameters


def option_names(factory: Callable[..., Any]) -> list[str]:
    """A method's options are its keyword-only parameters."""
    return [name for name, each in _parameters(factory).items() if each.kind is each.KEYWORD_ONLY]


def takes(factory: Callable[..., Any], name: str) -> bool:
    """Whether it can be called with this keyword."""
    parameters = _parameters(factory)
    return name in parameters or any(each.kind is each.VAR_KEYWORD for each in parameters.values())


def options_for(label: str, factory: Callable[..., Any], options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        if not takes(factory, name):
            known = ", ".join(option_names(factory)) or "none"
            raise ValueError(f"{name}={value!r}: {label} has no such option; it has {known}")


def instance(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise refuse(name, value, f"an oqam.{kind.__name__}")
