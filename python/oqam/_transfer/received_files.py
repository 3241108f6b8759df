"""Payloads to files on disk, for gr_oqam rx and the File Saver."""

import contextlib
import math
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .. import _outputs as outputs
from .._console import say
from .._link.air_format import packets_between
from .draft import Draft
from .reassembly import Reassembly

_MOST_RUNS_LISTED = 100


class ReceivedFiles:
    """The output gets the first file heard, if that is whole. Others get new names beside it."""

    def __init__(self, output: str, base_name: str, folder: Path) -> None:
        self._output = output
        self._whole_names = outputs.unused_names(base_name, first=int(base_name == output))
        self._partial_names = outputs.unused_names(base_name + ".partial")
        self._reassembly = Reassembly(folder, self._save_whole)
        self._joined, self._joined_bytes = Draft(folder / "payloads"), 0
        self._has_partial = False
        self._sizes_damaged: dict[int, bool] = {}
        """Of payloads, and whether one came before any file."""
        self.is_saved = False
        """Whether the output has its file."""
        self.has_whole_file = False
        """There, or beside it."""

    @property
    def status(self) -> int:
        """After finish(): 0 if the output has its file, and no other is incomplete. Else 1."""
        return int(self._has_partial or not self.is_saved)

    @property
    def progress(self) -> float:
        """How much of the first file has been heard, 0 to 1. A live pipe has 0 until it ends."""
        return self._reassembly.first.progress if self._reassembly.first else 0.0

    def add(self, payload: bytes) -> None:
        """One that holds a piece of a file."""
        self._reassembly.add(payload)

    def add_damaged(self, payload_bytes: int) -> None:
        """A packet whose CRC failed. It may be all that is left of a short file."""
        self._sizes_damaged.setdefault(payload_bytes, self._reassembly.first is None)

    def _strays(self) -> list[bool]:
        """Damaged packets of a size that no file has, unless other traffic could have sent them."""
        heard = self._reassembly
        sizes = () if heard.foreign else self._sizes_damaged.keys() - heard.sizes
        return [self._sizes_damaged[size] for size in sizes]

    def join(self, payload: bytes, sequence: int | None) -> None:
        """One with no header, to follow the one before. Only sequence numbers show a gap."""
        index = self._joined.count
        index += 0 if sequence is None else packets_between(index - 1, sequence)
        self._joined.place(index, self._joined_bytes, payload)
        self._joined.count = index + 1
        self._joined_bytes += len(payload)

    def finish(self, is_cut_short: bool = False) -> None:
        """`is_cut_short`: more may have been sent. Joined payloads cannot show that themselves."""
        unfinished, foreign = self._reassembly.finish(), self._reassembly.foreign
        if self._joined.is_complete and not is_cut_short:
            self._save_whole(self._joined, is_first=self._reassembly.first is None)
        elif self._joined.received:
            self._joined.count *= not is_cut_short
            unfinished.append(self._joined)
        self._save_partial(unfinished)
        if self._strays() and self._reassembly.sizes and not unfinished:
            self._has_partial = True
            say("another file was sent too, of which no packet arrived whole")
        if foreign and (unfinished or self.is_saved):
            say(f"warning: {foreign} packet(s) are no part of a file, and were left out")
        elif foreign:
            say(
                f"none of {foreign} packet(s) is part of a file from gr_oqam tx or a File Sender; "
                "rx --raw joins their payloads"
            )

    def _save_whole(self, draft: Draft, is_first: bool) -> None:
        is_first = is_first and not any(self._strays())
        if not is_first:
            _publish(draft, next(self._whole_names))
            say(f"another whole file is in {draft.path}")
        elif outputs.is_stream(self._output):
            with draft.path.open("rb") as file, outputs.whole_file(self._output) as stream:
                shutil.copyfileobj(file, stream)
        else:
            _publish(draft, self._output)
        self.is_saved |= is_first
        self.has_whole_file = True
        if draft.identity == 0 and draft.is_from_live_pipe:
            say(
                "warning: gr-oqam 1.0 sent this file from a pipe, with no identity or checksum, so "
                "only its packets were checked"
            )

    def _save_partial(self, drafts: list[Draft]) -> None:
        self._has_partial = bool(drafts)
        first = self._reassembly.first or self._joined
        for draft in sorted(drafts, key=lambda each: each is not first):
            _publish(draft, next(self._partial_names))
        for draft in drafts:
            which = "" if draft is first else "of another file, "
            if draft.is_complete:
                say(f"{which}all packets arrived, but the checksum fails; they are in {draft.path}")
            else:
                say(f"{which}missing packet(s): {_listed(draft)}; the rest is in {draft.path}")
                if draft.has_repair:
                    say(
                        f"too much was lost for the repair: {math.floor(100 * draft.progress)}% of "
                        "the packets that it takes arrived; send more repair, or more passes"
                    )


def _listed(draft: Draft) -> str:
    runs = draft.missing()
    if len(runs) <= _MOST_RUNS_LISTED:
        return ", ".join(runs)
    shown = ", ".join(runs[: _MOST_RUNS_LISTED - 1])
    return f"{shown}, {len(runs) - _MOST_RUNS_LISTED} more gap(s), and {runs[-1]}"


@contextlib.contextmanager
def receiving_files(output: str) -> Iterator[ReceivedFiles]:
    # Nothing can lie beside a stream, and it gets a file only once that is whole.
    is_stream = outputs.is_stream(output)
    base_name = os.path.join(tempfile.gettempdir(), "oqam-received") if is_stream else output
    with outputs.draft_folder(base_name) as folder:
        yield ReceivedFiles(output, base_name, folder)


def _publish(draft: Draft, name: str) -> None:
    outputs.publish(draft.path, name)
    draft.path = Path(name)
