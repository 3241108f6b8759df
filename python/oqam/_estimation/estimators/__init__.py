"""The estimators by name. Each is made from (frame_format, *, options)."""

from collections.abc import Callable, Mapping
from functools import singledispatch
from typing import Any

from ..._framing.frame_format import FrameFormat, plan_of
from ..._framing.precoding.pilot_pattern import ScatteredPilots
from ..._methods import MethodKind
from ..estimator import EstimationStep, Estimator, UsersEstimator
from . import exact, iam, iterative, pop, scattered, tap_fit

ESTIMATORS: dict[str, Callable[..., Estimator]] = {
    "exact": exact.make_exact,
    "iam": iam.IamEstimator,
    "smooth": tap_fit.SmoothingEstimator,
    "lmmse": tap_fit.LmmseEstimator,
    "sparse": tap_fit.SparseEstimator,
    "pop": pop.PopEstimator,
    "hu": iterative.HuEstimator,
    "du": iterative.DuEstimator,
    "mmse-2d": scattered.ScatteredEstimator,
}
ESTIMATOR = MethodKind("estimator", "estimate", ESTIMATORS)


@singledispatch
def estimators_of(frame_format: object) -> MethodKind:
    """What the names stand for. The OFDM baselines have their own."""
    return ESTIMATOR


def make_estimator(name: Any, frame_format: FrameFormat, **options: Any) -> Estimator:
    """A channel estimator for frames of this format, with its options by keyword.

    name: a name from the table, None for the format's usual one, your own class (called with
        the format and the options), or an object that has `estimate` already.
    """
    method = chosen_estimator(name, frame_format)
    estimator: Estimator = estimators_of(frame_format).build(method, frame_format, options)
    return estimator


def chosen_estimator(method: Any, frame_format: FrameFormat) -> Any:
    if method is not None:
        return method
    plan = plan_of(frame_format)
    return "mmse-2d" if isinstance(plan.precoder, ScatteredPilots) else plan.preamble.estimator


def estimation_step(
    method: Any, frame_format: FrameFormat, options: Mapping[str, Any]
) -> EstimationStep:
    """Any estimator that make_estimator takes, behind the one interface."""
    made = make_estimator(method, frame_format, **options)
    if isinstance(made, EstimationStep) and made.was_made_for(frame_format):
        return made
    return UsersEstimator(frame_format, made)


def with_channel_length(
    method: Any, frame_format: FrameFormat, length: int | None
) -> dict[str, Any]:
    """That option, if this estimator has it: a block keeps it while its estimator changes."""
    return ESTIMATOR.accepted(
        chosen_estimator(method, frame_format), {"channel_length": length or None}
    )
