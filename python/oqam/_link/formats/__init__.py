"""The versions of the frame. docs/frame-format.md specifies what each puts on air."""

from ... import _checks
from .format_1 import FORMAT_1
from .format_2 import FORMAT_2
from .version import FrameVersion

FRAME_VERSIONS = {version.number: version for version in (FORMAT_1, FORMAT_2)}
DEFAULT_VERSION = 2


def version_numbered(number: int) -> FrameVersion:
    return FRAME_VERSIONS[_checks.integer("frame_version", number, 1, len(FRAME_VERSIONS))]


__all__ = ["DEFAULT_VERSION", "FRAME_VERSIONS", "FrameVersion", "version_numbered"]
