"""The journal from which an interrupted command goes on."""

import argparse
import contextlib
import hashlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from .. import _outputs as outputs


@contextlib.contextmanager
def resumable(arguments: argparse.Namespace, output: str | None) -> Iterator[Path | None]:
    """A checkpoint that the same command finds again, and that goes once the work is done."""
    if vars(arguments).get("checkpoint"):
        yield Path(arguments.checkpoint)
        return
    journal = (
        _cached_journal(arguments)
        if output is None or outputs.is_stream(output)
        else Path(output + ".resume")
    )
    try:
        yield journal
    except KeyboardInterrupt:
        if journal and journal.exists():
            print(
                f"Finished work is in {journal}. The same command goes on from there.",
                file=sys.stderr,
            )
        raise
    if journal:
        journal.unlink(missing_ok=True)


def _cached_journal(arguments: argparse.Namespace) -> Path | None:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "gr-oqam")
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    settings = {**vars(arguments), "workers": None, "scheduler": None}
    name = hashlib.sha256(repr(settings).encode()).hexdigest()[:16]
    return folder / f"{name}.resume" if os.access(folder, os.W_OK) else None
