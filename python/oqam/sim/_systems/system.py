"""What the measures ask of a transmitter and a receiver of frames."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ..._arrays import ByteArray, ComplexArray, RealArray
from ..._framing.frame_format import FrameFormat
from ..._framing.modulation import MODULATIONS
from ..._framing.precoding import PRECODING_SETTINGS
from ..._waveform.waveform import bank_of
from .._engine.plugins import loaded
from .._scenario.effects import idle, idle_in_precoding
from .._scenario.method import PARTS, Method, name_of
from .._scenario.scenario import Scenario, precoding_of
from .air import Air, Truth, unit_noise
from .bounds import Bound
from .options import Options
from .signals import Signal


class Trial(NamedTuple):
    sent: ComplexArray
    heard: ComplexArray
    truth: Truth
    noise: ComplexArray


class System:
    """Subclasses set these attributes and fill in the methods."""

    format: FrameFormat
    signal: Signal
    air: Air
    cells: int
    """Real data values per stream and frame."""
    burst_samples: int
    extra_samples: int
    """How many samples beyond the burst's end the receiver gets."""
    signal_power: float
    """The noise variance is this over the SNR."""
    symbol_energy: float
    """Es, as the power rule `data` counts it."""
    training_time: int
    """The sample at which the preamble shows the channel."""
    estimator: str
    """The name of the one that it runs."""
    bound: Bound | None = None
    """If it works the error out, and estimates nothing."""
    data_reaches_preamble = True

    def __init__(
        self, scenario: Scenario, method: Method, options: Options, coded_bits: int | None
    ) -> None:
        self.scenario = scenario
        own = _own_precoding(method, options)
        self.precoding = replace(precoding_of(scenario), **own).checked(scenario.tx_antennas)
        self.idle = idle_in_precoding(self.precoding)
        """The scenario's settings that it has no use for."""
        options.disregard({name: self.idle[name] for name in own if name in self.idle})
        self.idle |= idle(own.keys() & method.options.keys(), "where each method sets its own")
        self.equalizer = "alamouti" if self.precoding.is_alamouti else name_of(method.equalizer)
        self.streams = 1 if self.precoding.is_alamouti else scenario.tx_antennas
        self.bank = bank_of(scenario.waveform)
        self.modulation = MODULATIONS[scenario.modulation]
        per_pair = self.streams * self.modulation.bits_per_symbol
        self._coded_cells = None if coded_bits is None else 2 * -(-coded_bits // per_pair)
        """What the codeword takes of each stream, if there is one."""

    @property
    def is_told_channel(self) -> bool:
        return self.estimator == "perfect"

    def design_estimator(self) -> None:
        """For a measure that will use it. That checks its options."""

    @property
    def overhead(self) -> float:
        """The share of a burst's air time beyond M samples for each QAM symbol of a subcarrier."""
        data_samples = self.cells / 2 / len(self.bank.active) * self.bank.subcarriers
        return 1 - data_samples / self.burst_samples

    @property
    def bits(self) -> int:
        """In a frame, on all streams."""
        return self.streams * (self.cells // 2) * self.modulation.bits_per_symbol

    def random_bits(self, random: np.random.Generator) -> ByteArray:
        """[stream, bit] for one frame."""
        shape = (self.streams, self.bits // self.streams)
        return random.integers(0, 2, shape, np.uint8)

    def bits_behind_preamble(self, random: np.random.Generator) -> ByteArray:
        """Those that an estimator has to bear: none, if they cannot reach it."""
        if self.data_reaches_preamble:
            return self.random_bits(random)
        return np.zeros((self.streams, 0), np.uint8)

    def noise_variance(self, snr_db: float) -> float:
        return self.signal_power / 10 ** (snr_db / 10)

    def send(self, cells: RealArray, random: np.random.Generator) -> Trial:
        """Through the channel that `air.start` has drawn. All SNRs share the result."""
        sent = self.transmit(cells)
        heard, truth = self.air.carry(sent, sent.shape[1] + self.extra_samples)
        return Trial(sent, heard, truth, unit_noise(random, heard))

    def transmit(self, data: RealArray) -> ComplexArray:
        """A burst [antenna, sample] with these cells [stream, cell]."""
        raise NotImplementedError

    def estimated_truth(self, truth: Truth) -> ComplexArray:
        """What the estimator aims at: [subcarrier, rx, tx], or that for each symbol of the data."""
        return truth.response(self.training_time)

    def squared_error(
        self, samples: ComplexArray, noise_variance: float, true_response: ComplexArray
    ) -> float:
        """Of the estimate, summed over the active subcarriers and all links."""
        raise NotImplementedError

    def true_responses(self, truth: Truth) -> ComplexArray:
        """[symbol, subcarrier, rx, tx], with one symbol for all if the channel stands still."""
        raise NotImplementedError

    def receive(
        self, samples: ComplexArray, noise_variance: float, true_responses: ComplexArray | None
    ) -> tuple[RealArray, RealArray]:
        """The cells [stream, cell] and their variances. It estimates the channel, unless given."""
        raise NotImplementedError

    def llrs(
        self, samples: ComplexArray, noise_variance: float, true_responses: ComplexArray | None
    ) -> RealArray:
        """[stream, bit], from what the method itself knows of its errors."""
        cells, variances = self.receive(samples, noise_variance, true_responses)
        whole = np.s_[:, : self.cells // 2 * 2]
        if not (variances[whole] >= 0).all():
            raise ValueError("its equalizer's variance is NaN or negative, and so gives no LLRs")
        return self.modulation.llrs(cells[whole], variances[whole])

    def _told(self, noise_variance: float) -> float | None:
        return noise_variance if self.scenario.known_noise else None

    def _error_of(self, response: ComplexArray, true_response: ComplexArray) -> float:
        error = (response - true_response).take(self.bank.active, axis=-3)
        return float(np.vdot(error, error).real)


def _own_precoding(method: Method, options: Options) -> dict[str, Any]:
    """A method's options override the scenario, so that methods can differ in it.

    An option of the same name that a user's own part has is that part's alone.
    """
    parts = [loaded(getattr(method, name)) for name in PARTS]
    taken = [name for part in parts if callable(part) for name in _checks.option_names(part)]
    return options.written([name for name in PRECODING_SETTINGS if name not in taken])
