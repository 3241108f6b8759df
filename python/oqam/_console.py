"""Lines for the user, who may have gone or stopped reading."""

import contextlib
import io
import select
import sys
from typing import TextIO


def say(line: str, stream: TextIO | None = None, *, may_wait: bool = True) -> None:
    """To standard error by default. Work in real time may not wait, and leaves the line out."""
    stream = stream or sys.stderr
    with contextlib.suppress(OSError):
        with contextlib.suppress(io.UnsupportedOperation):  # It is no file, and never blocks.
            if not (may_wait or select.select([], [stream], [], 0)[1]):
                return
        print(line, file=stream, flush=True)


def rate_text(sample_rate: float) -> str:
    return f"{sample_rate / 1e6:g} MS/s" if sample_rate >= 1e5 else f"{sample_rate / 1e3:g} kS/s"
