"""The estimators by name. Each is made from (frame_format, *, options)."""

from collections.abc import Callable
from typing import Any

from ... import _checks
from ..._framing.frame_format import FrameFormat
from ..estimate import Estimator
from ..methods import build
from . import exact, iam, iterative, pop, tap_fit

ESTIMATORS: dict[str, Callable[..., Estimator]] = {
    "exact": exact.make_exact,
    "iam": iam.IamEstimator,
    "smooth": tap_fit.SmoothingEstimator,
    "lmmse": tap_fit.LmmseEstimator,
    "sparse": tap_fit.SparseEstimator,
    "pop": pop.PopEstimator,
    "hu": iterative.HuEstimator,
    "du": iterative.DuEstimator,
}


def make_estimator(name: Any, frame_format: FrameFormat, **options: Any) -> Estimator:
    """A channel estimator for frames of this format, with its options by keyword.

    name: a name from the table, None for the preamble's usual one, your own class (called with
        the format and the options), or an object that has `estimate` already.
    """
    _checks.instance("frame_format", frame_format, FrameFormat)
    method = frame_format._preamble.estimator if name is None else name
    estimator: Estimator = build("estimator", "estimate", method, ESTIMATORS, frame_format, options)
    return estimator
