"""Where gr_oqam rx puts the files that it receives."""

import contextlib
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from .._files import outputs
from .._modem.transfer_draft import Draft


class Delivery:
    """The first whole file goes to the output. Any other gets a new name beside it."""

    def __init__(self, output: str, base_name: str, folder: Path) -> None:
        self._output = output
        self._whole_names = outputs.unused_names(base_name)
        self._partial_names = outputs.unused_names(base_name + ".partial")
        self.folder = folder
        """For drafts."""
        self.files = 0

    def whole(self, draft: Draft) -> None:
        if draft.identity == 0 and draft.is_from_live_pipe:
            warnings.warn(
                "gr-oqam 1.0 sent this file from a pipe, with no identity or checksum, so only its "
                "packets were checked",
                stacklevel=1,
            )
        self.files += 1
        if self.files > 1:
            _publish(draft, next(self._whole_names))
            say(f"another whole file is in {draft.path}")
        elif outputs.is_stream(self._output):
            with draft.path.open("rb") as file, outputs.whole_file(self._output) as stream:
                shutil.copyfileobj(file, stream)
        else:
            _publish(draft, self._output)

    def partial(self, drafts: list[Draft]) -> None:
        # All are saved before any is named: after a hang-up, saying something can fail.
        for draft in sorted(drafts, key=lambda each: -each.received):
            _publish(draft, next(self._partial_names))
        for draft in drafts:
            which = "of another file, " if self.files else ""
            if draft.is_complete:
                say(f"{which}all packets arrived, but the checksum fails; they are in {draft.path}")
            else:
                missing = ", ".join(draft.missing())
                say(f"{which}missing packet(s): {missing}; the rest is in {draft.path}")


@contextlib.contextmanager
def delivery_to(output: str) -> Iterator[Delivery]:
    # Nothing can lie beside a stream, and it gets a file only once that is whole.
    is_stream = outputs.is_stream(output)
    base_name = os.path.join(tempfile.gettempdir(), "oqam-received") if is_stream else output
    with outputs.draft_folder(base_name) as folder:
        yield Delivery(output, base_name, folder)


def _publish(draft: Draft, name: str) -> None:
    outputs.publish(draft.path, name)
    draft.path = Path(name)


def say(message: str) -> None:
    print(message, file=sys.stderr)
