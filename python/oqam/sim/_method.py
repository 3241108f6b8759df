"""A preamble, an estimator and an equaliser, named together."""

import ast
import hashlib
import re
import sys
import types
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .. import _checks

BASELINE = "cp-ofdm"


@dataclass(frozen=True)
class Method:
    """Each part is a name, or your own object as FrameFormat and make_estimator take them.

    Only here: the preamble cp-ofdm, and the estimators perfect (the true channel) and bound
    (least squares with no data sent). Each option goes to the parts that have it.
    """

    preamble: Any
    estimator: Any = None
    equalizer: Any = "mmse"
    options: Mapping[str, Any] = field(default_factory=dict)
    label: str = ""

    def __post_init__(self) -> None:
        if not self.label:
            parts = [self.preamble, self.estimator, self.equalizer]
            names = [_name_of(part) for part in parts[: 3 if self.equalizer != "mmse" else 2]]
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


def _name_of(part: Any) -> str:
    if part is None or isinstance(part, str):
        return _checks.spelling(part or "")
    return str(getattr(part, "__name__", type(part).__name__))


class PluginMember:
    """A function or class of a user's file. It carries the file's text, to reach any worker."""

    def __init__(self, path: str, source: bytes, name: str) -> None:
        self._path, self._source, self.__name__ = path, source, name

    def load(self) -> Any:
        return getattr(_load_module(self._path, self._source), self.__name__)

    def __str__(self) -> str:
        return f"{self.__name__} of {self._path}"


def _load_module(path: str, source: bytes) -> types.ModuleType:
    name = "oqam_plugin_" + hashlib.sha256(source).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = path
        try:
            exec(compile(source, path, "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            raise ValueError(f"{path} cannot be loaded: {type(error).__name__}: {error}") from error
    return sys.modules[name]


def loaded(part: Any) -> Any:
    return part.load() if isinstance(part, PluginMember) else part


Plugins = Mapping[str, Sequence[PluginMember]]


def plugin_members(paths: Sequence[str]) -> Plugins:
    """What these files define, by the spelling of its name. Several may share a spelling."""
    members: dict[str, list[PluginMember]] = {}
    for source, path in {Path(path).read_bytes(): path for path in paths}.items():
        module = _load_module(path, source)
        for name, value in vars(module).items():
            if callable(value) and getattr(value, "__module__", None) == module.__name__:
                hyphenated = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", name)
                for spelt in {_checks.spelling(name), _checks.spelling(hyphenated)}:
                    members.setdefault(spelt, []).append(PluginMember(path, source, name))
    return members


def _part_named(name: str, plugins: Plugins) -> Any:
    found = plugins.get(name, ())
    if len(found) > 1:
        raise ValueError(f"{name} could mean {' or '.join(map(str, found))}; rename one of them")
    return found[0] if found else name or None


def parse_method(text: str, plugins: Plugins | None = None) -> Method:
    """preamble[:estimator[:equalizer]][+option=value]..."""
    head, *settings = text.split("+")
    names = [_checks.spelling(name) for name in head.split(":")]
    if len(names) > 3 or not names[0] or not all("=" in setting for setting in settings):
        raise _checks.refuse("method", text, "preamble[:estimator[:equalizer]][+option=value]...")
    parts = [_part_named(name, plugins or {}) for name in [*names, "", ""]]
    pairs = [setting.split("=", 1) for setting in settings]
    options = {name.strip().replace("-", "_"): _literal(value) for name, value in pairs}
    label = "+".join([":".join(names), *settings])
    return Method(parts[0], parts[1], parts[2] or "mmse", options, label)


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
