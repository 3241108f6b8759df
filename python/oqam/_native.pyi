# Written by scripts/stubs.py from python/oqam/bindings.
import typing

import numpy
import numpy.typing

class SynthesisBank:
    def __init__(self, subcarriers: int, taps: numpy.typing.ArrayLike, timed: bool) -> None: ...
    def synthesize_complex(
        self, grids: numpy.typing.ArrayLike, flush: bool
    ) -> numpy.typing.NDArray[numpy.complex64]: ...
    def synthesize_real(
        self, grids: numpy.typing.ArrayLike, flush: bool
    ) -> numpy.typing.NDArray[numpy.complex64]: ...

class AnalysisBank:
    def __init__(self, subcarriers: int, taps: numpy.typing.ArrayLike, timed: bool) -> None: ...
    def analyze(self, samples: numpy.typing.ArrayLike) -> numpy.typing.NDArray[numpy.complex64]: ...
    def push(self, samples: numpy.typing.ArrayLike) -> numpy.typing.NDArray[numpy.complex64]: ...

class PathKind:
    __members__: typing.ClassVar[dict[str, PathKind]]
    fixed: typing.ClassVar[PathKind]
    line_of_sight: typing.ClassVar[PathKind]
    rayleigh: typing.ClassVar[PathKind]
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

class FadingPath:
    def __init__(self, *, kind: PathKind, first_tap: int, shape: list[float]) -> None: ...
    @property
    def first_tap(self) -> int: ...
    @property
    def shape(self) -> list[float]: ...

class FadingSettings:
    def __init__(
        self,
        *,
        tx_antennas: int,
        rx_antennas: int,
        paths: list[FadingPath],
        lookahead: int,
        mixing: list[float],
        doppler: float,
        noise_variance: float,
        seed: int,
    ) -> None: ...
    @property
    def lookahead(self) -> int: ...
    @property
    def paths(self) -> list[FadingPath]: ...

class FadingChannel:
    def __init__(self, settings: FadingSettings) -> None: ...
    def process(
        self, samples: numpy.typing.ArrayLike, drain: bool
    ) -> numpy.typing.NDArray[numpy.complex64]: ...
    def redraw(self) -> None: ...
    def restart(self, seed: int) -> None: ...
    def taps(self, after: float = 0.0) -> numpy.typing.NDArray[numpy.complex64]: ...

class ChannelState:
    def __init__(
        self,
        *,
        response: numpy.typing.ArrayLike,
        error: numpy.typing.ArrayLike,
        noise: numpy.typing.ArrayLike,
    ) -> None: ...
    def add_error_to_noise(self) -> None: ...
    @property
    def error(self) -> numpy.typing.NDArray[numpy.float32]: ...
    @property
    def noise(self) -> numpy.typing.NDArray[numpy.float32]: ...
    @property
    def response(self) -> numpy.typing.NDArray[numpy.complex64]: ...

class ChannelEstimator:
    def estimate(
        self, samples: numpy.typing.ArrayLike, noise_variance: float
    ) -> tuple[numpy.typing.NDArray[numpy.complex64], float]: ...
    def prepare(self) -> None: ...
    @property
    def span(self) -> int: ...

class PythonEstimator(ChannelEstimator):
    def __init__(
        self,
        *,
        subcarriers: int,
        tx_antennas: int,
        span: int,
        function: typing.Callable[..., typing.Any],
    ) -> None: ...

class PilotCombiner(ChannelEstimator):
    def __init__(
        self,
        *,
        subcarriers: int,
        taps: numpy.typing.ArrayLike,
        symbols: list[int],
        weights: numpy.typing.ArrayLike,
        noise_gain: float,
        leakage: float,
    ) -> None: ...

class TrainingCorrelator:
    def __init__(
        self,
        *,
        subcarriers: int,
        training: list[list[complex]],
        rows: int,
        first_tap: int,
        taps: int,
    ) -> None: ...

class TapLevel:
    def __init__(
        self,
        *,
        noise_to_signal: float,
        weights: numpy.typing.ArrayLike,
        solver: numpy.typing.ArrayLike,
        noise_gain: float,
    ) -> None: ...

class TapEstimator(ChannelEstimator):
    @typing.overload
    def __init__(
        self,
        *,
        correlator: TrainingCorrelator,
        noise_levels: list[float],
        design: typing.Callable[[int], TapLevel],
        training_power: float,
    ) -> None: ...
    @typing.overload
    def __init__(
        self,
        *,
        combiner: PilotCombiner,
        first_tap: int,
        taps: int,
        levels: list[TapLevel],
        training_power: float,
    ) -> None: ...

