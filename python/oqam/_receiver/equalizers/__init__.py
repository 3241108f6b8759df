"""The equalisers by name. Each is made from (frame_format, *, options)."""

from collections.abc import Callable
from typing import Any

from ... import _checks
from ..._framing.frame_format import FrameFormat
from ..equalized import Equalizer
from ..methods import build
from . import frequency_spreading, multi_tap, one_tap

EQUALIZERS: dict[str, Callable[..., Equalizer]] = {
    "mmse": one_tap.MmseEqualizer,
    "zf": one_tap.ZeroForcingEqualizer,
    "multi-tap": multi_tap.MultiTapEqualizer,
    "frequency-spreading": frequency_spreading.FrequencySpreadingEqualizer,
}


def make_equalizer(name: Any, frame_format: FrameFormat, **options: Any) -> Equalizer:
    """An equaliser for frames of this format, with its options by keyword.

    name: a name from the table, your own class (called with the format and the options), or an
        object that has `equalize` already.
    """
    _checks.instance("frame_format", frame_format, FrameFormat)
    equalizer: Equalizer = build("equalizer", "equalize", name, EQUALIZERS, frame_format, options)
    return equalizer
