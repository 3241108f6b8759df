"""mmse-2d: the channel at every cell, from scattered pilots (Nissel, Ademaj and Rupp, 2018)."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import scipy.ndimage
from numpy.typing import ArrayLike

from ...._arrays import ComplexArray, RealArray, by_antenna, finite
from ...._channel_state.estimate import MovingEstimate, Noise
from ...._equalization.deciding import Deciding
from ...._equalization.equalizers.one_tap import equalize_cells
from ...._framing.frame_format import FrameFormat
from ...._framing.layout import Layout
from ...._framing.modulation import Modulation
from ...._framing.precoding.pilot_pattern import ScatteredPilots
from ...estimator import EstimationStep
from ..iam import IamEstimator
from .follower import ChannelFollower

_SIZES_KEPT = 8


class ScatteredEstimator(EstimationStep, Deciding):
    """It needs the whole frame, and takes only the level of the noise from the preamble.

    modulation: of the data, for `iterations`. ChannelFollower has the other options.
    """

    def __init__(
        self,
        frame_format: FrameFormat,
        *,
        channel_length: int | None = None,
        first_tap: int = 0,
        tap_powers: ArrayLike | None = None,
        max_doppler: float | None = None,
        iterations: int = 0,
        modulation: str | None = None,
    ) -> None:
        super().__init__(frame_format)
        if not isinstance(self._plan.precoder, ScatteredPilots):
            raise ValueError(
                "the estimator mmse-2d reads scattered pilots, and this format has none; give it "
                "pilots=coded or pilots=auxiliary"
            )
        self._pilots = self._plan.precoder
        self._follower = ChannelFollower(
            self._pilots.pattern,
            channel_length=channel_length,
            first_tap=first_tap,
            tap_powers=tap_powers,
            max_doppler=max_doppler,
            iterations=iterations,
        )
        self.set_modulation(modulation)
        self._of_preamble = IamEstimator(frame_format)

    def estimate(
        self, samples: ArrayLike, noise_variance: ArrayLike | None = None
    ) -> MovingEstimate:
        """`samples` is [rx, sample], and holds one whole frame."""
        rows = finite(by_antenna("samples", samples))
        restored = self._plan.restore(rows)
        layout = Layout.within(self._plan, self._bank.symbols_in(restored.shape[1]))
        if noise_variance is None:
            noise = Noise(self._of_preamble.estimate(rows).noise_variance, None)
        else:
            noise = Noise.given(noise_variance, self._bank, len(rows))
        modulation = self._needed_modulation("iterations") if self._follower.iterations else None
        frame = _OqamFrame(layout, self._pilots, restored, modulation)
        estimate = self._follower.follow(frame, noise.mean)
        at_preamble = estimate.responses[round(layout.training_times[0])]
        return replace(estimate, response=at_preamble, noise=noise.by_subcarrier)


class _OqamFrame:
    def __init__(
        self,
        layout: Layout,
        pilots: ScatteredPilots,
        samples: ComplexArray,
        modulation: Modulation | None,
    ) -> None:
        self._layout, self._pilots, self._modulation = layout, pilots, modulation
        self._bank = layout.plan.bank
        self.grid = self.analyze(samples)
        self.period, self.first_centre = self._bank.hop, (len(self._bank.taps) - 1) / 2
        (self._run,) = layout.runs_with_data()
        symbols, subcarriers = pilots.pattern.cells(layout.data_symbols)
        self.pilot_cells = symbols + self._run.start, subcarriers
        self.pilot_values = _without_data(layout)[self.pilot_cells]

    def analyze(self, samples: ComplexArray) -> ComplexArray:
        return self._bank.analyze(samples)

    def guess_sent(self, estimate: MovingEstimate) -> tuple[ComplexArray, RealArray]:
        assert self._modulation
        layout = self._layout
        equalized = equalize_cells(estimate.cleaned(self.grid), estimate.responses, estimate)
        means, doubts = self._modulation.posterior(
            *layout.data_of(equalized.grid, equalized.variance)
        )
        own = np.zeros(self.grid.shape[1:])
        own[self._run][self._pilots.holds_value(layout.data_symbols)] = doubts[0]
        # A cell's imaginary part comes from its neighbours.
        doubt = own + scipy.ndimage.uniform_filter(own, 3, mode=["constant", "wrap"]).clip(0)
        return _samples_of(layout, means), doubt


def _samples_of(layout: Layout, data: RealArray) -> ComplexArray:
    plan = layout.plan
    return plan.restore(plan.shorten(plan.bank.synthesize(layout.assemble(data))))[0]


@lru_cache(maxsize=_SIZES_KEPT)
def _without_data(layout: Layout) -> ComplexArray:
    """The grid of the preamble and the pilots, which leak a little into each other."""
    return layout.plan.bank.analyze(_samples_of(layout, np.zeros((1, layout.capacity))))