class TapSearch:
    def __init__(
        self,
        *,
        weights: numpy.typing.ArrayLike,
        core: numpy.typing.ArrayLike,
        others: numpy.typing.ArrayLike,
        core_solver: numpy.typing.ArrayLike,
        displaced: numpy.typing.ArrayLike,
        make_column: typing.Callable[[int], list[complex]],
        other_energies: numpy.typing.ArrayLike,
        credits: numpy.typing.ArrayLike,
        core_energies: numpy.typing.ArrayLike,
        other_noise_gains: numpy.typing.ArrayLike,
        core_noise_gain: float,
        most_chosen: int,
        thresholds: list[float],
    ) -> None: ...

class SearchingEstimator(ChannelEstimator):
    def __init__(
        self,
        *,
        correlator: TrainingCorrelator,
        noise_levels: list[float],
        training_power: float,
        design: typing.Callable[[int, int], TapSearch],
    ) -> None: ...
    def fit(
        self,
        samples: numpy.typing.ArrayLike,
        channel_power: float,
        data_power: float,
        noise_variance: float,
    ) -> tuple[numpy.typing.NDArray[numpy.complex64], float]: ...
    def measure(
        self, samples: numpy.typing.ArrayLike, noise_variance: float
    ) -> tuple[float, float]: ...

class NoiseMeter:
    def __init__(
        self, *, subcarriers: int, training: list[list[complex]], first: int, end: int
    ) -> None: ...
    def measure(
        self, samples: numpy.typing.ArrayLike, respond: typing.Callable[..., typing.Any]
    ) -> float: ...

class OneTapRule:
    __members__: typing.ClassVar[dict[str, OneTapRule]]
    biased_mmse: typing.ClassVar[OneTapRule]
    mmse: typing.ClassVar[OneTapRule]
    zero_forcing: typing.ClassVar[OneTapRule]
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

class FrameDesign:
    def __init__(
        self,
        *,
        subcarriers: int,
        tx_antennas: int,
        taps: numpy.typing.ArrayLike,
        active: numpy.typing.ArrayLike,
        training: numpy.typing.ArrayLike,
        scrambler: numpy.typing.ArrayLike,
        pilot_signs: numpy.typing.ArrayLike,
        cut: int,
        taper: int,
    ) -> None: ...

class FrameCoder:
    def payload_cells(self, modulation: str, code_rate: str, length: int) -> int: ...

class SyncDesign:
    def __init__(
        self,
        *,
        subcarriers: int,
        tx_antennas: int,
        taps: numpy.typing.ArrayLike,
        active: numpy.typing.ArrayLike,
        sync_symbols: int,
        training_symbols: int,
        faint_tail: int,
        peak_ratio: float,
        tones: numpy.typing.ArrayLike,
        reach: int,
        training: numpy.typing.ArrayLike,
        lead: int,
        fit_symbols: int,
        inverse_gram: numpy.typing.ArrayLike,
        anchors: numpy.typing.ArrayLike,
        probes: numpy.typing.ArrayLike,
    ) -> None: ...

class TimedEstimator:
    def __init__(self, *, estimator: ChannelEstimator, centre: float) -> None: ...

class EqualizerDesign:
    @typing.overload
    def __init__(self, *, rule: OneTapRule) -> None: ...
    @typing.overload
    def __init__(
        self, *, of_samples: typing.Callable[..., typing.Any], needs_frame_start: bool
    ) -> None: ...

class DecoderDesign:
    def __init__(
        self,
        *,
        coder: FrameCoder,
        sync: SyncDesign,
        training_leak: numpy.typing.ArrayLike,
        estimator: TimedEstimator,
        equalizer: EqualizerDesign,
        second_pass: bool,
    ) -> None: ...

class Outcome:
    __members__: typing.ClassVar[dict[str, Outcome]]
    crc_failure: typing.ClassVar[Outcome]
    header_failure: typing.ClassVar[Outcome]
    received: typing.ClassVar[Outcome]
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

class Header:
    @property
    def length(self) -> int: ...
    @property
    def modulation(self) -> str: ...
    @property
    def rate(self) -> str: ...
    @property
    def sender(self) -> int: ...
    @property
    def sequence(self) -> int: ...

