"""What each cell receives from the cells around it, over a channel that moves.

Let h(u, d) be the tap of delay d, u samples into the pulse g of symbol n. Cell (n, m) then gets
from the cell a symbols later and b subcarriers higher, which is on subcarrier m', the share

    j^(a + m' - m) (-1)^(m' a) exp(-j 2 pi (m' - m) c / M)
        sum over d, u of h(u, d) g(u) g(u - d - a M/2) exp(j 2 pi (b u - m' d) / M)

for the pulse's centre c. With h a polynomial in u, the sum over u is a table. That over d is
a DFT.
"""

import numpy as np
import scipy.fft

from .._arrays import Array, ComplexArray, padded, power
from .._waveform.filter_bank import FilterBank

Reach = tuple[int, int]
"""Symbols and subcarriers on each side of a cell."""

_NEGLIGIBLE_POWER = 1e-5
_WIDEST_REACH = (8, 4)


class Coupling:
    def __init__(self, bank: FilterBank, reach: Reach, degree: int) -> None:
        size, taps = bank.subcarriers, bank.taps
        later, higher = (np.arange(-each, each + 1) for each in reach)
        # As everywhere, delays are taken to lie from -M/4 to 3M/4.
        delays = (np.arange(size) + size // 4) % size - size // 4
        time, centre = np.arange(len(taps)), (len(taps) - 1) / 2
        length = scipy.fft.next_fast_len(len(taps) + reach[0] * bank.hop + size)
        powers_of_time = ((time - centre) / bank.hop) ** np.arange(degree + 1)[:, None, None]
        pulses = powers_of_time * taps * np.exp(2j * np.pi * np.outer(higher, time) / size)
        by_lag = scipy.fft.ifft(scipy.fft.fft(pulses, length) * scipy.fft.fft(taps, length).conj())
        table = by_lag[..., delays + bank.hop * later[:, None]].transpose(0, 2, 1, 3)
        table *= np.exp(-2j * np.pi * np.outer(higher, delays) / size)
        self._table = np.ascontiguousarray(table, np.complex64)
        """[power of time, later, higher, delay]"""

        theirs = (np.arange(size) + higher[:, None]) % size
        distance, later = theirs - np.arange(size), later[:, None, None]
        turns = 1j ** ((later + distance + 2 * theirs * later) % 4)
        self._phases = (turns * np.exp(-2j * np.pi * distance * centre / size)).astype(np.complex64)

    def shares(self, polynomial: ComplexArray) -> ComplexArray:
        """[rx, later, higher, tx, subcarrier], for one symbol.

        `polynomial` is the response as [power of time, subcarrier, rx, tx], with the time in
        symbols from this symbol's centre.
        """
        taps = scipy.fft.ifft(polynomial.transpose(0, 2, 3, 1)).astype(np.complex64)
        by_delay = sum(each[:, :, None, None] * self._table[p] for p, each in enumerate(taps))
        return np.moveaxis(scipy.fft.fft(by_delay) * self._phases, 1, 3)


def pulse_reach(bank: FilterBank) -> tuple[Reach, float]:
    """How far a cell's power spreads, also with a short echo, and the share that goes further."""
    middle, size = len(bank.taps) // bank.hop + 1, bank.subcarriers
    cell = np.zeros((2 * middle + 1, size))
    cell[middle, bank.hop] = 1
    sent = bank.synthesize(cell)
    spread = power(bank.analyze(padded(sent, size // 32, len(sent)))).astype(float)
    later, higher = np.abs(np.arange(len(cell)) - middle), np.abs(np.arange(size) - bank.hop)
    symbols = _least_reach(np.bincount(later, spread.sum(axis=1)), _WIDEST_REACH[0])
    subcarriers = _least_reach(np.bincount(higher, spread.sum(axis=0)), _WIDEST_REACH[1])
    is_beyond = (later[:, None] > symbols) | (higher > subcarriers)
    return (symbols, subcarriers), float(spread[is_beyond].sum() / spread.sum())


def _least_reach(power_by_distance: Array, most: int) -> int:
    beyond = power_by_distance.sum() - np.cumsum(power_by_distance)
    return min(most, int(np.argmax(beyond < _NEGLIGIBLE_POWER * power_by_distance.sum())))
