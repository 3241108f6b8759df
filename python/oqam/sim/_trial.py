"""One random frame through one random channel, and its score at each SNR."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _native
from .._arrays import ComplexArray, RealArray, padded, power
from .._channel.fading import response_of, settings_of
from .._framing.modulation import MODULATIONS
from .._waveform.waveform import bank_of
from ._scenario import Scenario, channel_of

# The columns of a score.
VALUE, SYMBOL_ERROR_RATE, SQUARED_ERROR, BIT_ERRORS = range(4)


@dataclass(frozen=True)
class Reception:
    samples: ComplexArray
    noise_variance: float
    truths: Sequence[ComplexArray]
    """The true response at each of the system's training times."""


class System:
    """A transmitter and a receiver. Subclasses set these attributes and fill in the methods."""

    cells: int
    """Real data values per antenna and frame."""
    signal_power: float
    training_times: Sequence[int]
    extra_samples: int
    """How many samples beyond the frame's end the receiver gets."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.waveform = scenario.waveform
        self.bank = bank_of(scenario.waveform)
        self.channel = channel_of(scenario)
        self._fading = _native.FadingChannel(settings_of(self.channel))
        self.channel_length = self.channel.first_tap + self.channel.taps.shape[2]
        self.modulation = MODULATIONS[scenario.modulation]

    def transmit(self, data: RealArray) -> ComplexArray:
        raise NotImplementedError

    def squared_error(self, reception: Reception) -> float:
        """Of the preamble's estimate, summed over the active subcarriers and all links."""
        raise NotImplementedError

    def receive(self, reception: Reception) -> RealArray:
        raise NotImplementedError

    def score(self, metric: str, seed: int, trial: int, snrs_db: Sequence[float]) -> RealArray:
        """[snr, column]. Every method and SNR of a trial meets the same channel."""
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(trial,)))
        self._fading.restart(int(random.integers(2**63)))
        per_symbol = self.modulation.bits_per_symbol
        shape = (self.scenario.tx_antennas, self.cells // 2 * per_symbol)
        bits = random.integers(0, 2, shape, np.uint8)
        data = self.modulation.to_cells(bits)
        clean, truths = self._propagate(self.transmit(data))
        noise = random.standard_normal((len(clean), 2 * clean.shape[1]), np.float32).view(
            np.complex64
        )
        channel_energy = power(truths[0][self.waveform.active]).sum()

        scores = np.zeros((len(snrs_db), 4))
        for score, snr_db in zip(scores, snrs_db, strict=True):
            variance = self.signal_power / 10 ** (snr_db / 10)
            reception = Reception(
                clean + np.float32(np.sqrt(variance / 2)) * noise, variance, truths
            )
            if metric == "nmse":
                score[VALUE] = self.squared_error(reception) / channel_energy
                continue
            received = self.receive(reception)[:, : data.shape[1]]
            wrong = self.modulation.to_bits(received) != bits
            score[VALUE], score[BIT_ERRORS] = wrong.mean(), wrong.sum()
            score[SYMBOL_ERROR_RATE] = wrong.reshape(-1, per_symbol).any(axis=1).mean()
            score[SQUARED_ERROR] = np.mean((received - data) ** 2, dtype=float)
        return scores

    def error_of(self, response: ComplexArray, reception: Reception) -> float:
        error = (response - reception.truths[0]).take(self.waveform.active, axis=0)
        return float(np.vdot(error, error).real)

    def _propagate(self, sent: ComplexArray) -> tuple[ComplexArray, list[ComplexArray]]:
        kernel, late = self._fading, self.scenario.timing_error
        length = sent.shape[1] + self.extra_samples
        pieces = np.split(padded(sent, 0, length + max(0, late)), self.training_times, axis=1)
        received, truths = [], []
        for piece in pieces[:-1]:
            received.append(kernel.process(piece, drain=False))
            truths.append(
                response_of(kernel.taps(), self.channel.first_tap - late, self.waveform.subcarriers)
            )
        received.append(kernel.process(pieces[-1], drain=True))
        return padded(np.concatenate(received, axis=1), -late, length), truths
