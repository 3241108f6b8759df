"""Lines of status from work that must not wait for their reader."""

import contextlib
import io
import select
from typing import TextIO


def print_unless_blocked(line: str, stream: TextIO) -> None:
    """Leaves the line out if a full pipe or a stopped terminal would hold it up, or has gone."""
    with contextlib.suppress(OSError):
        with contextlib.suppress(io.UnsupportedOperation):  # It is no file, and never blocks.
            if not select.select([], [stream], [], 0)[1]:
                return
        print(line, file=stream, flush=True)
