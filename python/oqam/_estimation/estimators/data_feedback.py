"""Decides the data after a preamble, so that an estimator can subtract it."""

import numpy as np

from ..._arrays import ComplexArray, power
from ..._channel_state.estimate import ChannelEstimate
from ..._channel_state.responses import through
from ..._equalization.burst import Burst
from ..._equalization.equalizers.multi_tap import MultiTapEqualizer
from ..._framing.frame_format import FrameFormat, plan_of
from ..._framing.layout import Layout
from ..._framing.modulation import Modulation

# A symbol whose cells have less than this mean power lies past the end of a short frame.
_LEAST_DATA_POWER = 0.3


class DataFeedback:
    def __init__(self, frame_format: FrameFormat, modulation: Modulation) -> None:
        self._plan = plan_of(frame_format)
        self._plan.check_not_precoded("feedback")
        self._modulation = modulation
        self._equalizer = MultiTapEqualizer(frame_format)

    def expected_data(
        self, samples: ComplexArray, estimate: ChannelEstimate, length: int
    ) -> tuple[ComplexArray, float]:
        """The data's share of the first `length` samples, and the power of what is in doubt."""
        bank = self._plan.bank
        burst = Burst(bank, samples)
        equalized = self._equalizer.detect(burst, range(burst.symbols), estimate)
        cells = equalized.grid.real.copy()
        layout = Layout(self._plan, burst.symbols)
        layout.remove_training(cells)
        mean, doubt = self._modulation.posterior(
            cells, np.broadcast_to(equalized.variance, cells.shape)
        )

        holds_data = np.isin(np.arange(burst.symbols), np.r_[tuple(layout.data_runs())])
        symbol_power = np.minimum(cells**2, 1).mean(axis=(0, 2), where=bank.mask)
        is_data = (holds_data & (symbol_power > _LEAST_DATA_POWER))[:, None] & bank.mask

        gains = power(estimate.response).mean(axis=1).T[:, None, :]
        doubtful_power = np.sum(doubt * gains * is_data) / max(1, is_data.sum() * len(cells))
        received = through(estimate.response, bank.synthesize(mean * is_data), length)
        return received, float(doubtful_power) + 1e-30
