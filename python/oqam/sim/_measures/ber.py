"""Uncoded bit and symbol errors, and the error vector magnitude (EVM)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import decibels
from ..._equalization.equalized import check_separable
from .._engine.tally import Tally
from .._scenario.method import Method
from .._scenario.scenario import Scenario
from .._systems import system_for
from .._systems.options import Options
from .._systems.paths import paths_of
from .._systems.system import System
from .intervals import mean_interval
from .measure import Measure, Row
from .nmse import EstimationError

# The errors that end a point must come from so many frames, or one deep fade would end it.
_LEAST_FRAMES = 50


class _Frame(NamedTuple):
    bit_errors: int
    symbol_error_rate: float
    squared_error: float


class BitErrors(Measure):
    settings = EstimationError.settings
    usual_methods = EstimationError.usual_methods
    usual_snrs_db = EstimationError.usual_snrs_db
    uses_paper_waveform = True
    counts_errors = True

    def __init__(self, scenario: Scenario, method: Method, options: Options) -> None:
        system = self._system = system_for(scenario, method, options)
        prepare_receiver(system, "ber")
        self._bits = system.bits
        if not self._bits:
            raise ValueError("its frames hold no data to count errors in")
        self.overhead, self.idle = system.overhead, system.idle
        self.ran = {"estimator": system.estimator, "equalizer": system.equalizer}

    def tally(self, seed: int, trials: range, snrs_db: Sequence[float]) -> list[Tally]:
        by_trial = [self._frames(seed, trial, snrs_db) for trial in trials]
        return [self._tally_of(frames) for frames in zip(*by_trial, strict=True)]

    def _frames(self, seed: int, trial: int, snrs_db: Sequence[float]) -> list[_Frame]:
        system, air, modulation = self._system, self._system.air, self._system.modulation
        random = air.start(seed, trial)
        bits = system.random_bits(random)
        data = modulation.to_cells(bits)
        _, heard, truth, noise = system.send(data, random)
        responses = system.true_responses(truth) if system.is_told_channel else None

        frames = []
        for snr_db in snrs_db:
            variance = system.noise_variance(snr_db)
            samples = air.receive(heard, noise, variance)
            received = system.receive(samples, variance, responses)[0][:, : data.shape[1]]
            wrong = modulation.to_bits(received) != bits
            symbol_error_rate = wrong.reshape(-1, modulation.bits_per_symbol).any(axis=1).mean()
            squared_error = np.mean((received - data) ** 2, dtype=float)
            frames.append(_Frame(int(wrong.sum()), symbol_error_rate, float(squared_error)))
        return frames

    def _tally_of(self, frames: Sequence[_Frame]) -> Tally:
        errors, symbol_error_rates, squared_errors = np.array(frames).T
        # [frame, octave]: octave n holds the frames with 2^n to 2^(n + 1) - 1 errors.
        in_octave = np.frexp(errors)[1][:, None] == 1 + np.arange(self._bits.bit_length())
        return Tally.of(
            {"ber": errors / self._bits},
            ser=symbol_error_rates,
            squared_error=squared_errors,
            frames_by_octave=in_octave,
            errors_by_octave=in_octave * errors[:, None],
        )

    @staticmethod
    def errors_in(tally: Tally, wanted: int) -> float:
        """A frame counts for a share of `wanted` at most, so its size does not decide the end."""
        most_per_frame = max(1, -(-wanted // _LEAST_FRAMES))
        capped = most_per_frame * tally.sums["frames_by_octave"]
        return float(np.minimum(tally.sums["errors_by_octave"], capped).sum())

    @staticmethod
    def rows(tally: Tally, scenario: Scenario) -> list[Row]:
        return [
            {
                **ber_columns(tally, int(tally.sums["frames_by_octave"].sum()), scenario),
                "ser": tally.mean("ser"),
                "evm_db": float(decibels(tally.mean("squared_error"))),
                "bit_errors": int(tally.sums["errors_by_octave"].sum()),
            }
        ]


def prepare_receiver(system: System, measure: str) -> None:
    """Refuses a system that cannot receive data."""
    if system.bound:
        raise ValueError(f"the estimator {system.estimator} has no meaning for {measure}")
    system.design_estimator()
    check_separable(system.streams, system.scenario.rx_antennas)


def ber_columns(tally: Tally, frames_with_errors: int, scenario: Scenario) -> Row:
    draws = tally.draws("ber")
    if frames_with_errors:
        # In fading, a few frames with errors say little of how bad the next may be.
        unseen = min(0.5, 2 / frames_with_errors) if paths_of(scenario).is_random else 0
        low, high = map(float, mean_interval(draws, unseen))
    else:
        low, high = 0.0, 3 / tally.trials  # At most 3 in so many frames hold any error.
    return {"ber": float(draws.mean), "ber_low": low, "ber_high": min(1.0, high)}
