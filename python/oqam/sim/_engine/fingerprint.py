"""A digest of a value and of everything that it refers to: code, constants, closures, modules."""

import ast
import dis
import hashlib
import inspect
import sys
import sysconfig
import textwrap
import types
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE_NAME = __name__.rsplit(".", 3)[0]
_PACKAGE_FOLDER = Path(__file__).parents[2]
_PLAIN = (type(None), type(Ellipsis), bool, int, float, complex, str, range)
# With these, code reaches values that it does not name.
_INDIRECT = {"eval", "exec", "globals", "__import__"}
_BOOKKEEPING = {"__dict__", "__weakref__", "__module__", "__slotnames__", "_abc_impl"}


class OpaqueError(Exception):
    """Part of the value cannot be read, so a change in it would go unseen."""


def fingerprint(value: object) -> str:
    """Equal for two values only if they hold the same, with the same gr-oqam."""
    digest = _Digest()
    try:
        digest.add([_package_digest(), sys.version, value])
    except RecursionError:
        raise OpaqueError("values that nest too deeply") from None
    return digest.text()


@cache
def _package_digest() -> str:
    """The version number alone does not change when a checkout is edited."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE_FOLDER.rglob("*")):
        if path.suffix in (".py", ".so"):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class _Digest:
    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        # By id, with the order of meeting. Holding each value keeps its id from being reused.
        self._met: dict[int, tuple[int, object]] = {}

    def text(self) -> str:
        return self._hash.hexdigest()[:24]

    def add(self, value: Any) -> None:
        if type(value) in _PLAIN:
            self._write("plain", repr(value).encode())
        elif type(value) in (bytes, bytearray):
            self._write("bytes", value)
        elif type(value) is tuple:
            self._add_parts("tuple", list(value))
        elif id(value) in self._met:
            self._write("again", str(self._met[id(value)][0]).encode())
        else:
            self._met[id(value)] = len(self._met), value
            self._add_parts(type(value).__name__, _parts_of(value))

    def _add_parts(self, kind: str, parts: list[Any]) -> None:
        self._write(kind, str(len(parts)).encode())
        for part in parts:
            self.add(part)

    def _write(self, kind: str, content: bytes) -> None:
        self._hash.update(f"{kind} {len(content)} ".encode())
        self._hash.update(content)


def _parts_of(value: Any) -> list[Any]:
    if type(value) is list:
        return value
    if type(value) in (dict, types.MappingProxyType):
        return list(value.items())
    if type(value) in (set, frozenset):
        return sorted(value, key=repr)
    if isinstance(value, types.ModuleType):
        return _module_parts(value)
    if isinstance(value, types.FunctionType):
        return _function_parts(value)
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, type):
        return _class_parts(value)
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    # Static and class methods, and caches, which pickle would give by name or not at all.
    for wrapped in ("__wrapped__", "func"):
        if hasattr(type(value), "__get__") and hasattr(value, wrapped):
            return [getattr(value, wrapped)]
    return _state_of(value)


def _state_of(value: Any) -> list[Any]:
    """What pickle would save of any other object."""
    if type(value).__module__ == f"{_PACKAGE_NAME}._native":
        return []  # A kernel is made from settings that its owner holds.
    try:
        state = value.__reduce_ex__(4)
    except Exception:
        raise OpaqueError(f"a {type(value).__name__}") from None
    if isinstance(state, str):
        return [state]
    return [list(part) if isinstance(part, Iterator) else part for part in state]


def is_library(module_name: str | None) -> bool:
    """Whether it is gr-oqam or was installed, and so is known by its name and version."""
    if f"{module_name}.".startswith(f"{_PACKAGE_NAME}.") or module_name == "gnuradio":
        return True
    if str(module_name).partition(".")[0] in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(str(module_name)), "__file__", None)
    if file is None:
        return False
    is_installed = bool({"site-packages", "dist-packages"} & set(Path(file).parts))
    return is_installed or Path(file).is_relative_to(sysconfig.get_path("stdlib"))


def _library_name(module_name: str) -> list[Any]:
    package = sys.modules.get(module_name.partition(".")[0])
    return [module_name, str(getattr(package, "__version__", ""))]


def _module_parts(module: types.ModuleType) -> list[Any]:
    if is_library(module.__name__):
        return _library_name(module.__name__)
    return [item for item in vars(module).items() if not item[0].startswith("__")]


def _function_parts(function: types.FunctionType) -> list[Any]:
    defaults = function.__defaults__, function.__kwdefaults__
    parts: list[Any] = [function.__code__, defaults, vars(function)]
    for cell in function.__closure__ or ():
        try:
            parts.append(cell.cell_contents)
        except ValueError:
            parts.append("not yet assigned")
    module_name = function.__globals__.get("__name__", "")
    if is_library(module_name):
        return [*parts, _library_name(module_name)]
    for instruction in _instructions(function.__code__):
        name = instruction.argval
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            if name in _INDIRECT:
                raise OpaqueError(f"a call of {name}()")
            parts.append(function.__globals__.get(name))
        elif instruction.opname == "IMPORT_NAME" and not is_library(name):
            parts.append(sys.modules.get(name))
    return parts


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


def _class_parts(kind: type) -> list[Any]:
    if is_library(kind.__module__):
        return [*_library_name(kind.__module__), kind.__qualname__]
    try:
        source = ast.parse(textwrap.dedent(inspect.getsource(kind)))
    except (OSError, TypeError, SyntaxError):
        source = ast.parse("")
    # A counter that the class steps itself is no setting. Where it starts is in the source.
    counters = {
        node.target.attr
        for node in ast.walk(source)
        if isinstance(node, ast.AugAssign)
        and isinstance(node.target, ast.Attribute)
        and ast.unparse(node.target.value) == kind.__name__
    }
    members = [item for item in vars(kind).items() if item[0] not in _BOOKKEEPING | counters]
    return [ast.dump(source), kind.__bases__, *members]
