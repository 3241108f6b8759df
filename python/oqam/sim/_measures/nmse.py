"""NMSE: the mean over trials of |H - estimate|^2 / |H|^2, on the active subcarriers."""

from collections.abc import Sequence

import numpy as np

from ..._arrays import decibels, power
from .._air import unit_noise
from .._intervals import mean_interval
from .._method import Method
from .._scenario import Scenario
from .._settings import AIR, ESTIMATION, FRAME, PRECODING, SENDER
from .._systems import system_for
from .._systems.options import Options
from .._systems.system import Reception
from .._tally import Tally
from .measure import Measure, Row


class EstimationError(Measure):
    settings = (*SENDER, *FRAME, *PRECODING, *AIR, *ESTIMATION)
    usual_methods = ("iam-r", "iam-c", "e-iam-c", "cp-ofdm")
    usual_snrs_db = range(0, 41, 5)
    usual_power = "output"
    uses_paper_waveform = True

    def __init__(self, scenario: Scenario, method: Method, options: Options) -> None:
        self._system = system_for(scenario, method, options)
        if self._system.oracle == "perfect":
            raise ValueError("the estimator perfect has no meaning for nmse")
        self.overhead = self._system.overhead

    def tally(self, seed: int, trials: range, snrs_db: Sequence[float]) -> list[Tally]:
        errors = np.array([self._errors(seed, trial, snrs_db) for trial in trials])
        return [Tally.of({"nmse": column}) for column in errors.T]

    def _errors(self, seed: int, trial: int, snrs_db: Sequence[float]) -> list[float]:
        system, air = self._system, self._system.air
        random = air.start(seed, trial)
        data = np.zeros((system.scenario.tx_antennas, 0))
        if system.data_reaches_preamble:
            data = system.modulation.to_cells(system.random_bits(random))
        sent = system.transmit(data)
        heard, truth = air.carry(sent, sent.shape[1] + system.extra_samples)
        noise = unit_noise(random, heard)
        response = system.estimated_truth(truth)
        energy = power(response.take(system.bank.active, axis=-3)).sum()

        errors = []
        for snr_db in snrs_db:
            variance = system.signal_power / 10 ** (snr_db / 10)
            reception = Reception(air.receive(heard, noise, variance), variance)
            errors.append(system.squared_error(reception, response) / energy)
        return errors

    @staticmethod
    def rows(tally: Tally, scenario: Scenario) -> list[Row]:
        draws = tally.draws("nmse")
        mean, low, high = decibels([draws.mean, *mean_interval(draws)]).tolist()
        return [{"nmse_db": mean, "nmse_low_db": low, "nmse_high_db": high}]
