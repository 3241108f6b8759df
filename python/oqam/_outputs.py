"""Output files that appear whole or not at all."""

import contextlib
import errno
import io
import itertools
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

STANDARD_STREAM = "-"
_STANDARD_INPUT, _STANDARD_OUTPUT = 0, 1
# Only writing raises these, so they cannot be an input's fault.
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


def check_output(path: str | os.PathLike[str], *inputs: str | os.PathLike[str]) -> None:
    """Refuses, before any work is done, an output that cannot be written or that is an input."""
    if path == STANDARD_STREAM:
        if _is_among(_STANDARD_OUTPUT, inputs):
            raise ValueError("cannot write to standard output: it is the input")
        return
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {target.parent}")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied")
    if _is_among(path, inputs):
        raise ValueError(f"cannot write {path}: it is the input")


def _is_among(output: str | os.PathLike[str] | int, inputs: tuple[Any, ...]) -> bool:
    """Whether the output is a file or pipe that is also read. A terminal or socket may be both."""
    for source in inputs:
        with contextlib.suppress(OSError):
            written = os.stat(output)
            read = os.stat(_STANDARD_INPUT if source == STANDARD_STREAM else source)
            feeds_back = stat.S_ISREG(written.st_mode) or stat.S_ISFIFO(written.st_mode)
            if feeds_back and os.path.samestat(written, read):
                return True
    return False


class _NamedFile(io.FileIO):
    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            error.filename = self.name
            raise


def open_named(path: str | os.PathLike[str], mode: str = "w") -> BinaryIO:
    """Opens a file for writing. Unlike with open(), a write that fails names the file."""
    return io.BufferedWriter(_NamedFile(os.fspath(path), mode))


@contextlib.contextmanager
def _blamed_on(name: str | os.PathLike[str], hidden: Path | None = None) -> Iterator[None]:
    """Errors about a hidden draft, and a full disk that names no file, get the user's name."""
    try:
        yield
    except OSError as error:
        is_hidden = hidden is not None and str(error.filename).startswith(str(hidden))
        if is_hidden or (error.filename is None and error.errno in _NO_ROOM):
            error.filename = os.fspath(name)
        raise


def blamed_on_standard_output() -> contextlib.AbstractContextManager[None]:
    return _blamed_on("standard output")


def _hidden_beside(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.realpath(path)).with_name(f".oqam-{secrets.token_hex(6)}.tmp")


@contextlib.contextmanager
def draft_of(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A new, empty file beside `path`. Whatever still has its name at the end is removed."""
    draft = _hidden_beside(path)
    try:
        with _blamed_on(path, draft):
            draft.touch(exist_ok=False)
            yield draft
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def draft_folder(path: str | os.PathLike[str]) -> Iterator[Path]:
    """The same for any number of drafts: a new folder beside `path`."""
    folder = _hidden_beside(path)
    try:
        with _blamed_on(path, folder):
            folder.mkdir()
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def publish(draft: Path, path: str | os.PathLike[str]) -> None:
    """Gives a finished draft its name. A symbolic link stays one."""
    target = Path(os.path.realpath(path))
    if target.exists():
        shutil.copymode(target, draft)
    os.replace(draft, target)


def is_stream(path: str | os.PathLike[str]) -> bool:
    """Whether it is standard output, a pipe or a device, which cannot be replaced."""
    return path == STANDARD_STREAM or (os.path.exists(path) and not os.path.isfile(path))


@contextlib.contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    check_output(path)
    if path == STANDARD_STREAM:
        with blamed_on_standard_output():
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
    elif is_stream(path):
        with open_named(path) as file:
            yield file
    else:
        with draft_of(path) as draft:
            with open_named(draft) as file:
                yield file
            publish(draft, path)


@contextlib.contextmanager
def live_file(path: str) -> Iterator[BinaryIO]:
    """Written in place, for a reader who follows it."""
    with whole_file(path) if is_stream(path) else open_named(path) as file:
        yield file


def unused_names(path: str, first: int = 0) -> Iterator[str]:
    """Those of path, path.1, path.2, ... that do not exist, from the number `first` on."""
    names = (f"{path}.{number}" if number else path for number in itertools.count(first))
    return (name for name in names if not os.path.lexists(name))
