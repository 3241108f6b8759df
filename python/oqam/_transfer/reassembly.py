"""Sorts the packets of a recording into the files that they carry."""

import itertools
from collections.abc import Callable
from pathlib import Path

from .draft import Draft
from .pieces import Piece, parse_piece

# How many earlier transfers without an identity are searched for the one that a pass repeats.
_REPEATS_SEARCHED = 8


class Reassembly:
    """Gives `deliver` each different file once, as soon as it is whole and checked.

    With it comes whether it is the first file heard.

    Transfers differ in their identity. Those that release 1.0 sent from a pipe all have 0, so they
    are cut wherever the index fails to rise, and joined again only where their pieces agree.
    """

    def __init__(self, folder: Path, deliver: Callable[[Draft, bool], None]) -> None:
        self._paths = (folder / str(number) for number in itertools.count())
        self._deliver = deliver
        self._latest: dict[tuple[int, int], Draft] = {}
        """By identity and size of piece."""
        self._anonymous: dict[int, list[Draft]] = {}
        """Ended passes with the identity 0, by size of piece."""
        self._unfinished: dict[Draft, None] = {}
        self._delivered: set[bytes] = set()
        self.first: Draft | None = None
        self.foreign = 0
        """Payloads that are no piece of a file."""

    def add(self, payload: bytes) -> None:
        piece = parse_piece(payload)
        if piece is None:
            self.foreign += 1
            return
        key = piece.identity, piece.whole_bytes
        draft = self._latest.get(key)
        if draft is None or not _continues(draft, piece):
            self._end_pass(key)
            draft = self._latest[key] = Draft(next(self._paths), *key)
            self._unfinished[draft] = None
            self.first = self.first or draft
        if not draft.is_complete:
            draft.add(piece)
            if not self._check(draft):
                del self._latest[key]  # A later repeat starts afresh.

    def finish(self) -> list[Draft]:
        """The files that lack pieces, or whose checksum failed."""
        for key in list(self._latest):
            self._end_pass(key)
        return list(self._unfinished)

    def _check(self, draft: Draft) -> bool:
        """Delivers a draft if it is complete. Returns False if it proves to be damaged."""
        if not draft.is_complete:
            return True
        crc, digest = draft.checksums()
        has_checksum = draft.identity != 0 and not draft.is_from_live_pipe
        if (has_checksum and crc != draft.identity) or not digest.startswith(draft.digest):
            return False
        del self._unfinished[draft]
        for earlier in [each for each in self._unfinished if each.is_repeated_by(draft)]:
            self._drop(earlier, draft)
        if digest not in self._delivered or draft is self.first:
            self._delivered.add(digest)
            self._deliver(draft, draft is self.first)
        return True

    def _drop(self, draft: Draft, successor: Draft) -> None:
        """Forgets a draft of the same file as another."""
        del self._unfinished[draft]
        self._latest = {key: each for key, each in self._latest.items() if each is not draft}
        for passes in self._anonymous.values():
            passes[:] = [each for each in passes if each is not draft]
        if self.first is draft:
            self.first = successor
        draft.path.unlink()

    def _end_pass(self, key: tuple[int, int]) -> None:
        """Joins a pass without an identity to an earlier one of the same file."""
        draft = self._latest.pop(key, None)
        if draft is None or draft.identity != 0:
            return
        passes = self._anonymous.setdefault(key[1], [])
        for earlier in passes[-_REPEATS_SEARCHED:]:
            if _are_one_file(earlier, draft):
                self._absorb(earlier, draft)
                return
        passes.append(draft)

    def _absorb(self, kept: Draft, repeat: Draft) -> None:
        was_complete = kept.is_complete
        for piece in repeat.pieces():
            kept.add(piece)
        self._drop(repeat, kept)
        if not was_complete:
            self._check(kept)


def _continues(draft: Draft, piece: Piece) -> bool:
    if piece.identity == 0 and piece.index < draft.next_index:
        return False
    return not draft.contradicts(piece)


def _are_one_file(kept: Draft, repeat: Draft) -> bool:
    """Whether an incomplete pass agrees with another, in most of what the shorter one holds."""
    if repeat.is_complete or any(kept.contradicts(piece) for piece in repeat.pieces()):
        return False
    shared = sum(kept.has(piece.index) for piece in repeat.pieces())
    return 2 * shared > min(kept.received, repeat.received)
