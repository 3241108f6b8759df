"""An OFDM baseline's frames as a FrameFormat, so that one estimator can serve both waveforms."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, ComplexArray, frozen, numeric
from .._framing.frame_format import FrameFormat
from .._framing.plan import FramePlan
from .._framing.preamble import Preamble
from .._waveform.filter_bank import FilterBank
from .._waveform.waveform import Waveform
from .cp_ofdm import CpOfdm
from .symbols import OfdmSymbols


class OfdmFormat(FrameFormat):
    """It has the preamble, the pilots and the banks of OFDM, and refuses what needs OQAM."""

    def __init__(self, ofdm: CpOfdm, name: str) -> None:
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
        )

    def frame_grid(self, data: ArrayLike) -> ComplexArray:
        _refuse("frames of real cells")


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
        _refuse("a prototype filter")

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


def _refuse(what: str) -> NoReturn:
    raise ValueError(f"this needs {what}, which OQAM has and an OFDM baseline has not")
