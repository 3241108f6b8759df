"""What a version of the frame decides on the Python side. Its coder decides the rest."""

from collections.abc import Callable
from dataclasses import dataclass

from ... import _native
from ..._arrays import ComplexArray
from ..._framing.plan import FramePlan
from ..._framing.sequences import known_signs

_SEQUENCE_LENGTH = 32_749  # a prime, so that no symbol size falls into step with it


@dataclass(frozen=True)
class FrameVersion:
    number: int
    code_rates: tuple[str, ...]
    has_sender: bool
    """Whether its header has the sender's number."""
    sync_symbols: Callable[[FramePlan], int]
    """A multiple of 4, so that the preamble has the phases that it has at symbol 0."""
    sync_tones: Callable[[FramePlan], ComplexArray]
    """[antenna, subcarrier], on even subcarriers alone."""
    cut: Callable[[FramePlan], int]
    """Samples of ramp that are left off each end of a burst."""
    make_coder: Callable[[FramePlan], _native.FrameCoder]
    """From the plan whose preamble is the sync field and the preamble together."""


def frame_design(training: FramePlan, cut: int = 0, taper: int = 0) -> _native.FrameDesign:
    """With the scrambler and the pilots' signs, which all versions share."""
    bank = training.bank
    return _native.FrameDesign(
        subcarriers=bank.subcarriers,
        tx_antennas=training.tx_antennas,
        taps=bank.taps,
        active=bank.frequencies % bank.subcarriers,
        training=training.preamble.grid,
        scrambler=known_signs("scrambler", _SEQUENCE_LENGTH),
        pilot_signs=known_signs("pilots", _SEQUENCE_LENGTH),
        cut=cut,
        taper=taper,
    )
