"""Pairs of pilots."""

import numpy as np

from ..._waveform.waveform import Waveform
from ..preamble import Preamble


def pairs_of_pilots(waveform: Waveform, tx_antennas: int) -> Preamble:
    """Alternating signs and then a silent symbol, from one antenna after another."""
    grid = np.zeros((tx_antennas, 2 * tx_antennas, waveform.subcarriers))
    for antenna in range(tx_antennas):
        grid[antenna, 2 * antenna] = np.resize([1, -1], waveform.subcarriers)
    return Preamble(grid, pilot_symbols=range(2 * tx_antennas), estimator="pop")
