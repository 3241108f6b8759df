"""A frame format as fields of SigMF metadata, so that a recording explains itself."""

from collections.abc import Mapping
from typing import Any

from .. import _checks, _native
from .._framing.frame_format import FrameFormat
from .._waveform.prototypes import PROTOTYPES
from .._waveform.waveform import Waveform


def describe(frame_format: FrameFormat) -> dict[str, Any]:
    return {
        "oqam:format_version": _native.FORMAT_VERSION,
        "oqam:waveform": frame_format.waveform._arguments(),
        "oqam:frame": frame_format._arguments(),
    }


def described_format(fields: Mapping[str, Any]) -> FrameFormat | None:
    if not any(key.startswith("oqam:") for key in fields):
        return None
    version = fields.get("oqam:format_version")
    if version != _native.FORMAT_VERSION:
        raise _checks.refuse("oqam:format_version", version, "1; a later one needs a later gr-oqam")
    waveform, frame = fields.get("oqam:waveform"), fields.get("oqam:frame")
    if not isinstance(waveform, dict) or not isinstance(frame, dict):
        raise ValueError("oqam:waveform and oqam:frame must both be objects")
    # Any other text would be taken for the name of a file to read.
    if isinstance(waveform.get("prototype"), str):
        _checks.choice("prototype", waveform["prototype"], PROTOTYPES)
    try:
        return FrameFormat(Waveform(**waveform), **frame)
    except TypeError as error:
        raise ValueError(f"the format in the metadata is not valid: {error}") from None
