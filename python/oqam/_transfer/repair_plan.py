"""Which repair pieces a sender makes, and in what order. A receiver needs to know neither."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from .layout import CODEWORD_PIECES, Layout, Shuffle, encode

# Shared repair can give a block 12 more pieces: about three deviations of what it loses.
_SHARED_ROWS = range(CODEWORD_PIECES - 12, CODEWORD_PIECES)
# Each block gives an eighth of its repair to its group, but no more pieces than this.
_MOST_SHARED = 3

Cell = tuple[int, int, bytes]
"""A repair piece's row, column and content."""


class RepairPlan:
    def __init__(self, count: int, whole_bytes: int, last_bytes: int, share: float) -> None:
        def repair_for(pieces: float) -> int:
            return max(1, math.ceil(round(share * pieces, 9)))

        is_one_block = count + repair_for(count) <= CODEWORD_PIECES
        self._own_stop = CODEWORD_PIECES if is_one_block else _SHARED_ROWS.start
        deepest = min(int(self._own_stop / (1 + share)), self._own_stop - 1)
        blocks = 1 if is_one_block else -(-count // deepest)
        self.layout = Layout(count, whole_bytes, last_bytes, depth=-(-count // blocks))
        each = repair_for(count / blocks)
        shared = 0 if is_one_block else min(_MOST_SHARED, each // 8)
        self._own, self._shared_total = each - shared, shared * blocks

    @contextmanager
    def encoded(self, file: IO[bytes], start: int, pass_number: int) -> Iterator[Iterator[Cell]]:
        """Reads the whole file at once. The repair waits on disk, as it is sent row by row."""
        depth = self.layout.depth
        # Where a codeword has rows to spare, each pass sends other ones.
        turns = range(pass_number * self._own, (pass_number + 1) * self._own)
        own_rows = [depth + turn % (self._own_stop - depth) for turn in turns]
        rows = [*own_rows, *(_SHARED_ROWS if self._shared_total else ())]
        with tempfile.TemporaryFile() as spool:
            for block in range(self.layout.blocks):
                spool.writelines(encode(self.layout.read(file, block, start), rows))
            yield self._cells(spool, rows)

    def _cells(self, spool: IO[bytes], rows: list[int]) -> Iterator[Cell]:
        layout, size = self.layout, self.layout.repair_bytes

        def content(row: int, block: int) -> bytes:
            spool.seek((block * len(rows) + rows.index(row)) * size)
            return spool.read(size)

        group_order = Shuffle(layout.groups)
        for done, row in enumerate(rows[: self._own]):
            for place in range(layout.blocks):
                block = layout.shuffle.backward(row, place)
                yield row, block, content(row, block)
            # Some shared repair follows each row, so that no outage takes all of it.
            first, stop = (self._shared_total * n // self._own for n in (done, done + 1))
            for turn, place in (divmod(n, layout.groups) for n in range(first, stop)):
                beyond, shared_row = divmod(turn, len(_SHARED_ROWS))
                shared_row += _SHARED_ROWS.start
                column = layout.blocks + beyond * layout.groups + group_order.forward(turn, place)
                group, number = layout.shared_place(column)
                message = [content(shared_row, block) for block in layout.blocks_in(group)]
                yield shared_row, column, encode(message, [number])[0]
