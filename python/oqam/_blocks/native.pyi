# Written by scripts/stubs.py from python/oqam/bindings.
import typing

import gnuradio.gr
import numpy
import numpy.typing

from .. import _native

class SynthesisBlock(gnuradio.gr.block):
    def __init__(self, subcarriers: int, taps: list[float], antennas: int) -> None: ...

class AnalysisBlock(gnuradio.gr.block):
    def __init__(self, subcarriers: int, taps: list[float], antennas: int) -> None: ...

class FadingBlock(gnuradio.gr.block):
    def __init__(self, settings: _native.FadingSettings, publish: bool) -> None: ...
    def _set_normalized_doppler(self, cycles_per_sample: float) -> None: ...
    def _set_relative_noise(self, variance: float) -> None: ...

class OneTapBlock(gnuradio.gr.block):
    def __init__(
        self,
        *,
        rx_antennas: int,
        tx_antennas: int,
        rule: _native.OneTapRule,
        preamble_symbols: int,
        mask: numpy.typing.ArrayLike,
        leak: numpy.typing.ArrayLike,
    ) -> None: ...

class TransmitterBlock(gnuradio.gr.block):
    def __init__(
        self, kernel: _native.Transmitter, stream_input: bool, radio_buffer: int, sender: int
    ) -> None: ...
    def _dropped(self) -> int: ...
    def _set_clock(
        self, clock: typing.Callable[[], float], sample_rate: float, lead: float
    ) -> None: ...
    def _set_coding(self, modulation: _native.Modulation, rate: _native.CodeRate) -> None: ...

class ReceiverBlock(gnuradio.gr.block):
    def __init__(
        self, design: _native.ReceiverDesign, stream_output: bool, sample_rate: float
    ) -> None: ...
    def _counts(self) -> _native.Counters: ...
    def _set_estimators(self, estimators: list[list[_native.TimedEstimator]]) -> None: ...

ESTIMATES_TAG: str
FRAME_TAG: str
SEQUENCE_TAG: str
SYMBOL_ENERGY_TAG: str
TRUE_TAPS_TAG: str
USER_TAG: str
