"""The link's LDPC code, for users of NumPy."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._arrays import Array, ByteArray, numeric
from .air_format import code_rate_name

_FEWEST_BITS, _MOST_BITS = 8, 2**24
_LARGEST_BLOCK = {1: 8448, 2: 3840}
# Far beyond what the decoder tells apart. Copies of a bit can then be added, whatever their signs.
_CERTAIN = 1e6


class Ldpc:
    """The LDPC code of 5G (3GPP TS 38.212) with no CRC, along the last axis of an array.

    message_bits: from 8 to 2^24. Above 8,448, they are dealt out in turn to the fewest code blocks
        that hold them, and the blocks' coded bits take turns too.
    code_rate: 1/3, 1/2, 2/3, 3/4, 5/6, or 1 for no code.

    Threads may share it, and run at the same time.
    """

    def __init__(self, message_bits: int, code_rate: str = "1/2") -> None:
        size = _checks.integer("message_bits", message_bits, _FEWEST_BITS, _MOST_BITS)
        self._message_bits, self._rate = size, Fraction(code_rate_name(code_rate))
        # Section 7.2.2.
        self._graph = 2 if size <= 292 or (size <= 3824 and self._rate <= Fraction(2, 3)) else 1
        self._blocks = math.ceil(size / _LARGEST_BLOCK[self._graph])

    @property
    def message_bits(self) -> int:
        return self._message_bits

    @property
    def coded_bits(self) -> int:
        """The message's bits over the rate, rounded up."""
        return math.ceil(self._message_bits / self._rate)

    def encode(self, bits: ArrayLike) -> ByteArray:
        """[..., message bit] as [..., coded bit]."""
        given = np.asarray(bits)
        if given.dtype.kind not in "biuf" or not ((given == 0) | (given == 1)).all():
            raise _checks.refuse("bits", bits, "an array of 0 and 1")
        rows = _rows("bits", given, self._message_bits).astype(np.uint8)
        if self._rate < 1:
            rows = self._by_block(_native.encode_ldpc, rows, self.coded_bits)
        return rows.reshape(*given.shape[:-1], self.coded_bits)

    def decode(self, llrs: ArrayLike) -> ByteArray:
        """[..., coded bit] as [..., message bit]. Where it finds no codeword, that is a best guess.

        llrs: ln(P(0) / P(1)), so positive for a 0, and 0 for a bit that was lost. They count in
            steps of 1/32, and up to 18: the checks can outvote even an infinite one. If they are
            large and yet fail, they were too sure, and get a second try scaled down.
        """
        given = numeric("llrs", llrs)
        if given.dtype.kind == "c" or np.isnan(given).any():
            raise _checks.refuse("llrs", llrs, "real numbers, with no NaN")
        rows = _rows("llrs", given, self.coded_bits)
        if self._rate < 1:
            bits = self._by_block(_native.decode_ldpc, _limited(rows), self._message_bits)
        else:
            bits = (rows < 0).astype(np.uint8)
        return bits.reshape(*given.shape[:-1], self._message_bits)

    def _by_block(self, run: Callable[..., ByteArray], rows: Array, length: int) -> ByteArray:
        result = np.empty((len(rows), length), np.uint8)
        for block in range(self._blocks):
            its = np.s_[:, block :: self._blocks]
            result[its] = run(self._graph, rows[its], result[its].shape[1])
        return result

    def __repr__(self) -> str:
        return f"Ldpc({self._message_bits}, '{self._rate}')"


def _rows(name: str, values: Array, length: int) -> Array:
    if values.shape[-1:] != (length,):
        raise ValueError(f"{name} has shape {values.shape}; it must be [..., {length}]")
    return values.reshape(-1, length)


def _limited(llrs: Array) -> Array:
    if llrs.size and (llrs.min() < -_CERTAIN or llrs.max() > _CERTAIN):
        return np.asarray(llrs.astype(float).clip(-_CERTAIN, _CERTAIN))
    return llrs