class Report:
    @property
    def carrier_offset(self) -> float: ...
    @property
    def clipping(self) -> float: ...
    @property
    def clock_offset(self) -> float: ...
    @property
    def constellation(self) -> numpy.typing.NDArray[numpy.complex64]: ...
    @property
    def evm(self) -> float: ...
    @property
    def header(self) -> Header | None: ...
    @property
    def length(self) -> int: ...
    @property
    def noise(self) -> numpy.typing.NDArray[numpy.float32]: ...
    @property
    def outcome(self) -> Outcome: ...
    @property
    def payload(self) -> bytes: ...
    @property
    def position(self) -> int: ...
    @property
    def response(self) -> numpy.typing.NDArray[numpy.complex64]: ...
    @property
    def snr_db(self) -> float: ...
    @property
    def user(self) -> int: ...
    @property
    def version(self) -> int: ...

class Counters:
    @property
    def crc_failures(self) -> int: ...
    @property
    def detections(self) -> int: ...
    @property
    def header_failures(self) -> int: ...
    @property
    def packets(self) -> int: ...

class CrestDesign:
    def __init__(self, *, crest: float, interpolator: list[list[float]]) -> None: ...

class Transmitter:
    def __init__(
        self, *, coder: FrameCoder, gain: float, peak_limit: float, crest: CrestDesign | None = None
    ) -> None: ...
    def burst_length(self, payload_bytes: int, modulation: str, rate: str) -> int: ...
    def modulate(
        self, payload: bytes, modulation: str, rate: str, sequence: int, sender: int
    ) -> numpy.typing.NDArray[numpy.complex64]: ...

class ReceiverDesign:
    def __init__(
        self, *, rx_antennas: int, max_cfo: float, users: list[list[DecoderDesign]]
    ) -> None: ...

class Receiver:
    def __init__(self, design: ReceiverDesign) -> None: ...
    def allow_retries(self, allowed: bool) -> None: ...
    def counts(self) -> Counters: ...
    def flush(self) -> None: ...
    def horizon(self) -> int: ...
    def process(self, samples: numpy.typing.ArrayLike) -> None: ...
    def take_reports(self) -> list[Report]: ...

class KnownSymbol:
    def __init__(self, *, values: numpy.typing.ArrayLike, leakage: float) -> None: ...

class SymbolRun:
    def __init__(
        self,
        *,
        first_sample: int,
        first_symbol: int,
        symbols: int,
        bits_per_cell: int = 1,
        prefix: int | None = None,
        known: KnownSymbol | None = None,
    ) -> None: ...

class TrailingFrame:
    def __init__(self, *, offset: int, length: int, heard: int, runs: list[SymbolRun]) -> None: ...
    @property
    def heard(self) -> int: ...
    @property
    def length(self) -> int: ...
    @property
    def offset(self) -> int: ...

class FrameRestorer:
    def __init__(
        self,
        *,
        subcarriers: int,
        taps: numpy.typing.ArrayLike,
        active: numpy.typing.ArrayLike,
        rx_antennas: int,
        tx_antennas: int,
    ) -> None: ...
    def forget_before(self, position: int) -> None: ...
    def hear(self, samples: numpy.typing.ArrayLike) -> None: ...
    def restore(
        self, packet: Report, frame: TrailingFrame
    ) -> numpy.typing.NDArray[numpy.complex64]: ...

def decode_ldpc(
    graph: int, llrs: numpy.typing.ArrayLike, message_bits: int
) -> numpy.typing.NDArray[numpy.uint8]: ...
def demap_cells(
    cells: numpy.typing.ArrayLike, bits_per_cell: int
) -> numpy.typing.NDArray[numpy.float32]: ...
def encode_ldpc(
    graph: int, messages: numpy.typing.ArrayLike, coded_bits: int
) -> numpy.typing.NDArray[numpy.uint8]: ...
def equalize(
    grid: numpy.typing.ArrayLike, state: ChannelState, rule: OneTapRule
) -> tuple[numpy.typing.NDArray[numpy.complex64], numpy.typing.NDArray[numpy.float32]]: ...
def make_format_1(design: FrameDesign) -> FrameCoder: ...
def make_format_2(design: FrameDesign) -> FrameCoder: ...
def map_bits(
    bits: numpy.typing.ArrayLike, bits_per_cell: int
) -> numpy.typing.NDArray[numpy.float32]: ...
def neighbourhood_weights(
    shares: list[numpy.typing.ArrayLike], overlaps: numpy.typing.ArrayLike, loading: float
) -> tuple[numpy.typing.NDArray[numpy.float32], numpy.typing.NDArray[numpy.float32]]: ...

MAX_PAYLOAD: int
NEIGHBOURHOOD_LANES: int
simd: str
simd_available: list[str]
version: str
