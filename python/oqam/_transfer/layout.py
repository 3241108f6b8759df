"""Which pieces each codeword of the erasure code covers. Nothing here may change what goes on air.

A file is a table of pieces, filled row by row. Each column, or block, is a Reed-Solomon codeword,
whose further rows are repair. A codeword has at most 256 pieces, so among hundreds of blocks one
will lose more than its share. A repair row is therefore a codeword too, across a group of blocks.
Its further columns are shared repair, which helps whichever blocks of the group fall short.

                     blocks      shared
    rows < depth   | file     |
    further rows   | repair   |
                   | not sent | repair |
"""

import functools
import hashlib
import itertools
import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import IO

import zfec

CODEWORD_PIECES = 256
_GROUP_BLOCKS = 32
_SHUFFLE_KEYS = [
    struct.unpack_from(">QQ", hashlib.sha256(bytes([row])).digest())
    for row in range(CODEWORD_PIECES)
]
# Making one takes as long as using it.
_encoder, _decoder = functools.lru_cache(8)(zfec.Encoder), functools.lru_cache(8)(zfec.Decoder)


def encode(message: Sequence[bytes], numbers: Sequence[int]) -> list[bytes]:
    """Those pieces of the codeword that starts with `message`."""
    return list(_encoder(len(message), CODEWORD_PIECES).encode(tuple(message), tuple(numbers)))


def decode(known: Mapping[int, bytes], length: int) -> list[bytes]:
    """The message of `length` pieces, from at least so many of its codeword, by number."""
    numbers = sorted(known)[:length]
    return list(_decoder(length, CODEWORD_PIECES).decode([known[n] for n in numbers], numbers))


class Shuffle:
    """For each row, its own permutation of range(size): x -> (a x + b) mod p, until it is in range.

    Two blocks then meet a periodic loss independently. It needs no table, as `size` may be forged.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._prime = next(
            number
            for number in itertools.count(max(size, 2))
            if all(number % factor for factor in range(2, math.isqrt(number) + 1))
        )

    def forward(self, row: int, value: int) -> int:
        return self._walk(value, *self._line(row))

    def backward(self, row: int, value: int) -> int:
        slope, offset = self._line(row)
        inverse = pow(slope, -1, self._prime)
        return self._walk(value, inverse, -inverse * offset)

    def _line(self, row: int) -> tuple[int, int]:
        slope, offset = _SHUFFLE_KEYS[row]
        return 1 + slope % (self._prime - 1), offset % self._prime

    def _walk(self, value: int, slope: int, offset: int) -> int:
        while (value := (slope * value + offset) % self._prime) >= self._size:
            pass
        return value


@dataclass(frozen=True)
class Layout:
    count: int
    """Of the file's pieces."""
    whole_bytes: int
    last_bytes: int
    depth: int
    """How many rows the file fills. Zeros complete the last."""

    @property
    def file_bytes(self) -> int:
        return (self.count - 1) * self.whole_bytes + self.last_bytes

    @property
    def repair_bytes(self) -> int:
        return min(self.whole_bytes, self.file_bytes)

    @functools.cached_property
    def blocks(self) -> int:
        return -(-self.count // self.depth)

    @property
    def groups(self) -> int:
        return -(-self.blocks // _GROUP_BLOCKS)

    @functools.cached_property
    def shuffle(self) -> Shuffle:
        """From a block to its place in a row."""
        return Shuffle(self.blocks)

    def bytes_in(self, index: int) -> int:
        return self.whole_bytes if index + 1 < self.count else self.last_bytes

    def indices_in(self, block: int) -> dict[int, int]:
        """The block's pieces of the file, by row."""
        every = (row * self.blocks + self.shuffle.forward(row, block) for row in range(self.depth))
        return {row: index for row, index in enumerate(every) if index < self.count}

    def block_of(self, index: int) -> int:
        return self.shuffle.backward(*divmod(index, self.blocks))

    def blocks_in(self, group: int) -> range:
        return range(group, self.blocks, self.groups)

    def shared_place(self, column: int) -> tuple[int, int]:
        """For a column past the blocks: its group, and its number in that group's codewords."""
        beyond, group = divmod(column - self.blocks, self.groups)
        return group, len(self.blocks_in(group)) + beyond

    def has_repair_at(self, row: int, column: int) -> bool:
        is_in_codeword = column < self.blocks or self.shared_place(column)[1] < CODEWORD_PIECES
        return row >= self.depth and is_in_codeword

    def read(self, file: IO[bytes], block: int, start: int = 0) -> list[bytes]:
        """The block's message, from a file that begins at `start`. Zeros fill what is not there."""
        message = [b""] * self.depth
        for row, index in self.indices_in(block).items():
            file.seek(start + index * self.whole_bytes)
            message[row] = file.read(self.bytes_in(index))
        size = self.repair_bytes
        return [content.ljust(size, b"\0") for content in message]
