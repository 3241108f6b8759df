"""Power spectra of bursts."""

import numpy as np

from .._arrays import ComplexArray, RealArray, power
from .._waveform.waveform import Waveform, bank_of


def energy_spectrum(
    bursts: ComplexArray, waveform: Waveform, points: int = 8
) -> tuple[RealArray, RealArray]:
    """Frequencies in subcarriers, and the bursts' mean spectrum relative to its level in the band.

    A burst is transformed whole and with no window, so its own edges are all that leaks.
    """
    per_subcarrier = points * -(-bursts.shape[-1] // (points * waveform.subcarriers))
    size = per_subcarrier * waveform.subcarriers
    spectrum = np.mean([power(np.fft.fft(burst, size)) for burst in bursts], axis=0)
    spectrum = np.fft.fftshift(spectrum).reshape(-1, per_subcarrier // points).mean(axis=1)
    frequencies = np.fft.fftshift(np.fft.fftfreq(size, 1 / waveform.subcarriers))
    frequencies = frequencies.reshape(len(spectrum), -1).mean(axis=1)
    in_band = np.isin(np.round(frequencies), bank_of(waveform).frequencies)
    return frequencies, spectrum / spectrum[in_band].mean()
