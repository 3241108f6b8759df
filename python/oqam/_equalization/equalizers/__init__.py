"""The equalisers by name. Each is made from (frame_format, *, options)."""

from collections.abc import Callable, Mapping
from typing import Any

from ..._framing.frame_format import FrameFormat, plan_of
from ..._methods import MethodKind
from ..equalizer import EqualizationStep, Equalizer, UsersEqualizer
from . import doppler, frequency_spreading, maximum_likelihood, multi_tap, one_tap

EQUALIZERS: dict[str, Callable[..., Equalizer]] = {
    "mmse": one_tap.MmseEqualizer,
    "zf": one_tap.ZeroForcingEqualizer,
    "multi-tap": multi_tap.MultiTapEqualizer,
    "frequency-spreading": frequency_spreading.FrequencySpreadingEqualizer,
    "doppler": doppler.DopplerEqualizer,
    "ml": maximum_likelihood.MaximumLikelihoodDetector,
}
EQUALIZER = MethodKind("equalizer", "equalize", EQUALIZERS)


def make_equalizer(name: Any, frame_format: FrameFormat, **options: Any) -> Equalizer:
    """An equaliser for frames of this format, with its options by keyword.

    name: a name from the table, your own class (called with the format and the options), or an
        object that has `equalize` already.
    """
    equalizer: Equalizer = EQUALIZER.build(name, frame_format, options)
    return equalizer


def equalization_step(
    method: Any, frame_format: FrameFormat, options: Mapping[str, Any]
) -> EqualizationStep:
    """Any equaliser that make_equalizer takes, behind the one interface."""
    made = make_equalizer(method, frame_format, **options)
    step = (
        made
        if isinstance(made, EqualizationStep) and made.was_made_for(frame_format)
        else UsersEqualizer(frame_format, made)
    )
    if plan_of(frame_format).is_alamouti and step.needs_samples:
        raise ValueError(
            "mimo=alamouti has its own combiner, with one tap, so its equalizer must be mmse, zf "
            "or ml. They all stand for it"
        )
    return step
