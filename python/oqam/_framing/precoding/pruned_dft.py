"""Pruned DFT spreading (Nissel and Rupp, 2018), which gives the data a single carrier's peaks.

A DFT over N = 2 S subcarriers would turn N symbols into pulses that follow each other over M
samples. Only the S in the middle are sent, as the next OQAM symbol comes M/2 samples later:

    X[k] = sum over i < S of b[i] x[i] exp(-j 2 pi k (i - (S - 1) / 2) / N) / sqrt(N)

b[i] undoes the prototype's height at pulse i. The paper cuts the prototype short to keep the pulses
apart. Here it stays whole, for its spectrum, and the receiver cancels the crosstalk.
"""

import numpy as np
import scipy.fft

from ..._arrays import Array, ComplexArray, RealArray, decibels, power
from ..._waveform.filter_bank import FilterBank
from ..sequences import known_qpsk
from .precoder import MOST_VARIANCE, Precoder, as_symbols, as_values, for_both_parts

_WANTED_CROSSTALK_DB, _MOST_CROSSTALK_DB = -50, -30
_MOST_ROUNDS = 12
_TRIAL_SYMBOLS = 32
_LEAST_SUBCARRIERS = 4
_LEAST_GAIN = 1e-12


class PrunedDftSpreading(Precoder):
    needs_complex_cells = True
    description = "pruned-dft"

    def __init__(self, bank: FilterBank) -> None:
        if len(bank.active) < _LEAST_SUBCARRIERS:
            raise ValueError(f"spreading=pruned-dft needs {_LEAST_SUBCARRIERS} active subcarriers")
        self._bank, self._pulses = bank, len(bank.active) // 2
        self._size = 2 * self._pulses
        self._subcarriers = bank.frequencies % bank.subcarriers
        self._heights = self._pulse_heights()
        self._phases = self._centring_phases()
        self._rounds = self._rounds_needed()

    def capacity(self, symbols: int) -> int:
        return symbols * self._size

    def encode(self, values: RealArray, symbols: int) -> Array:
        return self._spread(as_symbols(values).reshape(len(values), symbols, self._pulses))

    def decode(self, cells: Array, variance: RealArray) -> tuple[RealArray, RealArray]:
        """As a single carrier's MMSE equaliser does: weak subcarriers count for less.

        A cell of variance v gets the gain g = 1 / (1 + v). With G the mean of g over the band, the
        symbols come out scaled by G, and once that is undone their variance is (1 - G) / G.
        """
        gains = 1 / (1 + np.minimum(variance, MOST_VARIANCE, dtype=float))
        mean_gain = gains[..., self._subcarriers].mean(axis=-1, keepdims=True).clip(_LEAST_GAIN)
        heard = symbols = self._despread(cells * (gains / mean_gain).astype(np.float32))
        for _ in range(self._rounds):
            symbols = heard - self._crosstalk(symbols)
        return as_values(symbols), for_both_parts((1 - mean_gain) / mean_gain, symbols)

    def _spread(self, symbols: ComplexArray) -> ComplexArray:
        """[stream, symbol, pulse] as [stream, symbol, subcarrier]."""
        spectrum = scipy.fft.fft(symbols / self._heights, self._size, norm="ortho")
        grid = np.zeros((*symbols.shape[:-1], self._bank.subcarriers), np.complex64)
        # With an odd number of subcarriers, the last repeats the first.
        repeating = np.arange(len(self._subcarriers)) % self._size
        grid[..., self._subcarriers] = spectrum[..., repeating] * self._phases_for(grid)
        return grid

    def _despread(self, grid: ComplexArray) -> ComplexArray:
        """The adjoint of `_spread`."""
        cells = grid[..., self._subcarriers] * self._phases_for(grid).conj()
        spectrum, repeated = np.split(cells, [self._size], axis=-1)
        spectrum[..., : repeated.shape[-1]] += repeated
        pulses = scipy.fft.ifft(spectrum, norm="ortho")[..., : self._pulses]
        return np.asarray(pulses / self._heights)

    def _crosstalk(self, symbols: ComplexArray) -> ComplexArray:
        """What an ideal channel adds to these symbols."""
        grid = self._bank.analyze(self._bank.synthesize(self._spread(symbols)))
        return self._despread(grid) - symbols

    def _phases_for(self, grid: ComplexArray) -> ComplexArray:
        return self._phases[np.arange(grid.shape[1]) % 2]

    def _centring_phases(self) -> ComplexArray:
        """[even or odd symbol, active subcarrier]: they put the pulses around a symbol's centre."""
        bank, places = self._bank, np.arange(len(self._subcarriers))
        # The banks give subcarrier m the phase j^m there. With an even number of taps the centre
        # is between two samples, where m and m - M differ in sign.
        is_turned = (bank.frequencies < 0) & (len(bank.taps) % 2 == 0)
        of_banks = 1j ** (self._subcarriers % 4) * np.where(is_turned, -1, 1)
        advance = np.exp(1j * np.pi * places * (self._pulses - 1) / self._size)
        # A gap moves the subcarriers above it up, by half a turn per symbol for each that it skips.
        skipped = bank.frequencies - bank.frequencies[0] - places
        return (advance / of_banks * (-1.0) ** np.outer([0, 1], skipped)).astype(np.complex64)

    def _pulse_heights(self) -> RealArray:
        """1 / b: the root of the prototype's power at a pulse and its repeats, M samples apart."""
        taps, size = self._bank.taps, self._bank.subcarriers
        from_centre = (np.arange(self._pulses) - (self._pulses - 1) / 2) * size / self._size
        folded = np.bincount(np.arange(len(taps)) % size, taps**2, size)
        powers = np.interp(from_centre + (len(taps) - 1) / 2, np.arange(size), folded, period=size)
        return np.sqrt(size * np.maximum(powers, _LEAST_GAIN)).astype(np.float32)

    def _rounds_needed(self) -> int:
        sent = known_qpsk("trial data", _TRIAL_SYMBOLS * self._pulses).reshape(1, -1, self._pulses)
        error = self._crosstalk(sent)
        for rounds in range(_MOST_ROUNDS + 1):
            left_db = float(decibels(power(error).mean()))
            if not _WANTED_CROSSTALK_DB < left_db < 0 or rounds == _MOST_ROUNDS:
                break
            error = self._crosstalk(error)
        if not left_db < _MOST_CROSSTALK_DB:
            raise ValueError(
                f"spreading=pruned-dft leaves crosstalk of {left_db:.0f} dB with this waveform. It "
                "needs the active subcarriers in wide runs, and a short pulse such as hermite"
            )
        return rounds
