"""Power spectra of bursts."""

import numpy as np
import scipy.fft

from ..._arrays import ComplexArray, RealArray, power
from ..._waveform.waveform import Waveform, bank_of

# Out of band means further than this from every active subcarrier.
GUARD_SUBCARRIERS = 2


def binned_spectrum(bursts: ComplexArray, bins: int) -> RealArray:
    """The mean energy of [burst, sample] in bins, whose centres start at -1/2 of the sample rate.

    A burst is transformed whole and with no window, so its own edges are all that leaks.
    """
    per_bin = -(-bursts.shape[-1] // bins) | 1  # odd, so that a bin has a centre
    fine = np.mean([power(scipy.fft.fft(burst, per_bin * bins)) for burst in bursts], axis=0)
    centred = np.roll(fine, len(fine) // 2 + per_bin // 2)
    return np.asarray(centred.reshape(bins, per_bin).mean(axis=1, dtype=float))


def energy_spectrum(
    bursts: ComplexArray, waveform: Waveform, points: int = 8
) -> tuple[RealArray, RealArray]:
    """Frequencies in subcarriers, and the mean spectrum relative to its level in the band."""
    spectrum = binned_spectrum(bursts, points * waveform.subcarriers)
    frequencies = np.arange(len(spectrum), dtype=float) / points - waveform.subcarriers // 2
    in_band = np.isin(np.round(frequencies), bank_of(waveform).frequencies)
    return frequencies, spectrum / spectrum[in_band].mean()
