"""One random frame through one random channel, and its score at each SNR."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, padded, power
from .._channel.fading import response_of
from .._framing.modulation import MODULATIONS
from ._scenario import Scenario

# The columns of a score.
VALUE, SYMBOL_ERROR_RATE, SQUARED_ERROR, BIT_ERRORS = range(4)


@dataclass(frozen=True)
class Reception:
    samples: Array
    noise_variance: float
    truths: Sequence[Array]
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
        self.channel = scenario._make_channel()
        self.channel_length = self.channel.first_tap + self.channel.taps.shape[2]
        self.modulation = MODULATIONS[scenario.modulation]

    def transmit(self, data: Array) -> Array:
        raise NotImplementedError

    def squared_error(self, reception: Reception) -> float:
        """Of the preamble's estimate, summed over the active subcarriers and all links."""
        raise NotImplementedError

    def receive(self, reception: Reception) -> Array:
        raise NotImplementedError

    def score(self, metric: str, seed: int, trial: int, snrs_db: Sequence[float]) -> Array:
        """[snr, column]. Every method and SNR of a trial meets the same channel."""
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(trial,)))
        self.channel._kernel.restart(int(random.integers(2**63)))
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

    def error_of(self, response: Array, reception: Reception) -> float:
        error = (response - reception.truths[0]).take(self.waveform.active, axis=0)
        return float(np.vdot(error, error).real)

    def _propagate(self, sent: Array) -> tuple[Array, list[Array]]:
        kernel, late = self.channel._kernel, self.scenario.timing_error
        length = sent.shape[1] + self.extra_samples
        pieces = np.split(padded(sent, 0, length + max(0, late)), self.training_times, axis=1)
        received, truths = [], []
        for piece in pieces[:-1]:
            received.append(kernel.process(piece, False))
            truths.append(
                response_of(kernel.taps(), self.channel.first_tap - late, self.waveform.subcarriers)
            )
        received.append(kernel.process(pieces[-1], True))
        return padded(np.concatenate(received, axis=1), -late, length), truths
