"""A digest of a value and of all that it refers to, which is that of its pickle."""

import hashlib
import pickle
import sys
import types
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle
from cloudpickle.cloudpickle import list_registry_pickle_by_value

from .plugins import PACKAGE_FOLDER, PACKAGE_NAME, is_library

# With these, code reaches values that it does not name.
_INDIRECT = {"eval", "exec", "globals", "__import__"}
_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "_abc_impl", "__builtins__"}
_BOOKKEEPING |= {"__loader__", "__spec__"}


def fingerprint(value: object) -> str:
    """Equal for two values only if they hold the same, with the same gr-oqam and libraries.

    Raises PicklingError if a change in some part of the value would go unseen.
    """
    digest = hashlib.sha256(_package_digest())
    pickler = _Pickler(types.SimpleNamespace(write=digest.update))
    try:
        pickler.dump(value)
    except Exception as error:  # a user's object may raise anything
        raise pickle.PicklingError(str(error)) from None
    finally:
        for module in pickler.by_value:
            cloudpickle.unregister_pickle_by_value(module)
    digest.update(repr([sys.version, pickler.versions]).encode())
    return digest.hexdigest()[:24]


def users_modules() -> list[bytes]:
    """The text of those that are loaded, such as by the first call of a function."""
    names = sorted(name for name in sys.modules.copy() if not name.endswith("main__"))
    files = [getattr(sys.modules[name], "__file__", "") for name in names if not is_library(name)]
    return [Path(file).read_bytes() for file in files if file and Path(file).is_file()]


@cache
def _package_digest() -> bytes:
    """The version number alone does not change when a checkout is edited."""
    files = [path for path in sorted(PACKAGE_FOLDER.rglob("*")) if path.suffix in (".py", ".so")]
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).digest()


class _Pickler(cloudpickle.CloudPickler):
    """Takes a user's code by its content, and a library's by its name and version."""

    def __init__(self, file: Any) -> None:
        self.versions: dict[str, str] = {}
        self.by_value: list[types.ModuleType] = []
        self._homes = {"__main__"}
        super().__init__(file)

    def persistent_id(self, value: Any) -> Any:
        """The same in every process, whatever its order of sets and its sharing of strings."""
        if type(value) is str:
            if value in _INDIRECT:
                raise pickle.PicklingError(f"it may call {value}()")
            if value in sys.modules and value not in self._homes and not is_library(value):
                return sys.modules[value]  # A function may import it by this name.
            return value.encode(errors="backslashreplace")
        return sorted(value, key=repr) if type(value) in (set, frozenset) else None

    def reducer_override(self, value: Any) -> Any:
        if type(value).__module__ == f"{PACKAGE_NAME}._native":
            return list, ()  # A kernel is made from settings that its owner holds.
        is_module = isinstance(value, types.ModuleType)
        home = str(value.__name__ if is_module else getattr(value, "__module__", "builtins"))
        self._homes.add(home)
        if is_library(home):
            package = home.partition(".")[0]
            self.versions[package] = str(getattr(sys.modules[package], "__version__", ""))
        elif is_module or isinstance(value, type):
            # Cloudpickle would give a class a random number.
            members = [item for item in vars(value).items() if item[0] not in _BOOKKEEPING]
            return list, (), [getattr(value, "__bases__", ()), members]
        elif isinstance(value, types.FunctionType):
            if home in sys.modules and home not in list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[home])
                self.by_value.append(sys.modules[home])
        elif hasattr(value, "cache_info"):  # It would go by its name.
            return list, (), [value.__wrapped__]
        return super().reducer_override(value)
