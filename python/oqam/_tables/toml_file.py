"""A TOML file whose errors name their line."""

import os
import re
import sys
from collections.abc import Callable
from typing import Any

MAX_BYTES = 4 * 2**20
_STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|#.*""")


class TomlFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = path
        try:
            with open(path, "rb") as file:
                content = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise ValueError(f"cannot read {path}: {error.strerror}") from None
        if len(content) > MAX_BYTES:
            raise ValueError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MiB")
        text = re.sub(r"\r\n?", "\n", content.decode("utf-8-sig", errors="replace"))
        parse = _parser()
        try:
            self.content: dict[str, Any] = parse(text)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{path} is not valid TOML: {error}") from None
        self._code = _STRING_OR_COMMENT.sub(lambda match: match[1] or "", text)

    def error(self, keys: tuple[str, ...], message: object) -> ValueError:
        """About the value that these keys lead to."""
        table = f" in [{keys[0]}]" if len(keys) > 1 else ""
        return ValueError(f"{self.path}:{self._line_of(keys)}{table}: {message}")

    def _line_of(self, keys: tuple[str, ...]) -> int:
        """The parser keeps no places, so each key is sought from where its table begins."""
        position = 0
        for depth, key in enumerate(keys):
            name = rf"""[ \t]*(["']?)(?P<key>{re.escape(key)})\1[ \t]*"""
            patterns = [rf"(?:^|[.{{,]){name}[=.\]]"]
            if not depth and isinstance(self.content.get(key), dict):
                patterns.insert(0, rf"^[ \t]*\[{name}[.\]]")
            found = (
                re.compile(each, re.MULTILINE).search(self._code, position) for each in patterns
            )
            if match := next(filter(None, found), None):
                position = match.end("key")
        return self._code.count("\n", 0, position) + 1


def _parser() -> Callable[[str], dict[str, Any]]:
    if sys.version_info >= (3, 11):
        import tomllib

        return tomllib.loads
    try:
        import tomli
    except ImportError:
        raise ValueError("a study needs Python 3.11, or the package tomli") from None
    return tomli.loads
