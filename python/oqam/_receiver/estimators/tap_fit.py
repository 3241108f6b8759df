"""Estimators that fit a short impulse response to the pilots after the analysis bank."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks, _native
from ..._arrays import Array, numeric, power
from ..._framing.frame_format import FrameFormat
from ..estimate import PreambleEstimator
from .iam import data_leakage, inverse_pilots, pilot_combiner, pilot_matrices
from .tap_window import NOISE_LEVELS, TapWindow, expected_power

# Guard bands leave some mixtures of taps unobserved. This keeps a plain fit of them bounded.
LEAST_SQUARES_LOADING = 1e-6
# How far the expected power may fall over the window, in dB, and the error that is good enough.
_DECAYS_DB = range(0, 301, 20)
_RESOLVED_ERROR = 1e-4


class _TapFit(PreambleEstimator):
    """Solves (gram + loading) taps = IDFT(weights * received pilots)."""

    def __init__(
        self,
        frame_format: FrameFormat,
        window: TapWindow,
        weights: Array,
        prior: Array | None = None,
        may_favour_early_taps: bool = True,
    ) -> None:
        super().__init__(frame_format)
        gram = window.gram(weights @ pilot_matrices(frame_format).transpose(0, 2, 1))
        noise = window.gram(weights @ weights.conj().transpose(0, 2, 1))
        in_band = window.mean_over(self._waveform._mask())
        self._leakage = float(data_leakage(frame_format).mean())
        preference = np.ones(window.length)
        if may_favour_early_taps:
            preference = _preference_for_early_taps(frame_format, window, gram)
        preference = np.tile(preference, window.antennas)
        if prior is None and _has_broken_comb(frame_format):
            # A plain fit would blow up the noise beside each missing pilot.
            prior = np.full(window.length, gram[0, 0].real / noise[0, 0].real / window.length)
        levels = []
        for ratio in NOISE_LEVELS if prior is not None else [1.0]:
            loading = np.full(len(gram), LEAST_SQUARES_LOADING * gram[0, 0].real)
            if prior is not None:
                loading += (ratio + self._leakage) / np.tile(prior, window.antennas)
            solver = np.linalg.inv(gram + np.diag(loading / preference))
            noise_gain = np.vdot(in_band @ solver, solver @ noise).real
            levels.append(_native.TapLevel(ratio, [], solver, noise_gain))
        self._fit = _native.TapEstimator(
            pilot_combiner(frame_format, weights),
            window.first,
            window.length,
            levels,
            expected_power(frame_format, self._span),
        )

    def _estimate(self, samples: Array, noise_variance: float) -> tuple[Array, float]:
        response, noise_gain = self._fit.estimate(samples, max(noise_variance, 1e-30))
        leaked = self._leakage * float(power(response[self._waveform.active]).mean())
        return response, noise_gain * (1 + leaked / max(noise_variance, 1e-30))

    def _kernel(self) -> Any:
        return self._fit


def _has_broken_comb(frame_format: FrameFormat) -> bool:
    waveform = frame_format.waveform
    return len(frame_format._pilot_subcarriers) < len(waveform.active) < waveform.subcarriers


def _preference_for_early_taps(frame_format: FrameFormat, window: TapWindow, gram: Array) -> Array:
    """A factor on each tap's expected power, with a mean of 1.

    A comb of pilots that an unused subcarrier breaks cannot tell early taps from late ones. A plain
    fit shares the channel among them, which is right at the pilots and wrong between them. So the
    expected power decays with the delay, as in real channels, and no faster than it must for a
    channel with no echo to come out right on every active subcarrier.
    """
    waveform = frame_format.waveform
    preference = np.ones(window.length)
    if len(frame_format._pilot_subcarriers) == len(waveform.active):
        return preference
    direct = int(np.abs(window.delays).argmin())
    distance = np.abs(np.arange(window.length) - direct) / window.length
    for decay_db in _DECAYS_DB:
        preference = 10 ** (-decay_db * distance / 10)
        preference /= preference.mean()
        loading = LEAST_SQUARES_LOADING * gram[0, 0].real / np.tile(preference, window.antennas)
        # The fit of the direct tap alone, on the first antenna, less that tap: [antenna, tap].
        error = np.linalg.solve(gram + np.diag(loading), gram[:, direct])
        error[direct] -= 1
        response_error = np.fft.fft(error.reshape(window.antennas, -1), waveform.subcarriers)
        if power(response_error[:, waveform.active]).max() <= _RESOLVED_ERROR:
            break
    return preference


def _window(frame_format: FrameFormat, first_tap: int, channel_length: int | None) -> TapWindow:
    """By default a quarter of M, or as many taps as there are pilots for."""
    if channel_length is None:
        waveform = frame_format.waveform
        observed = len(frame_format._pilot_subcarriers) * len(frame_format.pilot_symbols)
        resolved = (
            waveform.subcarriers * observed // (len(waveform.active) * frame_format.tx_antennas)
        )
        channel_length = max(1, min(waveform.subcarriers // 4, resolved))
    return TapWindow.checked(frame_format, first_tap, channel_length)


class SmoothingEstimator(_TapFit):
    """The IAM estimate with all but `channel_length` taps removed."""

    def __init__(
        self, frame_format: FrameFormat, *, channel_length: int | None = None, first_tap: int = 0
    ) -> None:
        window = _window(frame_format, first_tap, channel_length)
        super().__init__(frame_format, window, inverse_pilots(frame_format))


class SparseEstimator(_TapFit):
    """Least squares for `channel_length` taps from the pilots of all antennas at once."""

    def __init__(
        self, frame_format: FrameFormat, *, channel_length: int | None = None, first_tap: int = 0
    ) -> None:
        if channel_length is None:
            channel_length = frame_format._options.get("channel_length")
        window = _window(frame_format, first_tap, channel_length)
        super().__init__(frame_format, window, pilot_matrices(frame_format).conj())


class LmmseEstimator(_TapFit):
    """Linear MMSE for taps of mean powers `tap_powers`: by default equal over `channel_length`."""

    def __init__(
        self,
        frame_format: FrameFormat,
        *,
        channel_length: int | None = None,
        first_tap: int = 0,
        tap_powers: ArrayLike | None = None,
    ) -> None:
        if tap_powers is None:
            window = _window(frame_format, first_tap, channel_length)
            prior = np.ones(window.length)
        else:
            prior = numeric("tap_powers", tap_powers)
            if (
                prior.ndim != 1
                or prior.dtype.kind == "c"
                or channel_length not in (None, len(prior))
                or not (np.isfinite(prior).all() and prior.any() and prior.min() >= 0)
            ):
                raise _checks.refuse("tap_powers", tap_powers, "a power of 0 or more for each tap")
            window = _window(frame_format, first_tap, len(prior))
        weights = pilot_matrices(frame_format).conj()
        prior = np.maximum(prior / prior.sum(), 1e-12)
        super().__init__(frame_format, window, weights, prior, tap_powers is None)
