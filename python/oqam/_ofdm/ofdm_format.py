"""An OFDM baseline's frames as a FrameFormat, so that one estimator can serve both waveforms."""

from bisect import bisect_left
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, ComplexArray, IntArray, RealArray, by_antenna, frozen, numeric, padded
from .._framing.frame_format import FrameFormat
from .._framing.plan import FramePlan
from .._framing.preamble import Preamble
from .._framing.precoding.precoder import Precoder
from .._waveform.filter_bank import FilterBank
from .._waveform.waveform import Waveform
from .cp_ofdm import CpOfdm
from .precoding import AlamoutiSymbols, SymbolsWithPilots
from .symbols import OfdmSymbols


class OfdmFormat(FrameFormat):
    """It has the frames and the banks of OFDM, and refuses what needs a prototype filter.

    midamble_period: in symbols of OQAM, of which one of OFDM holds as much as two.
    """

    def __init__(
        self, ofdm: CpOfdm, name: str, precoder: Precoder, midamble_period: int | None
    ) -> None:
        self._precoder, self._period = precoder, None
        if midamble_period is not None:
            if isinstance(precoder, SymbolsWithPilots):
                allowed = "None: scattered pilots take its place"
                raise _checks.refuse("midamble_period", midamble_period, allowed)
            period = _checks.integer("midamble_period", midamble_period, 1, 2**24)
            self._period = precoder.whole_run(-(-period // 2))
        self.ofdm, self._arguments = ofdm, {"preamble": name}
        bank = _OfdmBank(ofdm.bank, ofdm.symbols)
        self._waveform = _OfdmWaveform(bank, name)
        preamble = Preamble(
            frozen(ofdm.preamble.copy()),
            pilot_symbols=range(len(ofdm.preamble)),
            pilot_subcarriers=bank.active,
            estimator="ls",
        )
        self._plan = FramePlan(
            bank=bank,
            preamble=preamble,
            preamble_gain=1,
            designed_taps=None,
            midamble_period=None,
            omits_guard=False,
            cut=0,
            tail_method="truncate",
            is_alamouti=isinstance(precoder, AlamoutiSymbols),
        )

    def frame_grid(self, data: ArrayLike) -> ComplexArray:
        """Each pair of real values is one QAM symbol."""
        values = by_antenna("data", data, self.streams)
        if values.dtype.kind == "c":
            raise ValueError("data must be real: send a QAM symbol as two values")
        symbols = self.symbols_holding(max(1, values.shape[1]))
        filled = padded(values, 0, self._precoder.capacity(symbols))
        return self.assemble(filled, *self.rows(symbols))

    def symbols_holding(self, values: int) -> int:
        """The fewest data symbols for so many values per stream."""
        sizes = range(_checks.MAX_FRAME_SAMPLES // self._waveform.subcarriers + 1)
        symbols = self._precoder.whole_run(bisect_left(sizes, values, key=self._precoder.capacity))
        if symbols not in sizes:
            raise ValueError(
                f"{values} data values make a frame longer than the limit of "
                f"{_checks.MAX_FRAME_SAMPLES} samples"
            )
        return symbols

    def rows(self, data_symbols: int) -> tuple[IntArray, IntArray]:
        """The symbols of each training, as [copy, antenna], and those of the data."""
        data_before = np.zeros(1, int)
        if self._period:
            data_before = np.r_[0 : data_symbols : self._period, data_symbols]
        starts = data_before + self.tx_antennas * np.arange(len(data_before))
        trainings = starts[:, None] + np.arange(self.tx_antennas)
        return trainings, np.setdiff1d(np.arange(trainings.size + data_symbols), trainings)

    def assemble(self, data: RealArray, trainings: IntArray, data_rows: IntArray) -> ComplexArray:
        """[stream, value], which fills these rows, as a grid [antenna, symbol, subcarrier]."""
        shape = (self.tx_antennas, trainings.size + len(data_rows), self._waveform.subcarriers)
        grid = np.zeros(shape, complex)
        grid[:, trainings] = self.preamble_grid[:, np.newaxis]
        grid[:, data_rows] = self._precoder.encode(data, len(data_rows))
        return grid


class _OfdmWaveform(Waveform):
    def __init__(self, bank: FilterBank, name: str) -> None:
        self._bank, self._name, self._overlap, self._shape = bank, name, 1, None

    def analyze(self, samples: ArrayLike) -> ComplexArray:
        return self._bank.analyze(numeric("samples", samples))


class _OfdmBank(FilterBank):
    def __init__(self, bank: FilterBank, symbols: OfdmSymbols) -> None:
        self.subcarriers, self.hop, self.active = bank.subcarriers, bank.hop, bank.active
        self._of_oqam, self._symbols = bank, symbols

    @property
    def taps(self) -> NoReturn:  # type: ignore[override]
        raise ValueError("this needs a prototype filter, and an OFDM baseline has none")

    def samples_for(self, symbols: int) -> int:
        return self._symbols.samples_for(symbols)

    def synthesize(self, grid: Array) -> ComplexArray:
        samples = self._symbols.synthesize(grid.reshape(-1, *grid.shape[-2:]))
        return samples.reshape(*grid.shape[:-2], -1).astype(np.complex64)

    def analyze(self, samples: Array) -> ComplexArray:
        grid = self._symbols.analyze(samples.reshape(-1, samples.shape[-1]))
        return grid.reshape(*samples.shape[:-1], *grid.shape[1:]).astype(np.complex64)

    @property
    def identity(self) -> tuple[object, ...]:
        return self._symbols, tuple(self.active.tolist())

    def __reduce__(self) -> tuple[Any, ...]:
        return _OfdmBank, (self._of_oqam, self._symbols)
