"""The files that users write. Their text is UTF-8, with or without a byte-order mark."""

import contextlib
import csv
import os
from collections.abc import Iterator
from typing import Any, TextIO


@contextlib.contextmanager
def text_file(path: str | os.PathLike[str], newline: str | None = None) -> Iterator[Any]:
    """Whatever goes wrong while it is read names the file."""
    try:
        with open(path, encoding="utf-8-sig", errors="replace", newline=newline) as file:
            yield file
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


def whole_text(file: TextIO, most_mib: int) -> str:
    text = file.read((most_mib << 20) + 1)
    if len(text) > most_mib << 20:
        raise ValueError(f"it is larger than the limit of {most_mib} MiB")
    return text
