"""Ctrl-C, a kill and a closed terminal all unwind the command, which removes unfinished files."""

import contextlib
import signal
from collections.abc import Iterator

_postponed: list[int] | None = None


def install() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # Under nohup, or in the background, a signal is meant to stay ignored.
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _interrupt)


@contextlib.contextmanager
def postponed() -> Iterator[None]:
    """Lets the enclosed work finish before an interrupt takes effect. A second one acts at once."""
    global _postponed
    arrived: list[int] = []
    _postponed = arrived
    try:
        yield
    finally:
        _postponed = None
    if arrived:
        raise KeyboardInterrupt


def _interrupt(number: int, _frame: object) -> None:
    # A closing terminal and its shell each send a hang-up. The second must not cut the clean-up.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    if _postponed is None or _postponed:
        raise KeyboardInterrupt
    _postponed.append(number)
