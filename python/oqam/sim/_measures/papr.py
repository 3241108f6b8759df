"""The distribution of the peak-to-average power ratio (PAPR) of the data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._arrays import RealArray, decibels, power
from .._engine.tally import Tally
from .._results.metrics import BLOCKS_PER_TRIAL
from .._scenario.effects import idle
from .._scenario.method import Method
from .._scenario.scenario import Scenario
from .._scenario.settings import FRAME, PRECODING, SENDER
from .._systems import system_for
from .._systems.amplifier import OVERSAMPLING
from .._systems.options import Options
from .intervals import mean_interval, share_interval
from .measure import Measure, Row

# Up to all of 16,384 subcarriers in phase.
_LEVELS_DB = np.arange(451) / 10


class SenderMeasure(Measure):
    """It has no channel, so there is none to fit a prefix to."""

    settings = (*SENDER, *FRAME, *PRECODING)

    def __init__(self, scenario: Scenario, method: Method, options: Options) -> None:
        self._system = system_for(scenario, method, options)
        self.overhead, self.ran = self._system.overhead, {}
        self.idle = self._system.idle | idle(["estimator", "equalizer"], "without a receiver")

    @classmethod
    def usual_options(cls, scenario: Scenario) -> Mapping[str, Any]:
        return {**super().usual_options(scenario), "prefix": scenario.waveform.subcarriers // 8}


class PeakPower(SenderMeasure):
    """A block is M samples, one over the subcarrier spacing. Its peak is sought between samples."""

    def __init__(self, scenario: Scenario, method: Method, options: Options) -> None:
        super().__init__(scenario, method, options)
        self.idle |= idle(["preamble_gain", "tail_method"], "on papr, which is that of the data")

    def tally(self, seed: int, trials: range, snrs_db: Sequence[float]) -> list[Tally]:
        peaks_db = np.array([self._peaks_db(seed, trial) for trial in trials])
        return [Tally.of({"ccdf": (peaks_db[..., None] > _LEVELS_DB).mean(axis=1)})]

    def _peaks_db(self, seed: int, trial: int) -> RealArray:
        system, size = self._system, self._system.bank.subcarriers
        random = system.air.start(seed, trial)
        # Interpolation rings where the signal is cut, so each end has a block to spare.
        samples = system.signal.steady(random, 1, (BLOCKS_PER_TRIAL + 2) * size)[0]
        fine = power(system.air.amplifier.wideband(samples))
        block = OVERSAMPLING * size
        blocks = fine[block : (1 + BLOCKS_PER_TRIAL) * block].reshape(-1, block)
        return decibels(blocks.max(axis=1) / blocks.mean())

    @staticmethod
    def rows(tally: Tally, scenario: Scenario) -> list[Row]:
        """Up to the first level that no block exceeds."""
        draws = tally.draws("ccdf")
        low, high = mean_interval(draws)
        _, high[draws.total == 0] = share_interval(0, tally.trials * BLOCKS_PER_TRIAL)
        columns = np.array([_LEVELS_DB, draws.mean, low, np.minimum(high, 1)]).T
        return [
            dict(zip(("papr_db", "ccdf", "ccdf_low", "ccdf_high"), row, strict=True))
            for row in columns[: np.count_nonzero(draws.total) + 1].tolist()
        ]
