"""A preamble, an estimator and an equaliser, named together."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ... import _checks
from ..._values import parse_value, split_outside_brackets
from .._engine.plugins import Plugins, loaded, part_named

PARTS = ("preamble", "estimator", "equalizer")
# A plus that starts an option, unlike that of 1e+3.
_NEXT_OPTION = r"(?<![\d.][eE])\+|\+(?!\d)"


@dataclass(frozen=True)
class Method:
    """Each part is a name, or your own object as FrameFormat and make_estimator take them.

    Only here: the baselines cp-ofdm, wola and f-ofdm in the preamble's place, oqam for the packet
    link's preamble and estimator, and the estimators perfect (the true channel), bound (the
    Bayesian bound) and crb (the Cramér-Rao bound). Each option goes to the parts that have it.
    """

    preamble: Any
    estimator: Any = None
    equalizer: Any = "mmse"
    options: Mapping[str, Any] = field(default_factory=dict)
    label: str = ""

    def __post_init__(self) -> None:
        if not self.label:
            parts = [self.preamble, self.estimator, self.equalizer]
            names = [name_of(part) for part in parts[: 3 if self.equalizer != "mmse" else 2]]
            options = "".join(f"+{name}={value}" for name, value in self.options.items())
            object.__setattr__(self, "label", ":".join(names).rstrip(":") + options)


def content_of(method: Method) -> list[Any]:
    """All that its scores depend on."""
    parts = method.preamble, method.estimator, method.equalizer
    return [*map(loaded, parts), dict(method.options)]


def is_built_in(method: Method) -> bool:
    """Whether it holds names and numbers only, and so runs none of a user's code."""
    values = method.preamble, method.estimator, method.equalizer, *method.options.values()
    return all(value is None or isinstance(value, str | int | float) for value in values)


def name_of(part: Any) -> str:
    if part is None or isinstance(part, str):
        return _checks.spelling(part or "")
    return str(getattr(part, "__name__", type(part).__name__))


def with_parts(method: Method, parts: Mapping[str, Any], plugins: Plugins) -> Method:
    """With another preamble, estimator or equalizer. A label that names the parts follows."""
    if not parts:
        return method
    found = {
        kind: part_named(part, plugins) if isinstance(part, str) else part
        for kind, part in parts.items()
    }
    names_its_parts = replace(method, label="").label == method.label
    return replace(method, **found, label="" if names_its_parts else method.label)


def parse_methods(methods: Any, plugins: Plugins) -> list[Method]:
    """From Methods, texts, or one text with commas between them."""
    if isinstance(methods, str):
        methods = split_outside_brackets(methods, ",")
    if not hasattr(methods, "__iter__"):
        methods = [methods]
    parsed = [each if isinstance(each, Method) else _parse(str(each), plugins) for each in methods]
    labels = [method.label for method in parsed]
    if not labels or len(set(labels)) < len(labels):
        raise _checks.refuse("methods", labels, "one or more, with different labels")
    return parsed


def _parse(text: str, plugins: Plugins) -> Method:
    head, *settings = split_outside_brackets(text, _NEXT_OPTION)
    names = [_checks.spelling(name) for name in head.split(":")]
    if len(names) > len(PARTS) or not names[0] or not all("=" in each for each in settings):
        raise _checks.refuse("method", text, "preamble[:estimator[:equalizer]][+option=value]...")
    parts = [part_named(name, plugins) for name in [*names, "", ""]]
    pairs = [setting.split("=", 1) for setting in settings]
    options = {name.strip().replace("-", "_"): parse_value(value) for name, value in pairs}
    label = "+".join([":".join(names), *settings])
    return Method(parts[0], parts[1], parts[2] or "mmse", options, label)
