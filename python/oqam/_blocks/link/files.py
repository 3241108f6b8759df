"""Files into a flowgraph and out of it, as gr_oqam tx and rx send and save them."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

import numpy as np
import pmt

from ... import _checks
from ... import _outputs as outputs
from ..._console import say
from ..._transfer import pieces as transfer
from ..._transfer.headers import Piece, RepairPiece
from ..._transfer.received_files import receiving_files
from .. import tags
from ..frames import Frame, FrameBlock
from ..source import ByteFrameSource, TaggedBytes, opened, random_frames

_HEADER_VERSION = 2
_Path = str | os.PathLike[str]


def checked_sending(piece_bytes: int, repair: float, passes: int) -> tuple[int, float, int | None]:
    repair = transfer.checked_repair(repair)
    most = transfer.most_piece_bytes(_HEADER_VERSION, repair)
    piece_bytes = _checks.integer("piece_bytes", piece_bytes, 1, most)
    return piece_bytes, repair, _checks.integer("passes", passes, 0, transfer.MAX_PASSES) or None


class FileSender(ByteFrameSource):
    """A file as numbered pieces with its checksum, for a File Saver or `gr_oqam rx`.

    path: with none, it sends random bytes for ever, to test a link.
    piece_bytes: of the file in each frame. A header of 17 bytes comes first, and of 33 in the last.
    repair: adds this share of frames, from which lost ones are restored. 0.15 bears a loss of 8%.
    passes: how many times the file is sent; 0 for ever. A receiver adds them together.
    """

    def __init__(
        self, path: _Path = "", piece_bytes: int = 1500, *, repair: float = 0, passes: int = 1
    ) -> None:
        piece_bytes, repair, count = checked_sending(piece_bytes, repair, passes)
        self._has_sent_all = False
        if path:
            file = opened(path)
            pieces = transfer.pieces(file, piece_bytes, _HEADER_VERSION, repair, count)
            frames = self._frames_of(file, pieces)
        else:
            frames = random_frames(piece_bytes, seed=0)
        super().__init__("file_sender", frames)

    @property
    def status(self) -> int:
        """For sys.exit(): 0 once the whole file has been read, and else 1."""
        return int(not self._has_sent_all)

    def _frames_of(
        self, file: IO[bytes], pieces: Iterator[Piece | RepairPiece]
    ) -> Iterator[TaggedBytes]:
        try:
            with file:
                for piece in pieces:
                    yield piece.payload(), {tags.FILE_HEADER: tags.from_bytes(piece.header())}
                    self._has_sent_all |= (
                        isinstance(piece, Piece) and piece.index + 1 == piece.count
                    )
        except (OSError, ValueError) as error:
            self._has_sent_all = False
            say(f"cannot send {file.name}: {error}")


class _Saver(FrameBlock):
    """Nothing is written before the flowgraph starts, and nothing over an input."""

    def __init__(self, name: str, kind: Any, path: _Path, inputs: Sequence[_Path]) -> None:
        self._path = os.fspath(path)
        outputs.check_output(self._path, *([inputs] if isinstance(inputs, str) else inputs))
        self._drafts = contextlib.ExitStack()
        self._statuses: list[int] = []
        """Of each run that has ended. lock() ends one, and unlock() starts the next."""
        self._has_failed = False
        super().__init__(name, [kind], [])

    @property
    def status(self) -> int:
        """For sys.exit(), once the flowgraph has stopped: 0 if all was saved whole, and else 1."""
        return int(self._has_failed) or max(self._statuses, default=1)

    def _open(self, path: str) -> None:
        raise NotImplementedError

    def _write(self, frame: Frame) -> None:
        raise NotImplementedError

    def _close(self, has_ended: bool) -> int:
        raise NotImplementedError

    @contextlib.contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        """The scheduler would only log an error, and the program would end with 0."""
        try:
            yield
        except OSError as error:
            self._has_failed = True
            self._finish()
            say(f"cannot write {self._path}: {error.strerror}")

    def _start(self) -> None:
        # A later run does not replace what an earlier one saved.
        is_taken = self._statuses and not outputs.is_stream(self._path)
        with self._reporting_failure():
            self._open(next(outputs.unused_names(self._path)) if is_taken else self._path)

    def _frames_from(self, frame: Frame) -> Iterable[Frame]:
        with self._reporting_failure():
            self._write(frame)
        return []

    def _stop(self, has_ended: bool) -> None:
        with self._reporting_failure(), self._drafts:
            if not self._has_failed:
                self._statuses.append(self._close(has_ended))


class FileSaver(_Saver):
    """Saves the files of a File Sender or of `gr_oqam tx`, as `gr_oqam rx` does.

    `path` gets the first file as soon as it is whole and checked, and further ones go to `path.1`
    and so on. One that is short or damaged goes to `path.partial` when the flowgraph stops.

    inputs: the files that the flowgraph reads. A `path` that leads to one of them is refused.
    raw: joins frames that no File Sender in the flowgraph or Sync Inserter has marked as pieces,
        such as a Frame Source's. Then only a gap in their sequence numbers can be noticed.
    """

    def __init__(self, path: _Path, *, inputs: Sequence[_Path] = (), raw: bool = False) -> None:
        self._is_raw = bool(raw)
        super().__init__("file_saver", np.uint8, path, inputs)

    def _open(self, path: str) -> None:
        self._files = self._drafts.enter_context(receiving_files(path))
        self._target = path

    def _write(self, frame: Frame) -> None:
        payload, found = frame.items.tobytes(), frame.tags
        # The stages have no code, and a bit error in a header would send its piece astray.
        header = tags.to_bytes(found[tags.FILE_HEADER]) if tags.FILE_HEADER in found else b""
        if self._is_raw and not header:
            sequence = pmt.to_long(found[tags.SEQUENCE]) if tags.SEQUENCE in found else None
            self._files.join(payload, sequence)
            return
        was_saved = self._files.is_saved
        self._files.add(header + payload[len(header) :])
        if self._files.is_saved and not was_saved:
            say(f"the whole file is in {self._target}")

    def _close(self, has_ended: bool) -> int:
        was_saved = self._files.is_saved
        self._files.finish(is_cut_short=not has_ended)
        if not self._files.is_saved:
            say(f"nothing was written to {self._target}")
        elif not was_saved:
            say(f"warning: {self._target} came with no length or checksum, and is not checked")
        return self._files.status


class SampleSaver(_Saver):
    """Saves bursts as raw cf32. `path` is replaced only when the input has come to its end.

    If the flowgraph is stopped before that, they go to `path.partial`.

    inputs: as for the File Saver.
    """

    def __init__(self, path: _Path, *, inputs: Sequence[_Path] = ()) -> None:
        super().__init__("sample_saver", np.complex64, path, inputs)

    def _open(self, path: str) -> None:
        self._target, self._draft = path, None
        if not outputs.is_stream(path):
            self._draft = self._drafts.enter_context(outputs.draft_of(path))
        file = outputs.open_named(self._draft) if self._draft else outputs.whole_file(path)
        self._file = self._drafts.enter_context(file)

    def _write(self, frame: Frame) -> None:
        self._file.write(frame.items.tobytes())

    def _close(self, has_ended: bool) -> int:
        self._file.flush()
        if self._draft and has_ended:
            outputs.publish(self._draft, self._target)
        elif self._draft:
            name = next(outputs.unused_names(self._target + ".partial"))
            outputs.publish(self._draft, name)
            say(f"stopped before the end; the samples so far are in {name}")
        return int(not has_ended)
