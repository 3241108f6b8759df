"""A preamble with a nearly constant envelope."""

from functools import lru_cache

import numpy as np

from ..._arrays import ComplexArray, frozen
from ..._waveform.waveform import Waveform
from ..preamble import Preamble
from ..tones import flat_chirps, steady_tones


def low_papr(waveform: Waveform, tx_antennas: int) -> Preamble:
    """A periodic chirp held for 2 Nt + 1 symbols, on a slightly different frequency per antenna.

    The offsets give the pilot symbols the orthogonal phases of a DFT matrix. Unlike Hadamard
    signs, they leave the envelope alone.
    """
    symbols = 2 * tx_antennas + 1
    offsets = (np.arange(tx_antennas) - (tx_antennas - 1) / 2) / tx_antennas
    drift = np.exp(1j * np.pi * np.outer(offsets, np.arange(symbols)))
    grid = drift[:, :, None] * steady_tones(waveform, _flat_chirp(waveform), symbols)
    return Preamble(grid, pilot_symbols=range(1, symbols, 2))


@lru_cache(maxsize=16)
def _flat_chirp(waveform: Waveform) -> ComplexArray:
    return frozen(flat_chirps(waveform, 1, np.ones((1, len(waveform.active)), complex))[0])
