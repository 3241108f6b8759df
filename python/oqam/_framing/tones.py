"""Sets of tones with low peaks, and grids that continue them from symbol to symbol."""

import numpy as np

from .._arrays import ComplexArray
from .._waveform.waveform import Waveform, bank_of

# Part of the frame format: changing any of these changes what goes on air.
_OVERSAMPLING = 4
_CLIPPING_ROUNDS = 60
_CLIPPING_LEVEL = 1.1


def flat_chirps(waveform: Waveform, sweeps: float, turns: ComplexArray) -> ComplexArray:
    """Amplitudes [antenna, subcarrier] of modulus 1 on the active ones, whose sums have low peaks.

    They are one set of tones times `turns` [antenna, active subcarrier by rising frequency].
    It starts as a chirp that takes `sweeps` periods to cross the band.
    """
    frequencies = bank_of(waveform).frequencies
    count = len(frequencies)
    # Each tone gets an equal slice of the period, whatever the gaps between tones.
    delays = sweeps * (np.arange(1, count) + 0.25) / count
    tones = np.exp(-2j * np.pi * np.r_[0, np.cumsum(delays * np.diff(frequencies))])
    spectra = np.zeros((len(turns), _OVERSAMPLING * waveform.subcarriers), complex)
    ceiling = _CLIPPING_LEVEL * np.sqrt(count) / spectra.shape[1]
    for _ in range(_CLIPPING_ROUNDS):
        spectra[:, frequencies] = tones * turns
        signals = np.fft.ifft(spectra)
        clipped = signals * ceiling / np.maximum(np.abs(signals), ceiling)
        wanted = np.fft.fft(clipped)[:, frequencies] * turns.conj()
        tones = np.exp(1j * np.angle(wanted.sum(axis=0)))
    amplitudes = np.zeros((len(turns), waveform.subcarriers), complex)
    amplitudes[:, frequencies] = tones * turns
    return amplitudes


def steady_tones(waveform: Waveform, amplitudes: ComplexArray, symbols: int) -> ComplexArray:
    """A grid [..., symbol, subcarrier] whose signal is a smooth window times a periodic one.

    The periodic signal is the sum over m of amplitudes[..., m] * exp(j 2 pi m l / M), and the
    window is the sum of the symbols' prototypes. It works by undoing the modulator's phases.
    """
    size = waveform.subcarriers
    m, n = np.arange(size), np.arange(symbols)[:, None]
    quarter_steps = (2 * m * (len(waveform.taps) - 1) + (2 * m * n - m - n) * size) % (4 * size)
    return np.asarray(amplitudes[..., None, :] * np.exp(2j * np.pi * quarter_steps / (4 * size)))
