"""Restores a file's lost pieces from its repair pieces."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

from .._outputs import open_named
from .layout import Layout, decode, encode


class Restorer:
    """Decodes each block as soon as it can. Repair waits on disk, in `spool`.

    It knows only of blocks for which repair has come, so a forged size costs nothing.
    `has` says whether the draft holds a piece.
    """

    def __init__(
        self, layout: Layout, draft: Path, spool: Path, has: Callable[[int], bool]
    ) -> None:
        self._layout, self._draft, self._spool, self._has = layout, draft, spool, has
        self._spooled = 0
        self._lacking: dict[int, int] = {}
        """By block: how many pieces of the file."""
        self._own: dict[int, dict[int, int]] = defaultdict(dict)
        """By block and row: the place in the spool."""
        self._shared: dict[int, dict[int, dict[int, int]]] = defaultdict(dict)
        """The same by group, row and number."""
        self._due_blocks: set[int] = set()
        self._due_groups: set[int] = set()

    @property
    def held(self) -> int:
        """Repair pieces of blocks that still lack some. Each stands for one of the file's."""
        return sum(map(len, self._own.values()))

    @property
    def has_work(self) -> bool:
        return bool(self._due_blocks or self._due_groups)

    def add(self, row: int, column: int, content: bytes) -> None:
        if column >= self._layout.blocks:
            group, number = self._layout.shared_place(column)
            if self._short_blocks(group) and number not in self._shared[group].get(row, ()):
                self._shared[group].setdefault(row, {})[number] = self._store(content)
                self._due_groups.add(group)
        elif self._lacks(column) and row not in self._own[column]:
            self._own[column][row] = self._store(content)
            self._due_blocks.add(column)

    def note_arrival(self, index: int) -> None:
        """The draft has got a piece that it lacked, from whatever source."""
        block = self._layout.block_of(index)
        if block in self._lacking:
            self._lacking[block] -= 1
            self._due_blocks.add(block)

    def restored(self) -> Iterator[tuple[int, bytes]]:
        """Indices and contents. Each must be in the draft before the next is asked for."""
        while self.has_work:
            if not self._due_blocks:
                self._share_out(self._due_groups.pop())
                continue
            block = self._due_blocks.pop()
            if not self._lacking[block]:
                self._own.pop(block, None)
                self._due_groups.add(block % self._layout.groups)
            elif len(self._own.get(block, ())) >= self._lacking[block]:
                yield from self._decode(block)

    def discard(self) -> None:
        self._spool.unlink(missing_ok=True)

    def _missing(self, block: int) -> dict[int, int]:
        indices = self._layout.indices_in(block)
        return {row: index for row, index in indices.items() if not self._has(index)}

    def _lacks(self, block: int) -> int:
        if block not in self._lacking:
            self._lacking[block] = len(self._missing(block))
        return self._lacking[block]

    def _short_blocks(self, group: int) -> list[int]:
        return [block for block in self._layout.blocks_in(group) if self._lacks(block)]

    def _decode(self, block: int) -> Iterator[tuple[int, bytes]]:
        missing = self._missing(block)
        known = {row: each for row, each in enumerate(self._read(block)) if row not in missing}
        message = decode(known | self._load(self._own[block]), self._layout.depth)
        for row, index in missing.items():
            yield index, message[row][: self._layout.bytes_in(index)]

    def _share_out(self, group: int) -> None:
        """Gives the short blocks every row that has as many shared pieces as there are of them."""
        shared = self._shared.get(group)
        short = self._short_blocks(group) if shared else []
        if not (shared and short):
            self._shared.pop(group, None)
            return
        rows = [row for row, places in shared.items() if len(places) >= len(short)]
        if not rows:
            return
        blocks = self._layout.blocks_in(group)
        of_whole_blocks = {
            number: encode(self._read(block), rows)
            for number, block in enumerate(blocks)
            if block not in short
        }
        for at, row in enumerate(rows):
            known = {number: contents[at] for number, contents in of_whole_blocks.items()}
            message = decode(known | self._load(shared.pop(row)), len(blocks))
            for block in short:
                self.add(row, block, message[blocks.index(block)])

    def _read(self, block: int) -> list[bytes]:
        with self._draft.open("rb", buffering=0) as file:
            return self._layout.read(file, block)

    def _store(self, content: bytes) -> int:
        with open_named(self._spool, "a") as file:
            file.write(content)
        self._spooled += 1
        return self._spooled - 1

    def _load(self, places: dict[int, int]) -> dict[int, bytes]:
        size, contents = self._layout.repair_bytes, {}
        with self._spool.open("rb", buffering=0) as file:
            for number, place in places.items():
                file.seek(place * size)
                contents[number] = file.read(size)
        return contents
