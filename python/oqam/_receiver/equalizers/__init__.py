"""The equalisers by name. Each is made from (frame_format, *, options)."""

from collections.abc import Callable, Mapping
from typing import Any

from ..._framing.frame_format import FrameFormat
from ..equalizer import EqualizationStep, Equalizer, UsersEqualizer
from ..methods import MethodKind
from . import frequency_spreading, multi_tap, one_tap

EQUALIZERS: dict[str, Callable[..., Equalizer]] = {
    "mmse": one_tap.MmseEqualizer,
    "zf": one_tap.ZeroForcingEqualizer,
    "multi-tap": multi_tap.MultiTapEqualizer,
    "frequency-spreading": frequency_spreading.FrequencySpreadingEqualizer,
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
    if isinstance(made, EqualizationStep) and made.was_made_for(frame_format):
        return made
    return UsersEqualizer(frame_format, made)
