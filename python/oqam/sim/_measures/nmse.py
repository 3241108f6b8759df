"""NMSE: the mean over trials of |H - estimate|^2 / |H|^2, on the active subcarriers.

The pooled NMSE is the ratio of the two means instead, which converges in flat fading too.
"""

from collections.abc import Sequence

import numpy as np

from ..._arrays import RealArray, decibels, power
from .._engine.tally import Tally
from .._scenario.effects import idle
from .._scenario.method import Method
from .._scenario.scenario import Scenario
from .._scenario.settings import AIR, ESTIMATION, FRAME, PRECODING, SENDER
from .._systems import system_for
from .._systems.options import Options
from .intervals import mean_interval, ratio_interval
from .measure import Measure, Row


class EstimationError(Measure):
    settings = (*SENDER, *FRAME, *PRECODING, *AIR, *ESTIMATION)
    usual_methods = ("iam-r", "iam-c", "e-iam-c", "cp-ofdm")
    usual_snrs_db = range(0, 41, 5)
    usual_power = "output"
    uses_paper_waveform = True

    def __init__(self, scenario: Scenario, method: Method, options: Options) -> None:
        system = self._system = system_for(scenario, method, options)
        if system.is_told_channel:
            raise ValueError("the estimator perfect has no meaning for nmse")
        system.design_estimator()
        self.overhead, self.ran = system.overhead, {"estimator": system.estimator}
        self.idle = system.idle | idle(["equalizer"], "on nmse")

    def tally(self, seed: int, trials: range, snrs_db: Sequence[float]) -> list[Tally]:
        errors, energy = map(
            np.array, zip(*(self._errors(seed, each, snrs_db) for each in trials), strict=True)
        )
        return [
            Tally.of(
                {"nmse": error / energy, "error": error, "energy": energy}, product=error * energy
            )
            for error in errors.T
        ]

    def _errors(self, seed: int, trial: int, snrs_db: Sequence[float]) -> tuple[RealArray, float]:
        """|H - estimate|^2 at each SNR, and |H|^2."""
        system, air = self._system, self._system.air
        random = air.start(seed, trial)
        data = system.modulation.to_cells(system.bits_behind_preamble(random))
        sent, heard, truth, noise = system.send(data, random)
        response = system.estimated_truth(truth)
        energy = float(power(response.take(system.bank.active, axis=-3)).sum())
        variances = np.array([system.noise_variance(snr_db) for snr_db in snrs_db])
        if system.bound:
            return system.bound.errors(sent, truth.taps(system.training_time), variances), energy
        errors = [
            system.squared_error(air.receive(heard, noise, each), each, response)
            for each in variances.tolist()
        ]
        return np.array(errors), energy

    @staticmethod
    def rows(tally: Tally, scenario: Scenario) -> list[Row]:
        ratios, error, energy = map(tally.draws, ("nmse", "error", "energy"))
        pooled = ratio_interval(error, energy, float(tally.sums["product"]))
        values = [ratios.mean, *mean_interval(ratios), error.total / energy.total, *pooled]
        names = [
            f"{stem}{end}_db" for stem in ("nmse", "pooled_nmse") for end in ("", "_low", "_high")
        ]
        return [dict(zip(names, decibels(np.array(values)).tolist(), strict=True))]
