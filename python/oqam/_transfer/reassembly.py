"""Sorts the packets of a recording into the files that they carry."""

import itertools
from collections.abc import Callable
from pathlib import Path

from .draft import Draft
from .headers import Piece, RepairPiece, parse_piece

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
        self.sizes: set[int] = set()
        """Of payloads that the transfers heard so far have, or may have."""

    def add(self, payload: bytes) -> None:
        piece = parse_piece(payload)
        if piece is None:
            self.foreign += 1
            return
        self.sizes |= piece.related_sizes()
        key = piece.identity, piece.whole_bytes
        draft = self._latest.get(key)
        if draft in self._unfinished and draft.is_complete and isinstance(piece, Piece):
            # Its checksum failed. The repair that follows is still its own, but a repeat is not.
            del self._latest[key]
            draft = None
        if draft is None or not _continues(draft, piece):
            self._end_pass(key)
            draft = self._latest[key] = Draft(next(self._paths), *key)
            self._unfinished[draft] = None
            self.first = self.first or draft
        if not draft.is_complete:
            draft.add(piece)
            self._check(draft)

    def finish(self) -> list[Draft]:
        """The files that lack pieces, or whose checksum failed."""
        for key in list(self._latest):
            self._end_pass(key)
        return list(self._unfinished)

    def _check(self, draft: Draft) -> None:
        """Delivers a draft if it is complete, unless it proves to be damaged."""
        if not draft.is_complete:
            return
        crc, digest = draft.checksums()
        # Repair does not tell a live pipe's identity from a CRC-32, but it brings the digest.
        has_checksum = draft.identity != 0 and not (draft.is_from_live_pipe or draft.has_repair)
        if (has_checksum and crc != draft.identity) or not digest.startswith(draft.digest):
            return
        del self._unfinished[draft]
        for earlier in [each for each in self._unfinished if each.is_repeated_by(draft)]:
            self._drop(earlier, draft)
        if digest not in self._delivered or draft is self.first:
            self._delivered.add(digest)
            self._deliver(draft, draft is self.first)

    def _drop(self, draft: Draft, successor: Draft) -> None:
        """Forgets a draft of the same file as another."""
        del self._unfinished[draft]
        self._latest = {key: each for key, each in self._latest.items() if each is not draft}
        for passes in self._anonymous.values():
            passes[:] = [each for each in passes if each is not draft]
        if self.first is draft:
            self.first = successor
        draft.discard_repair()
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


def _continues(draft: Draft, piece: Piece | RepairPiece) -> bool:
    if isinstance(piece, Piece) and (piece.version, piece.identity) == (1, 0):
        return piece.index >= draft.next_index and not draft.contradicts(piece)
    return not draft.contradicts(piece)


def _are_one_file(kept: Draft, repeat: Draft) -> bool:
    """Whether an incomplete pass agrees with another, in most of what the shorter one holds."""
    if repeat.is_complete or any(kept.contradicts(piece) for piece in repeat.pieces()):
        return False
    shared = sum(kept.has(piece.index) for piece in repeat.pieces())
    return 2 * shared > min(kept.received, repeat.received)
