"""A frame format as fields of SigMF metadata, so that a recording explains itself."""

from collections.abc import Mapping
from typing import Any

from .. import _checks
from .._framing.frame_format import FrameFormat, format_arguments
from .._waveform.prototypes import PROTOTYPES
from .._waveform.waveform import Waveform, waveform_arguments
from .formats import FRAME_VERSIONS


def describe(frame_format: FrameFormat, version: int) -> dict[str, Any]:
    return {
        "oqam:format_version": version,
        "oqam:waveform": waveform_arguments(frame_format.waveform),
        "oqam:frame": format_arguments(frame_format),
    }


def described_format(fields: Mapping[str, Any]) -> FrameFormat | None:
    if not any(key.startswith("oqam:") for key in fields):
        return None
    version = fields.get("oqam:format_version")
    if version not in list(FRAME_VERSIONS):
        raise _checks.refuse(
            "oqam:format_version", version, "1 or 2; a later one needs a later gr-oqam"
        )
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
