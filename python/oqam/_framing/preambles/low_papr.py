"""A preamble with a nearly constant envelope."""

from functools import lru_cache

import numpy as np

from ..._arrays import ComplexArray
from ..._waveform.waveform import Waveform, bank_of
from ..preamble import Preamble
from ..tones import steady_tones

# Part of the frame format: changing any of these changes what goes on air.
_OVERSAMPLING = 4
_CLIPPING_ROUNDS = 60
_CLIPPING_LEVEL = 1.1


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
    """Amplitudes of modulus 1 on the active subcarriers, whose sum has low peaks."""
    frequencies = bank_of(waveform).frequencies
    count = len(frequencies)
    # Each tone gets an equal slice of the period, whatever the gaps between tones.
    delays = (np.arange(1, count) + 0.25) / count
    tones = np.exp(-2j * np.pi * np.r_[0, np.cumsum(delays * np.diff(frequencies))])
    spectrum = np.zeros(_OVERSAMPLING * waveform.subcarriers, complex)
    ceiling = _CLIPPING_LEVEL * np.sqrt(count) / len(spectrum)
    for _ in range(_CLIPPING_ROUNDS):
        spectrum[frequencies] = tones
        signal = np.fft.ifft(spectrum)
        clipped = signal * ceiling / np.maximum(np.abs(signal), ceiling)
        tones = np.exp(1j * np.angle(np.fft.fft(clipped)[frequencies]))
    amplitudes = np.zeros(waveform.subcarriers, complex)
    amplitudes[frequencies] = tones
    amplitudes.flags.writeable = False
    return amplitudes
