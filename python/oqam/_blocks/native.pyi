# Written by scripts/stubs.py from python/oqam/bindings.
import typing

import gnuradio.gr
import numpy
import numpy.typing

from .. import _native

class SynthesisBlock(gnuradio.gr.block):
    def __init__(self, subcarriers: int, taps: list[float], antennas: int) -> None: ...
    def _watch_format(self, check: typing.Callable[[int], None]) -> None: ...

class AnalysisBlock(gnuradio.gr.block):
    def __init__(self, subcarriers: int, taps: list[float], antennas: int) -> None: ...
    def _watch_format(self, check: typing.Callable[[int], None]) -> None: ...

class Publishing:
    __members__: typing.ClassVar[dict[str, Publishing]]
    always: typing.ClassVar[Publishing]
    for_a_probe: typing.ClassVar[Publishing]
    never: typing.ClassVar[Publishing]
    def __eq__(self, other: typing.Any) -> bool: ...
    def __getstate__(self) -> int: ...
    def __hash__(self) -> int: ...
    def __index__(self) -> int: ...
    def __init__(self, value: int) -> None: ...
    def __int__(self) -> int: ...
    def __ne__(self, other: typing.Any) -> bool: ...
    def __repr__(self) -> str: ...
    def __setstate__(self, state: int) -> None: ...
    def __str__(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> int: ...

class FadingBlock(gnuradio.gr.block):
    def __init__(
        self, settings: _native.FadingSettings, publish: Publishing, independent_frames: bool
    ) -> None: ...
    def _set_normalized_doppler(self, cycles_per_sample: float) -> None: ...
    def _set_paths(self, settings: _native.FadingSettings) -> None: ...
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
    def set_rule(self, rule: _native.OneTapRule) -> None: ...
    def watch_format(self, check: typing.Callable[[int], None]) -> None: ...

class NativeStage:
    pass

class MappingStage(NativeStage):
    def __init__(self) -> None: ...
    def set_modulation(self, modulation: _native.Modulation) -> None: ...

class DemappingStage(NativeStage):
    def __init__(self) -> None: ...
    def set_modulation(self, modulation: _native.Modulation) -> None: ...

class Staggering:
    def __init__(self, subcarriers: int, active: list[int]) -> None: ...

class StaggeringStage(NativeStage):
    def __init__(self, places: Staggering, antennas: int, stamp: typing.Any) -> None: ...

class DestaggeringStage(NativeStage):
    def __init__(self, places: Staggering) -> None: ...

class PreambleStage(NativeStage):
    def __init__(
        self, preamble: numpy.typing.ArrayLike, mask: numpy.typing.ArrayLike, stamp: typing.Any
    ) -> None: ...

class EstimatingStage(NativeStage):
    def __init__(
        self,
        *,
        estimator: _native.ChannelEstimator,
        meter: _native.NoiseMeter,
        noise_variance: float | None,
        active: numpy.typing.ArrayLike,
        least_samples: int,
        leakage: float,
        rx_antennas: int,
    ) -> None: ...

class DetectingStage(NativeStage):
    def __init__(
        self,
        *,
        taps: numpy.typing.ArrayLike,
        mask: numpy.typing.ArrayLike,
        places: Staggering,
        rule: _native.OneTapRule,
        rx_antennas: int,
        tx_antennas: int,
        preamble_symbols: int,
        leak: numpy.typing.ArrayLike,
        has_variances: bool,
    ) -> None: ...

class FrameShell(gnuradio.gr.block):
    def __init__(
        self,
        *,
        name: str,
        inputs: int,
        input_size: int,
        outputs: int,
        output_size: int,
        is_framed: bool,
        take: typing.Callable[..., typing.Any],
        flush: typing.Callable[..., typing.Any],
        start: typing.Callable[..., typing.Any],
        stop: typing.Callable[..., typing.Any],
        warn: typing.Callable[..., typing.Any],
    ) -> None: ...
    def _finish(self) -> None: ...
    def _is_fed_alone(self) -> bool: ...
    def _set_native_stage(self, stage: NativeStage | None) -> None: ...
    def _watch_format(self, check: typing.Callable[[int], None]) -> None: ...

class BurstScheduler:
    def __init__(
        self, clock: typing.Callable[[], float], sample_rate: float, lead: float
    ) -> None: ...
    def schedule(self, samples: int, asked: typing.Any) -> typing.Any: ...

class TransmitterBlock(gnuradio.gr.block):
    def __init__(
        self, kernel: _native.Transmitter, stream_input: bool, radio_buffer: int, sender: int
    ) -> None: ...
    def _dropped(self) -> int: ...
    def _set_clock(
        self, clock: typing.Callable[[], float], sample_rate: float, lead: float
    ) -> None: ...
    def _set_coding(self, modulation: _native.Modulation, rate: _native.CodeRate) -> None: ...
    def _set_max_delay(self, seconds: float) -> None: ...

class ReceiverBlock(gnuradio.gr.block):
    def __init__(
        self, design: _native.ReceiverDesign, stream_output: bool, sample_rate: float, threads: int
    ) -> None: ...
    def _counts(self) -> _native.Counters: ...
    def _set_design(self, design: _native.ReceiverDesign, threads: int) -> None: ...
    def _set_estimators(self, estimators: list[list[_native.TimedEstimator]]) -> None: ...

def from_c32vector(vector: typing.Any) -> numpy.typing.NDArray[numpy.complex64]: ...
def to_c32vector(values: numpy.typing.ArrayLike) -> typing.Any: ...

ESTIMATES_TAG: str
FORMAT_TAG: str
FRAME_TAG: str
PAYLOAD_TAG: str
QAM_SYMBOLS_TAG: str
SEQUENCE_TAG: str
SYMBOL_ENERGY_TAG: str
TRUE_TAPS_TAG: str
USER_TAG: str
