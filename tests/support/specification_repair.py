"""Repair pieces, literally as docs/frame-format.md specifies them. It shares no code with zfec."""

import hashlib
import itertools
import struct
import zlib
from functools import cache, reduce

POWERS = list(itertools.accumulate(range(254), lambda x, _: x << 1 ^ 0x11D * (x >> 7), initial=1))
LOGARITHM = {power: exponent for exponent, power in enumerate(POWERS)}
POINTS = [0, *POWERS]


@cache
def log_weights(length, number):
    """Lagrange's, from the first `length` points to another."""

    def log_product(point, left_out):
        return sum(LOGARITHM[point ^ POINTS[j]] for j in range(length) if j != left_out)

    return [log_product(POINTS[number], i) - log_product(POINTS[i], i) for i in range(length)]


def codeword_piece(message, number):
    def evaluated(values):
        pairs = zip(values, log_weights(len(message), number), strict=True)
        terms = (POWERS[(LOGARITHM[value] + weight) % 255] for value, weight in pairs if value)
        return reduce(int.__xor__, terms, 0)

    return bytes(map(evaluated, zip(*message, strict=True)))


def place(row, block, blocks):
    prime = next(p for p in itertools.count(max(blocks, 2)) if all(p % d for d in range(2, p)))
    u, v = struct.unpack(">QQ", hashlib.sha256(bytes([row])).digest()[:16])
    while True:
        block = ((1 + u % (prime - 1)) * block + v) % prime
        if block < blocks:
            return block


def payload(file, whole, depth, row, column):
    count = max(1, -(-len(file) // whole))
    blocks, size = -(-count // depth), min(whole, len(file))
    groups = -(-blocks // 32)

    def of_block(block):
        starts = [(r * blocks + place(r, block, blocks)) * whole for r in range(depth)]
        return codeword_piece([file[at : at + whole].ljust(size, b"\0") for at in starts], row)

    if column < blocks:
        content = of_block(column)
    else:
        members = range((column - blocks) % groups, blocks, groups)
        number = len(members) + (column - blocks) // groups
        content = codeword_piece([of_block(block) for block in members], number)
    last = len(file) - (count - 1) * whole
    fields = struct.pack(">IIIHHBB", zlib.crc32(file), column, count, whole, last, depth, row)
    return b"OQ\x03" + fields + hashlib.sha256(file).digest()[:16] + content
