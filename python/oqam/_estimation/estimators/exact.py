"""The impulse response by generalised least squares, with no flat-subchannel assumption."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from ... import _checks, _native
from ..._arrays import BoolArray, ComplexArray, padded, power
from ..._channel_state.estimate import ChannelEstimate
from ..._framing.frame_format import FrameFormat, midamble_format, plan_of
from ..._framing.modulation import MODULATIONS, modulation_name
from ..estimator import PreambleEstimator, fits_any_training
from .data_feedback import DataFeedback
from .delay_profile import DelayProfileReader, advanced
from .iam import inverse_pilots, pilot_combiner
from .signal_model import SignalModel
from .tap_fit import LmmseEstimator
from .tap_search import TapDesigner
from .tap_window import NOISE_LEVELS, TapWindow, expected_power, known_length, resolved_taps

_USUAL_MARGIN = 24
_LONG_CHANNEL = 128
# How far from a path the taps of a fractional delay may reach.
_RINGING = 28
# In the ramp, a path with an echo M samples later, give or take so many, is nearly a path whose
# gain moves.
_NEARLY_M = 4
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

    channel_length, first_tap: the taps that are always fitted. With no length it searches M
        taps (at least 128), and keeps those that stand out. The search moves to paths that are up
        to M/4 samples early.
    margin: taps on each side that join in if they stand out, for timing errors and fractional
        delays. By default 24. With 0 and a channel_length, the estimator is linear.
    feedback: the data's modulation. It then decides the data and subtracts it.
    """
    plan = plan_of(frame_format)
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
        plan, size = self._plan, self._bank.subcarriers
        resolved = resolved_taps(plan)
        length = known_length(plan, channel_length)
        is_sought = length is None
        if length is None:
            length = min(resolved, max(size // 4, min(size // 2, _LONG_CHANNEL)))
        given = TapWindow.of_preamble(plan, first_tap, length)
        # Beyond what a comb of pilots resolves, a tap is nearly the alias of another.
        room = max(0, resolved - given.length) // 2
        # The prototype's envelope tells the two apart, if they are far enough from each other.
        is_wide = is_sought and 4 * resolved > size
        if margin is None:
            margin = min(_USUAL_MARGIN, size // 8, size if is_wide else room)
        margin = _checks.integer("margin", margin, 0, (size - given.length) // 2)
        window = given.widened(margin)
        likely = given.widened(min(margin, room)) if is_wide else window
        core = given if channel_length else replace(given, length=0)
        if is_wide:
            # Several antennas repeat their pilots M or more samples later, just as an echo would.
            reach = max(size, _LONG_CHANNEL) if plan.tx_antennas == 1 else size - _RINGING
            longest = replace(given, length=max(given.length, reach))
            window = longest.widened(max(margin, _RINGING))

        def among(taps: TapWindow) -> BoolArray:
            return np.tile(np.isin(window.delays, taps.delays), plan.tx_antennas)

        self._core = among(core)
        spread = range(given.first, given.first + given.length)
        self._model = SignalModel(plan, window, spread, after_data)
        self._training_power = expected_power(plan, self._model.span)
        is_past_reach = window.delays >= max(size, _LONG_CHANNEL) - _NEARLY_M
        self._designer = TapDesigner(
            self._model,
            self._core,
            among(likely),
            like_motion=np.tile(is_past_reach, plan.tx_antennas),
            prior_taps=core.length or _SPARSE_PATHS,
            in_band=core.mean_over(self._bank.mask),
            most_paths=max(size // 4, _LONG_CHANNEL) + 2 * _USUAL_MARGIN,
        )
        self._search = _native.SearchingEstimator(
            correlator=self._model.correlator,
            noise_levels=NOISE_LEVELS.tolist(),
            training_power=self._training_power,
            design=self._designer.search,
        )
        self.span = self._model.span
        self._profile = None
        if is_sought and first_tap == 0:
            self._plain = pilot_combiner(plan, inverse_pilots(plan))
            self._profile = DelayProfileReader(self._bank, plan.pilot_subcarriers)
        # A search copes with paths that are a little early. The data that they carry is, too.
        self._harmless_lead = min(margin, room) // 2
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
        if self._feedback or (self._profile and not self._harmless_lead):
            return None
        if not self._core.all():
            return self._search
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

    def _estimate(self, samples: ComplexArray, noise_variance: float) -> tuple[ComplexArray, float]:
        lead = 0
        if self._profile:
            plain, plain_error = self._plain.estimate(samples, noise_variance)
            lead = self._profile.lead(plain, plain_error)
            if self._profile.has_comb:
                lead += self._profile.faint_lead(advanced(plain, -lead), plain_error)
        if lead <= self._harmless_lead:
            return self._fit(samples, noise_variance)
        response, error_variance = self._fit(padded(samples, lead, self.span), noise_variance)
        return advanced(response, lead), error_variance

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
