"""The impulse response by generalised least squares, with no flat-subchannel assumption."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from ... import _checks, _native
from ..._arrays import ComplexArray, padded, power
from ..._framing.frame_format import FrameFormat, midamble_format, plan_of
from ..._framing.modulation import MODULATIONS, modulation_name
from ..estimate import ChannelEstimate
from ..estimator import PreambleEstimator, fits_any_training
from .data_feedback import DataFeedback
from .early_paths import EarlyPaths
from .signal_model import SignalModel
from .tap_fit import LmmseEstimator
from .tap_search import TapDesigner
from .tap_window import NOISE_LEVELS, TapWindow, expected_power

_USUAL_MARGIN = 24
_FEEDBACK_ROUNDS = 2
# With no channel_length, the prior expects the channel's power in this many taps.
_SPARSE_PATHS = 4
# Larger designs would take too much memory to keep.
_MOST_SHARED_TAPS = 128


@fits_any_training
def make_exact(
    frame_format: FrameFormat,
    *,
    channel_length: int | None = None,
    first_tap: int = 0,
    margin: int | None = None,
    feedback: str | None = None,
) -> PreambleEstimator:
    """The `exact` estimator.

    channel_length, first_tap: the taps that are always fitted. With no length it searches a
        quarter of M (at least 128 taps, at most M/2), and keeps those that stand out. The search
        moves to paths that are up to M/4 samples early.
    margin: taps on each side that join in if they stand out, for timing errors and fractional
        delays. With 0 and a channel_length, the estimator is linear.
    feedback: the data's modulation. It then decides the data and subtracts it.
    """
    plan = plan_of(frame_format)
    if channel_length is None:
        # A sparse preamble is made for so many taps. A wider search would find their aliases.
        channel_length = plan.designed_taps
    if plan.carrying:
        if feedback:
            raise _checks.refuse("feedback", feedback, "None for a preamble that carries data")
        # Its data cancels at the pilots and nowhere else, so they are all there is to fit.
        return LmmseEstimator(frame_format, channel_length=channel_length, first_tap=first_tap)
    return ExactEstimator(frame_format, channel_length, first_tap, margin, feedback)


class ExactEstimator(PreambleEstimator):
    def __init__(
        self,
        frame_format: FrameFormat,
        channel_length: int | None,
        first_tap: int,
        margin: int | None,
        feedback: str | None,
        after_data: bool = False,
    ) -> None:
        super().__init__(frame_format)
        self._arguments = channel_length, first_tap, margin
        self._after_data = after_data
        size = self._bank.subcarriers
        searched = max(size // 4, min(size // 2, 128))
        given = TapWindow.checked(
            self._plan, first_tap, searched if channel_length is None else channel_length
        )
        room = (size - given.length) // 2
        if margin is None:
            margin = min(_USUAL_MARGIN, size // 8, room)
        margin = _checks.integer("margin", margin, 0, room)
        window = replace(given, first=given.first - margin, length=given.length + 2 * margin)
        in_core = np.isin(window.delays, given.delays) & (channel_length is not None)
        self._core = np.tile(in_core, given.antennas)
        prior_taps = _SPARSE_PATHS if channel_length is None else given.length

        spread = range(given.first, given.first + given.length)
        self._model = SignalModel(self._plan, window, spread, after_data)
        self._training_power = expected_power(self._plan, self._model.span)
        in_band = window.mean_over(self._bank.mask)
        self._designer = TapDesigner(self._model, self._core, prior_taps, in_band)
        self._search = _native.SearchingEstimator(
            correlator=self._model.correlator,
            noise_levels=NOISE_LEVELS.tolist(),
            training_power=self._training_power,
            design=self._designer.search,
        )
        self.span = self._model.span
        self._margin = margin
        is_free = channel_length is None and first_tap == 0 and margin > 0
        is_free = is_free and EarlyPaths.suits(self._plan)
        self._early_paths = EarlyPaths(self._plan) if is_free else None
        self._feedback = None
        if feedback is not None:
            modulation = MODULATIONS[modulation_name(feedback, "feedback")]
            self._feedback = DataFeedback(frame_format, modulation)
            self.span += len(self._bank.taps)

    @property
    def centre(self) -> float:
        energy = power(self._plan.training).sum(axis=0)
        return float(np.average(np.arange(len(energy)), weights=energy))

    def kernel(self) -> _native.ChannelEstimator | None:
        if self._feedback or not self._core.all():
            return None
        is_shared = not self._after_data and len(self._core) <= _MOST_SHARED_TAPS
        levels = _shared_levels(self._format, *self._arguments) if is_shared else {}
        designer = self._designer

        def design(index: int) -> _native.TapLevel:
            if index not in levels:
                levels[index] = designer.linear_level(NOISE_LEVELS[index])
            return levels[index] if is_shared else levels.pop(index)

        return _native.TapEstimator(
            correlator=self._model.correlator,
            noise_levels=NOISE_LEVELS.tolist(),
            design=design,
            training_power=self._training_power,
        )

    def stage_kernel(self) -> _native.ChannelEstimator | None:
        return None if self._feedback else self._search

    def _estimate(self, samples: ComplexArray, noise_variance: float) -> tuple[ComplexArray, float]:
        lead = self._early_paths.lead(samples) if self._early_paths else 0
        # The rest of the margin is for weak paths that come earlier still.
        if lead <= self._margin // 2:
            return self._fit(samples, noise_variance)
        response, error_variance = self._fit(padded(samples, lead, self.span), noise_variance)
        size = self._bank.subcarriers
        advance = np.exp(2j * np.pi * lead * np.arange(size) / size)
        return response * advance[:, None, None], error_variance

    def _fit(self, samples: ComplexArray, noise_variance: float) -> tuple[ComplexArray, float]:
        head = samples[:, : self._model.span]
        gain, noise_variance = self._search.measure(head, noise_variance)
        response, error_variance = self._search.fit(head, gain, gain, noise_variance)
        if not self._feedback:
            return response, error_variance
        for _ in range(_FEEDBACK_ROUNDS):
            estimate = ChannelEstimate(response, error_variance, noise_variance)
            data, doubt = self._feedback.expected_data(samples, estimate, self._model.span)
            data_left = doubt + error_variance
            response, error_variance = self._search.fit(
                head - data, gain, data_left, noise_variance
            )
        return response, error_variance

    @cached_property
    def _for_midambles(self) -> PreambleEstimator:
        return ExactEstimator(
            midamble_format(self._format), *self._arguments, feedback=None, after_data=True
        )


@lru_cache(maxsize=32)
def _shared_levels(
    frame_format: FrameFormat, channel_length: int | None, first_tap: int, margin: int | None
) -> dict[int, _native.TapLevel]:
    """Those designed so far, for all receivers with these settings."""
    return {}
