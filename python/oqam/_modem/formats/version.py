"""What a version of the frame decides on the Python side. Its coder decides the rest."""

from collections.abc import Callable
from dataclasses import dataclass

from ... import _native
from ..._arrays import ComplexArray
from ..._framing.plan import FramePlan


@dataclass(frozen=True)
class FrameVersion:
    number: int
    code_rates: tuple[str, ...]
    sync_symbols: Callable[[FramePlan], int]
    """A multiple of 4, so that the preamble has the phases that it has at symbol 0."""
    sync_tones: Callable[[FramePlan], ComplexArray]
    """[antenna, subcarrier], on even subcarriers alone."""
    make_coder: Callable[[FramePlan], _native.FrameCoder]
    """From the plan whose preamble is the sync field and the preamble together."""
