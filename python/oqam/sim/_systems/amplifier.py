"""The sender's power amplifier. It works between the samples, where the true peaks are."""

import numpy as np
import scipy.fft

from ..._arrays import ComplexArray
from ..._propagation.radio import saturated

# Distortion of up to the seventh order then has no alias in the band.
OVERSAMPLING = 4
# Zeros that keep a burst's end from ringing into its start.
_PADDING = 64


def oversampled(samples: ComplexArray) -> ComplexArray:
    """[..., sample] at OVERSAMPLING times the rate, by ideal interpolation. Zeros follow it."""
    size = 2 * scipy.fft.next_fast_len((samples.shape[-1] + _PADDING) // 2)
    spectrum = scipy.fft.fft(samples, size, norm="forward")
    wide = np.zeros((*samples.shape[:-1], OVERSAMPLING * size), spectrum.dtype)
    wide[..., : size // 2], wide[..., -size // 2 :] = np.split(spectrum, 2, axis=-1)
    return np.asarray(scipy.fft.ifft(wide, norm="forward"))


class Amplifier:
    """Rapp's model, which saturates `saturation_db` above `mean_power`. None is a linear one."""

    def __init__(self, saturation_db: float | None, mean_power: float) -> None:
        self.is_linear = saturation_db is None
        self._level = float(np.sqrt(mean_power * 10 ** ((saturation_db or 0) / 10)))

    def wideband(self, samples: ComplexArray) -> ComplexArray:
        """Its output, oversampled."""
        fine = oversampled(samples)
        return fine if self.is_linear else saturated(fine, self._level)

    def in_band(self, samples: ComplexArray) -> ComplexArray:
        """What of its output lies within the sample rate."""
        if self.is_linear:
            return samples
        wide = scipy.fft.fft(self.wideband(samples), norm="forward")
        half = wide.shape[-1] // OVERSAMPLING // 2
        kept = np.concatenate([wide[..., :half], wide[..., -half:]], axis=-1)
        return np.asarray(scipy.fft.ifft(kept, norm="forward")[..., : samples.shape[-1]])
