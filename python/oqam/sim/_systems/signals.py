"""Multicarrier signals that hold nothing but random data, with QAM symbols of energy 2."""

from collections.abc import Callable

import numpy as np

from ..._arrays import Array, BoolArray, ComplexArray, IntArray, RealArray
from ..._framing.modulation import Modulation
from ..._framing.precoding.precoder import Precoder, as_symbols
from ..._ofdm.symbols import OfdmSymbols
from ..._waveform.filter_bank import FilterBank


class Signal:
    """Symbol n is sent with `sent_pulse` and read with `received_pulse`, from the same sample on.

    The product of the two pulses adds up to 1.
    """

    period: int
    lead: int
    """Symbol n starts at sample lead + n * period."""
    sent_pulse: RealArray
    received_pulse: RealArray
    reach: int
    """So many symbols at each end of a burst lack some of their neighbours."""

    precoder: Precoder | None = None
    """Of the endless signal."""

    def __init__(self, bank: FilterBank, modulation: Modulation) -> None:
        self.bank, self.modulation = bank, modulation
        self._elsewhere: dict[bytes, Signal] = {}

    def random_grid(self, random: np.random.Generator, antennas: int, symbols: int) -> Array:
        """[antenna, symbol, subcarrier], real or complex as this signal's data is."""
        raise NotImplementedError

    def synthesize(self, grid: Array) -> ComplexArray:
        raise NotImplementedError

    def analyze(self, samples: ComplexArray) -> ComplexArray:
        raise NotImplementedError

    def starts(self, symbols: int) -> IntArray:
        return self.lead + self.period * np.arange(symbols)

    def steady(self, random: np.random.Generator, antennas: int, length: int) -> ComplexArray:
        """[antenna, sample], cut at a random time from an endless signal."""
        first = self.lead + 2 * self.reach * self.period + int(random.integers(self.period))
        symbols = (first + length) // self.period + 1 + self.reach
        if self.precoder:
            symbols = self.precoder.whole_run(symbols)
            values = self._random_cells(random, antennas, self.precoder.capacity(symbols))
            grid = self.precoder.encode(values, symbols)
        else:
            grid = self.random_grid(random, antennas, symbols)
        return self.synthesize(grid)[:antennas, first : first + length].astype(np.complex64)

    def on(self, mask: BoolArray) -> "Signal":
        """The same kind of signal on other subcarriers."""
        if mask.tobytes() not in self._elsewhere:
            bank = FilterBank(self.bank.subcarriers, self.bank.taps, np.flatnonzero(mask))
            self._elsewhere[mask.tobytes()] = self._with_bank(bank)
        return self._elsewhere[mask.tobytes()]

    def _with_bank(self, bank: FilterBank) -> "Signal":
        raise NotImplementedError

    def _random_cells(self, random: np.random.Generator, antennas: int, count: int) -> RealArray:
        """[antenna, cell]"""
        shape = (antennas, -(-count // 2) * self.modulation.bits_per_symbol)
        return self.modulation.to_cells(random.integers(0, 2, shape, np.uint8))[:, :count]


class OqamSignal(Signal):
    def __init__(self, bank: FilterBank, modulation: Modulation) -> None:
        super().__init__(bank, modulation)
        self.period, self.lead = bank.hop, 0
        self.sent_pulse = self.received_pulse = bank.taps
        self.reach = -(-len(bank.taps) // bank.hop)

    def random_grid(self, random: np.random.Generator, antennas: int, symbols: int) -> Array:
        cells = self._random_cells(random, antennas, symbols * len(self.bank.active))
        return self.bank.on_active(cells.reshape(antennas, symbols, -1))

    def synthesize(self, grid: Array) -> ComplexArray:
        return self.bank.synthesize(grid)

    def analyze(self, samples: ComplexArray) -> ComplexArray:
        return self.bank.analyze(samples)

    def _with_bank(self, bank: FilterBank) -> Signal:
        return OqamSignal(bank, self.modulation)


class OfdmSignal(Signal):
    def __init__(
        self,
        bank: FilterBank,
        modulation: Modulation,
        symbols_for: Callable[[FilterBank], OfdmSymbols],
    ) -> None:
        super().__init__(bank, modulation)
        self._symbols_for, self.symbols = symbols_for, symbols_for(bank)
        self.period, self.lead = self.symbols.period, self.symbols.lead
        self.sent_pulse = self.symbols.sent_window
        self.received_pulse = self.symbols.received_window / bank.subcarriers
        self.reach = 1 + -(-2 * self.lead // self.period)

    def random_grid(self, random: np.random.Generator, antennas: int, symbols: int) -> Array:
        cells = self._random_cells(random, antennas, 2 * symbols * len(self.bank.active))
        return self.bank.on_active(as_symbols(cells).reshape(antennas, symbols, -1))

    def synthesize(self, grid: Array) -> ComplexArray:
        return self.symbols.synthesize(grid)

    def analyze(self, samples: ComplexArray) -> ComplexArray:
        return self.symbols.analyze(samples)

    def _with_bank(self, bank: FilterBank) -> Signal:
        return OfdmSignal(bank, self.modulation, self._symbols_for)
