"""Hadamard spreading over a block of symbols, which makes OQAM orthogonal in the complex sense.

A subcarrier's N cells carry N/2 QAM symbols, each on a row of a Hadamard matrix (Nissel and Rupp,
2017). Even subcarriers use the rows that are symmetric in time, and odd ones the others. The
imaginary interference then falls on rows that are not read. Silent symbols part the blocks.
"""

import numpy as np

from ..._arrays import Array, ComplexArray, RealArray
from ..._waveform.filter_bank import FilterBank
from ..._waveform.interference import leaked_power
from ..preamble import hadamard
from .precoder import MOST_VARIANCE, Precoder, as_symbols, as_values, for_both_parts

# Unless told, there are enough guards to keep the blocks' crosstalk below -35 dB.
_MOST_CROSSTALK = 10**-3.5


def alamouti_encoded(symbols: ComplexArray) -> ComplexArray:
    """[row, subcarrier] as [antenna, row, subcarrier].

    For each pair of rows (a, b), antenna 0 sends (a, b) and antenna 1 sends (-b*, a*).
    """
    second = np.empty_like(symbols)
    second[::2], second[1::2] = -symbols[1::2].conj(), symbols[::2].conj()
    return np.stack([symbols, second])


class HadamardSpreading(Precoder):
    """Before spreading, QAM symbols lie in rows: N/2 for each block, across the subcarriers."""

    needs_complex_cells = True

    def __init__(
        self, bank: FilterBank, block_symbols: int, guard_symbols: int | None, is_alamouti: bool
    ) -> None:
        self._bank, self._is_alamouti = bank, is_alamouti
        self.least_symbols = self._length = block_symbols
        self.rows_per_block = block_symbols // 2
        self._guards = self._guards_needed() if guard_symbols is None else guard_symbols
        self._period = block_symbols + self._guards
        codes = hadamard(block_symbols) / np.sqrt(block_symbols)
        self._codes = codes[codes[:, 0] == codes[:, -1]].astype(np.float32)
        # Alternating signs turn a symmetric row into one of the others.
        parity = np.outer(np.arange(block_symbols), np.arange(bank.subcarriers)) % 2
        self._signs = (1 - 2 * parity).astype(np.float32)
        kind = "alamouti" if is_alamouti else "hadamard"
        self.description = f"{kind} in blocks of {block_symbols} with {self._guards} guard(s)"

    def capacity(self, symbols: int) -> int:
        blocks = (symbols + self._guards) // self._period
        return blocks * self._length * len(self._bank.active)

    def whole_run(self, symbols: int) -> int:
        blocks = max(1, -(-(symbols + self._guards) // self._period))
        return blocks * self._period - self._guards

    def block_symbols(self, symbols: int) -> Array:
        """[block, symbol of the block], counted from the run's start."""
        starts = np.arange(0, symbols - self._length + 1, self._period)
        return np.asarray(starts[:, None] + np.arange(self._length))

    def encode(self, values: RealArray, symbols: int) -> Array:
        bank, places = self._bank, self.block_symbols(symbols)
        rows = bank.on_active(as_symbols(values).reshape(len(values), -1, len(bank.active)))
        if self._is_alamouti:
            rows = alamouti_encoded(rows[0])
        blocks = rows.reshape(len(rows), len(places), self.rows_per_block, bank.subcarriers)
        grid = np.zeros((len(rows), symbols, bank.subcarriers), np.complex64)
        grid[:, places] = self._codes.T @ blocks * self._signs
        return grid

    def despread(self, grid: ComplexArray) -> ComplexArray:
        """[antenna, symbol, subcarrier] as [antenna, row, subcarrier]."""
        blocks = grid[:, self.block_symbols(grid.shape[1])] * self._signs
        return np.asarray((self._codes @ blocks).reshape(len(grid), -1, grid.shape[2]))

    def decode(self, cells: Array, variance: RealArray) -> tuple[RealArray, RealArray]:
        symbols = self._bank.from_active(self.despread(cells))
        in_blocks = np.minimum(variance[:, self.block_symbols(cells.shape[1])], MOST_VARIANCE)
        by_row = in_blocks.mean(axis=2).repeat(self.rows_per_block, axis=1)
        return as_values(symbols), for_both_parts(self._bank.from_active(by_row), symbols)

    def _guards_needed(self) -> int:
        """A block's last symbol hears all from `guards` + 1 symbols on, and the others less."""
        taps, size = self._bank.taps, self._bank.subcarriers
        distances = range(1, len(taps) // self._bank.hop + 2)
        from_beyond = [leaked_power(taps, size, distance) for distance in distances]
        # Both ends of a block are hit, and half of that falls on the rows that are read.
        crosstalk = np.cumsum(from_beyond[::-1])[::-1] / self._length
        return int(np.argmax(crosstalk <= _MOST_CROSSTALK))
