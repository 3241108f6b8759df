"""What the measures ask of a transmitter and a receiver of uncoded frames."""

from dataclasses import dataclass, replace

import numpy as np

from ... import _checks
from ..._arrays import ByteArray, ComplexArray, RealArray
from ..._framing.modulation import MODULATIONS
from ..._framing.precoding import PRECODING_SETTINGS, Precoding
from ..._waveform.waveform import bank_of
from .._air import Air, Truth
from .._method import PARTS, Method
from .._plugins import loaded
from .._scenario import Scenario, precoding_of
from .._signals import Signal
from .options import Options


@dataclass(frozen=True)
class Reception:
    samples: ComplexArray
    noise_variance: float


class System:
    """Subclasses set these attributes and fill in the methods."""

    signal: Signal
    air: Air
    cells: int
    """Real data values per stream and frame."""
    frame_samples: int
    extra_samples: int
    """How many samples beyond the frame's end the receiver gets."""
    signal_power: float
    """The noise variance is this over the SNR."""
    training_time: int
    """The sample at which the preamble shows the channel."""
    oracle: str | None
    """perfect or bound, if it is told the channel instead of estimating it."""
    data_reaches_preamble = True

    def __init__(self, scenario: Scenario, method: Method, options: Options) -> None:
        self.scenario = scenario
        self.precoding = _precoding(scenario, method, options).checked(scenario.tx_antennas)
        self.streams = 1 if self.precoding.is_alamouti else scenario.tx_antennas
        self.bank = bank_of(scenario.waveform)
        self.modulation = MODULATIONS[scenario.modulation]

    @property
    def overhead(self) -> float:
        """The share of a frame's air time beyond M samples for each QAM symbol of a subcarrier."""
        data_samples = self.cells / 2 / len(self.bank.active) * self.bank.subcarriers
        return 1 - data_samples / self.frame_samples

    def random_bits(self, random: np.random.Generator) -> ByteArray:
        """[stream, bit] for one frame."""
        shape = (self.streams, self.cells // 2 * self.modulation.bits_per_symbol)
        return random.integers(0, 2, shape, np.uint8)

    def transmit(self, data: RealArray) -> ComplexArray:
        """A frame [antenna, sample] with these cells [stream, cell]."""
        raise NotImplementedError

    def estimated_truth(self, truth: Truth) -> ComplexArray:
        """What the estimator aims at: [subcarrier, rx, tx], or that for each symbol of the data."""
        return truth.response(self.training_time)

    def squared_error(self, reception: Reception, true_response: ComplexArray) -> float:
        """Of the estimate, summed over the active subcarriers and all links."""
        raise NotImplementedError

    def true_responses(self, truth: Truth) -> ComplexArray:
        """[symbol, subcarrier, rx, tx], with one symbol for all if the channel stands still."""
        raise NotImplementedError

    def receive(self, reception: Reception, true_responses: ComplexArray | None) -> RealArray:
        """The cells [stream, cell]. It estimates the channel, unless it is given."""
        raise NotImplementedError

    def _error_of(self, response: ComplexArray, true_response: ComplexArray) -> float:
        error = (response - true_response).take(self.bank.active, axis=-3)
        return float(np.vdot(error, error).real)


def _precoding(scenario: Scenario, method: Method, options: Options) -> Precoding:
    """A method's options override the scenario, so that methods can differ in it.

    An option of the same name that a user's own part has is that part's alone.
    """
    parts = [loaded(getattr(method, name)) for name in PARTS]
    taken = [name for part in parts if callable(part) for name in _checks.option_names(part)]
    own = options.written([name for name in PRECODING_SETTINGS if name not in taken])
    return replace(precoding_of(scenario), **own)
