"""OFDM's counterparts of OQAM's precoding, as baselines. A run's symbols are OFDM's own."""

from dataclasses import replace

import numpy as np
import scipy.fft

from .. import _checks
from .._arrays import Array, BoolArray, ComplexArray, RealArray
from .._framing.precoding import Precoding
from .._framing.precoding.hadamard import alamouti_encoded
from .._framing.precoding.pilot_pattern import PilotPattern
from .._framing.precoding.precoder import (
    MOST_VARIANCE,
    Precoder,
    as_symbols,
    as_values,
    for_both_parts,
)
from .._waveform.filter_bank import FilterBank


class PlainSymbols(Precoder):
    """A QAM symbol in each cell. They are orthogonal with no Hadamard spreading."""

    def __init__(self, bank: FilterBank) -> None:
        self._bank = bank

    def capacity(self, symbols: int) -> int:
        return 2 * symbols * len(self._bank.active)

    def whole_run(self, symbols: int) -> int:
        return symbols

    def encode(self, values: RealArray, symbols: int) -> Array:
        return self._bank.on_active(as_symbols(values).reshape(len(values), symbols, -1))

    def decode(self, cells: Array, variance: RealArray) -> tuple[RealArray, RealArray]:
        symbols = self._bank.from_active(cells)
        return as_values(symbols), for_both_parts(self._bank.from_active(variance), symbols)


class AlamoutiSymbols(PlainSymbols):
    """Over pairs of symbols."""

    def whole_run(self, symbols: int) -> int:
        return symbols + symbols % 2

    def encode(self, values: RealArray, symbols: int) -> Array:
        return alamouti_encoded(super().encode(values, symbols)[0])


class DftSpreadSymbols(PlainSymbols):
    """SC-FDMA, with the same MMSE weights as pruned DFT spreading."""

    def encode(self, values: RealArray, symbols: int) -> Array:
        grid = np.zeros((len(values), symbols, self._bank.subcarriers), complex)
        rows = as_symbols(values).reshape(len(values), symbols, -1)
        grid[..., self._bank.frequencies] = scipy.fft.fft(rows, norm="ortho")
        return grid

    def decode(self, cells: Array, variance: RealArray) -> tuple[RealArray, RealArray]:
        rising = self._bank.frequencies
        gains = 1 / (1 + np.minimum(variance[..., rising], MOST_VARIANCE, dtype=float))
        mean_gain = gains.mean(axis=-1, keepdims=True)
        symbols = scipy.fft.ifft(cells[..., rising] * gains / mean_gain, norm="ortho")
        return as_values(symbols), for_both_parts((1 - mean_gain) / mean_gain, symbols)


class SymbolsWithPilots(PlainSymbols):
    """OQAM's pattern, at the same times. A pilot is as strong as a QAM symbol."""

    def __init__(self, pattern: PilotPattern) -> None:
        super().__init__(pattern.bank)
        if pattern.period % 2:
            allowed = "even for OFDM, whose symbols last two of OQAM's"
            raise _checks.refuse("pilot_period", pattern.period, allowed)
        self.pattern = replace(pattern, period=pattern.period // 2, first_symbol=1, symbols_after=0)

    def capacity(self, symbols: int) -> int:
        return super().capacity(symbols) - 2 * self.pattern.count(symbols)

    def whole_run(self, symbols: int) -> int:
        return max(symbols, self.pattern.least_symbols)

    def pilot_values(self, symbols: int) -> ComplexArray:
        return np.asarray((1 + 1j) * self.pattern.signs(symbols))

    def holds_symbol(self, symbols: int) -> BoolArray:
        """[symbol, subcarrier]"""
        holds = np.tile(self._bank.mask, (symbols, 1))
        holds[self.pattern.cells(symbols)] = False
        return holds

    def encode(self, values: RealArray, symbols: int) -> Array:
        grid = np.zeros((symbols, self._bank.subcarriers), complex)
        grid[self.holds_symbol(symbols)] = as_symbols(values[0])
        grid[self.pattern.cells(symbols)] = self.pilot_values(symbols)
        return grid[np.newaxis]

    def decode(self, cells: Array, variance: RealArray) -> tuple[RealArray, RealArray]:
        holds = self.holds_symbol(cells.shape[1])
        symbols = cells[:, holds]
        return as_values(symbols), for_both_parts(variance[:, holds], symbols)


def ofdm_precoder(bank: FilterBank, precoding: Precoding) -> Precoder:
    if precoding.pilots:
        return SymbolsWithPilots(precoding.pattern(bank))
    if precoding.spreading == "pruned-dft":
        return DftSpreadSymbols(bank)
    return AlamoutiSymbols(bank) if precoding.is_alamouti else PlainSymbols(bank)
