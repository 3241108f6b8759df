"""The versions of the frame. docs/frame-format.md specifies what each puts on air."""

from .format_1 import FORMAT_1
from .version import FrameVersion

FRAME_VERSIONS = {version.number: version for version in (FORMAT_1,)}

__all__ = ["FORMAT_1", "FRAME_VERSIONS", "FrameVersion"]
