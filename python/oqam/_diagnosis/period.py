"""Finds a sync field with no knowledge of its format, by its period."""

import numpy as np
from scipy import fft

from .._arrays import ComplexArray, RealArray, power

# A window holds from 4 to 16 periods, and a sync field has 8 or more.
_SHORTEST_SHARE, _LONGEST_SHARE = 1 / 16, 1 / 4
_LEAST_CONTRAST = 0.5
_SHORTEST_WINDOW = 256
_UPSAMPLING, _FINE_STEPS = 64, 16
_BEST_WINDOWS = 8


def sync_period(samples: ComplexArray, expected: int) -> float | None:
    """In samples, from 1/8 to 8 times the expected one. `samples` is of one antenna."""
    lengths = {max(_SHORTEST_WINDOW, expected * factor) for factor in (2, 4, 8, 16, 32)}
    found = [_best_period(samples, length) for length in sorted(lengths) if length <= len(samples)]
    contrast, period = max(found, default=(0.0, 0.0))
    return period if contrast > _LEAST_CONTRAST else None


def _best_period(samples: ComplexArray, length: int) -> tuple[float, float]:
    """How far the autocorrelation's peak stands out, at best 1, and its lag."""
    windows = np.lib.stride_tricks.sliding_window_view(samples, length)[:: length // 4]
    spectra = power(fft.fft(windows.astype(complex), 2 * length))
    correlation = np.abs(fft.ifft(spectra)[:, :length])
    correlation /= correlation[:, :1] + np.finfo(float).tiny
    shortest, longest = int(_SHORTEST_SHARE * length), int(_LONGEST_SHARE * length)
    searched = correlation[:, shortest : longest + 1]
    # A tone is as like itself at every lag, and a narrow signal's first lobe is no period.
    is_after_a_dip = (
        np.minimum.accumulate(correlation[:, : longest + 1], axis=1)[:, shortest:] < 0.2
    )
    contrasts = (searched * is_after_a_dip).max(axis=1) - np.median(searched, axis=1)
    best = int(np.argmax(contrasts))
    lag = shortest + int(np.argmax(searched[best] * is_after_a_dip[best]))
    alike = np.argsort(contrasts)[-_BEST_WINDOWS:]
    lags = [
        _refined(spectra[window], lag)
        for window in alike
        if correlation[window, lag] >= 0.8 * correlation[best, lag]
    ]
    return float(contrasts[best]), float(np.median(lags or [lag]))


def _refined(spectrum: RealArray, lag: int) -> float:
    """The peak of |R(t)| = |sum_f S(f) exp(j 2 pi f t)| near three periods, divided by 3."""
    periods = 3
    # Each time is a coarse one plus a fine one, which takes far fewer exponentials.
    coarse = periods * lag + np.arange(-2, 2, _FINE_STEPS / _UPSAMPLING)
    fine = np.arange(_FINE_STEPS) / _UPSAMPLING
    frequencies = fft.fftfreq(len(spectrum))
    coarse_turns, fine_turns = (
        np.exp(2j * np.pi * np.outer(each, frequencies)) for each in (coarse, fine)
    )
    correlation = np.abs((coarse_turns * spectrum) @ fine_turns.T)
    return float(np.add.outer(coarse, fine).flat[np.argmax(correlation)] / periods)
