"""Output files that appear whole or not at all."""

import contextlib
import itertools
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

STANDARD_STREAM = "-"


def check_output(path: str | os.PathLike[str], *inputs: str | os.PathLike[str]) -> None:
    """Refuses, before any work is done, an output that cannot be written or that is an input."""
    if path == STANDARD_STREAM:
        return
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {target.parent}")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied")
    for source in inputs:
        name = "/dev/stdin" if source == STANDARD_STREAM else source
        if target.is_file() and os.path.exists(name) and target.samefile(name):
            raise ValueError(f"cannot write {path}: it is the input")


@contextlib.contextmanager
def draft_of(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A new, empty file beside `path`. Whatever still has its name at the end is removed."""
    draft = Path(os.path.realpath(path)).with_name(f".oqam-{secrets.token_hex(6)}.tmp")
    try:
        draft.touch(exist_ok=False)
        yield draft
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = os.fspath(path)
        raise
    finally:
        draft.unlink(missing_ok=True)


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
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif is_stream(path):
        with open(path, "wb") as file:
            yield file
    else:
        with draft_of(path) as draft:
            with open(draft, "wb") as file:
                yield file
            publish(draft, path)


def unused_name(path: str) -> str:
    """`path`, or if that exists, the first of path.1, path.2, ... that does not."""
    names = (f"{path}.{number}" if number else path for number in itertools.count())
    return next(name for name in names if not os.path.lexists(name))
