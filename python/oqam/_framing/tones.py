"""Grids that continue a set of tones from symbol to symbol."""

import numpy as np

from .._arrays import ComplexArray
from .._waveform.waveform import Waveform


def steady_tones(waveform: Waveform, amplitudes: ComplexArray, symbols: int) -> ComplexArray:
    """A grid [..., symbol, subcarrier] whose signal is a smooth window times a periodic one.

    The periodic signal is the sum over m of amplitudes[..., m] * exp(j 2 pi m l / M), and the
    window is the sum of the symbols' prototypes. It works by undoing the modulator's phases.
    """
    size = waveform.subcarriers
    m, n = np.arange(size), np.arange(symbols)[:, None]
    quarter_steps = (2 * m * (len(waveform.taps) - 1) + (2 * m * n - m - n) * size) % (4 * size)
    return np.asarray(amplitudes[..., None, :] * np.exp(2j * np.pi * quarter_steps / (4 * size)))
