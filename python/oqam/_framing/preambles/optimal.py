"""The preambles of least error for their energy, among those with silent guards."""

import numpy as np

from ... import _checks
from ..._waveform.waveform import Waveform
from ..preamble import Preamble, between_guards, hadamard


def full(waveform: Waveform, tx_antennas: int) -> Preamble:
    """Pilots that are equal but for alternating signs, once the modulator's phase is included."""
    return Preamble(between_guards(np.resize([-1j, -1, 1j, 1], waveform.subcarriers)))


def sparse(waveform: Waveform, tx_antennas: int, *, channel_length: int | None = None) -> Preamble:
    """A comb of equal pilots per antenna, one tooth per tap. All antennas send on all combs."""
    size = waveform.subcarriers
    if channel_length is None:
        fitting = range(1, max(1, size // max(8, 2 * tx_antennas)) + 1)
        channel_length = max(count for count in fitting if size % count == 0)
    length = _checks.integer("channel_length", channel_length, 1, size)
    teeth = next(count for count in range(length, size + 1) if size % count == 0)
    spacing = size // teeth
    if spacing < 2 * tx_antennas:
        raise ValueError(
            f"channel_length={length}: the sparse preamble needs M/Lh >= 2 Nt, to keep a null "
            f"between pilots, but M/Lh is {size}/{teeth} and Nt is {tx_antennas}"
        )
    pilots = np.zeros((tx_antennas, size))
    for comb, signs in enumerate(hadamard(tx_antennas)):
        pilots[:, comb * (spacing // tx_antennas) :: spacing] = signs[:, None]
    return Preamble(
        between_guards(pilots), estimator="sparse", pilot_subcarriers=np.flatnonzero(pilots[0])
    )
