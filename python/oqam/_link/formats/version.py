"""What a version of the frame decides on the Python side. Its coder decides the rest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ... import _native
from ..._arrays import ComplexArray
from ..._framing.plan import FramePlan
from ..._framing.sequences import known_qpsk, known_signs

_SEQUENCE_LENGTH = 32_749  # a prime, so that no symbol size falls into step with it


@dataclass(frozen=True)
class FrameVersion:
    number: int
    code_rates: tuple[str, ...]
    has_sender: bool
    """Whether its header has the sender's number."""
    sir_margin_db: float
    """How far above Shannon's bound its code needs a prototype's SIR. That interference is bounded,
    so it takes less than noise would."""
    shannon_gap_db: float
    """How far above that bound its code still loses frames in noise."""
    sync_symbols: Callable[[FramePlan], int]
    """A multiple of 4, so that the preamble has the phases that it has at symbol 0."""
    sync_sequence: str
    sync_bonus: int
    """With one antenna, the sync field has the energy of so many more symbols."""
    cut: Callable[[FramePlan], int]
    """Samples of ramp that are left off each end of a burst."""
    make_coder: Callable[[FramePlan], _native.FrameCoder]
    """From the plan whose preamble is the sync field and the preamble together."""

    def sync_tones(self, plan: FramePlan) -> ComplexArray:
        """[antenna, subcarrier], on even subcarriers alone."""
        bank, antennas = plan.bank, plan.tx_antennas
        boost = np.sqrt(1 + self.sync_bonus / self.sync_symbols(plan)) if antennas == 1 else 1
        tones = np.zeros((antennas, bank.subcarriers), complex)
        tones[:, ::2] = known_qpsk(self.sync_sequence, antennas * bank.hop).reshape(antennas, -1)
        return np.asarray(tones * bank.mask * max(boost, plan.preamble_gain))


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
