"""Users' own code: loading it from files, and saying where it went wrong."""

import hashlib
import inspect
import re
import sys
import sysconfig
import traceback
import types
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ... import _checks

PACKAGE_NAME, PACKAGE_FOLDER = __name__.rsplit(".", 3)[0], Path(__file__).parents[2]


class PluginMember:
    """A function or class of a user's file. It carries the file's text, to reach any worker."""

    def __init__(self, path: str, source: bytes, name: str) -> None:
        self._path, self._source, self.__name__ = path, source, name

    def load(self) -> Any:
        return getattr(_load_module(self._path, self._source), self.__name__)

    def __str__(self) -> str:
        return f"{self.__name__} of {self._path}"


Plugins = Mapping[str, Sequence[PluginMember]]


def loaded(part: Any) -> Any:
    return part.load() if isinstance(part, PluginMember) else part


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


def part_named(name: str, plugins: Plugins) -> Any:
    """A plug-in's member, or else the name itself."""
    found = plugins.get(_checks.spelling(name), ())
    if len(found) > 1:
        raise ValueError(f"{name} could mean {' or '.join(map(str, found))}; rename one of them")
    return found[0] if found else name or None


def is_library(module_name: str | None) -> bool:
    """Whether it is gr-oqam or was installed, and so is none of a user's own code."""
    name = str(module_name)
    if f"{name}.".startswith(f"{PACKAGE_NAME}.") or name in ("gnuradio", *sys.builtin_module_names):
        return True
    return _is_installed(str(getattr(sys.modules.get(name), "__dict__", {}).get("__file__")))


@cache
def _is_installed(file: str) -> bool:
    is_package = bool({"site-packages", "dist-packages"} & set(Path(file).parts))
    return is_package or Path(file).is_relative_to(sysconfig.get_path("stdlib"))


def users_fault(error: Exception) -> str | None:
    """The error, with the innermost line of a user's code that it came through, if any."""
    places = [
        f"{frame.f_code.co_filename}:{line}, in {frame.f_code.co_name}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not is_library(frame.f_globals.get("__name__"))
    ]
    return f"{type(error).__name__}: {error} ({places[-1]})" if places else None


def place_of(function: Any) -> str:
    """Where a user's function or method is defined."""
    try:
        function = inspect.unwrap(function)
        _, line = inspect.getsourcelines(function)
    except (OSError, TypeError):
        return repr(function)
    return f"{inspect.getfile(function)}:{line}, in {function.__name__}"


def _load_module(path: str, source: bytes) -> types.ModuleType:
    name = "oqam_plugin_" + hashlib.sha256(path.encode(errors="replace") + source).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = path
        try:
            exec(compile(source, path, "exec"), vars(module))
        except Exception as error:
            cause = users_fault(error) or f"{type(error).__name__}: {error}"
            del sys.modules[name]
            raise ValueError(f"{path} cannot be loaded: {cause}") from error
    return sys.modules[name]
