"""Estimators that fit a short impulse response to the pilots after the analysis bank.

With the received pilots Y, weights V, and F the DFT from a window of taps to the subcarriers:

    taps = (F^H V C F + loading)^-1 F^H V Y

`smooth` takes V = C^-1, and the others V = C^H. For `lmmse` the loading is the noise over each
tap's expected power. For the others it is only enough to keep the inverse finite.

Unless they are told the channel's length, the window is only where paths are expected. Those
outside it are found in what the fit leaves of the IAM estimate. With a comb of pilots, the profile
that this estimate shows takes the window's place.
"""

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks, _native
from ..._arrays import ComplexArray, RealArray, numeric, power
from ..._framing.frame_format import FrameFormat, plan_of
from ..._framing.plan import FramePlan
from ..estimator import PreambleEstimator, fits_any_training
from .delay_profile import DelayProfileReader, advanced
from .iam import data_leakage, inverse_pilots, pilot_combiner, pilot_matrices
from .tap_window import NOISE_LEVELS, TapWindow, expected_power, known_length, resolved_taps

# Guard bands leave some mixtures of taps unobserved. This keeps a plain fit of them bounded.
LEAST_SQUARES_LOADING = 1e-6
# How far the expected power may fall over the window, in dB, and the error that is good enough.
_DECAYS_DB = range(0, 301, 20)
_RESOLVED_ERROR = 1e-4
_LEAST_NOISE = 1e-30


@fits_any_training
class _TapFit(PreambleEstimator):
    def __init__(
        self,
        frame_format: FrameFormat,
        window: TapWindow,
        weights: ComplexArray,
        prior: RealArray | None = None,
        *,
        knows_delays: bool,
        may_favour_early_taps: bool = True,
    ) -> None:
        """`weights` is V, as [subcarrier, tx, pilot symbol]. `prior` is each tap's power."""
        super().__init__(frame_format)
        plan = self._plan
        self._profile, self._moves = None, window.first == 0
        if not knows_delays:
            self._plain = pilot_combiner(plan, inverse_pilots(plan))
            self._profile = DelayProfileReader(self._bank, plan.pilot_subcarriers)
        gram = window.gram(weights @ pilot_matrices(plan).transpose(0, 2, 1))
        noise_covariance = window.gram(weights @ weights.conj().transpose(0, 2, 1))
        in_band = window.mean_over(self._bank.mask)
        self.leakage = float(data_leakage(plan).mean())
        preference = np.ones(window.length)
        if may_favour_early_taps:
            preference = _preference_for_early_taps(plan, window, gram)
        if prior is None and _has_broken_comb(plan):
            # A plain fit would blow up the noise beside each missing pilot.
            pilot_power = gram[0, 0].real / noise_covariance[0, 0].real
            prior = np.full(window.length, pilot_power / window.length)

        levels = []
        for ratio in NOISE_LEVELS if prior is not None else [1.0]:
            loading = np.full(window.length, LEAST_SQUARES_LOADING * gram[0, 0].real)
            if prior is not None:
                loading += (ratio + self.leakage) / prior
            solver = np.linalg.inv(gram + np.diag(np.tile(loading / preference, window.antennas)))
            noise_gain = float(np.vdot(in_band @ solver, solver @ noise_covariance).real)
            levels.append(
                _native.TapLevel(
                    noise_to_signal=ratio, weights=[], solver=solver, noise_gain=noise_gain
                )
            )
        self._fit = _native.TapEstimator(
            combiner=pilot_combiner(plan, weights),
            first_tap=window.first,
            taps=window.length,
            levels=levels,
            training_power=expected_power(plan, self.span),
        )

    def _estimate(self, samples: ComplexArray, noise_variance: float) -> tuple[ComplexArray, float]:
        if self._profile is None:
            return self._in_window(samples, noise_variance)
        plain, plain_error = self._plain.estimate(samples, noise_variance)
        if self._profile.has_comb and self._moves:
            lead = self._profile.lead(plain, plain_error)
            response, error = self._profile.between_pilots(advanced(plain, -lead), plain_error)
            response = advanced(response, lead)
        else:
            response, error = self._in_window(samples, noise_variance)
        others, their_error = self._profile.paths_in(plain - response, plain_error)
        return response + others, error + their_error

    def _in_window(
        self, samples: ComplexArray, noise_variance: float
    ) -> tuple[ComplexArray, float]:
        noise_variance = max(noise_variance, _LEAST_NOISE)
        response, error_from_noise = self._fit.estimate(samples, noise_variance)
        leaked = self.leakage * float(power(response[self._bank.active]).mean())
        return response, error_from_noise * (1 + leaked / noise_variance)

    def kernel(self) -> _native.ChannelEstimator | None:
        return None if self._profile else self._fit


def _has_broken_comb(plan: FramePlan) -> bool:
    return len(plan.pilot_subcarriers) < len(plan.bank.active) < plan.bank.subcarriers


def _preference_for_early_taps(plan: FramePlan, window: TapWindow, gram: ComplexArray) -> RealArray:
    """A factor on each tap's expected power, with a mean of 1.

    A comb of pilots that an unused subcarrier breaks cannot tell early taps from late ones. A plain
    fit shares the channel among them, which is right at the pilots and wrong between them. So the
    expected power decays with the delay, as in real channels, and no faster than it must for a
    channel with no echo to come out right on every active subcarrier.
    """
    bank = plan.bank
    preference = np.ones(window.length)
    if len(plan.pilot_subcarriers) == len(bank.active):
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
        response_error = np.fft.fft(error.reshape(window.antennas, -1), bank.subcarriers)
        if power(response_error[:, bank.active]).max() <= _RESOLVED_ERROR:
            break
    return preference


def _window(plan: FramePlan, first_tap: int, channel_length: int | None) -> TapWindow:
    """By default a quarter of M, or as many taps as there are pilots for."""
    size = plan.bank.subcarriers
    if channel_length is None:
        channel_length = max(1, min(size // 4, resolved_taps(plan)))
    return TapWindow.of_preamble(plan, first_tap, channel_length)


class SmoothingEstimator(_TapFit):
    """The IAM estimate with all but `channel_length` taps removed."""

    def __init__(
        self, frame_format: FrameFormat, *, channel_length: int | None = None, first_tap: int = 0
    ) -> None:
        plan = plan_of(frame_format)
        window, is_told = _window(plan, first_tap, channel_length), channel_length is not None
        super().__init__(frame_format, window, inverse_pilots(plan), knows_delays=is_told)


class SparseEstimator(_TapFit):
    """Least squares for `channel_length` taps from the pilots of all antennas at once."""

    def __init__(
        self, frame_format: FrameFormat, *, channel_length: int | None = None, first_tap: int = 0
    ) -> None:
        plan = plan_of(frame_format)
        length = known_length(
            plan, plan.designed_taps if channel_length is None else channel_length
        )
        window, weights = _window(plan, first_tap, length), pilot_matrices(plan).conj()
        # The preamble that is made for this estimator has a pilot for each tap, and no more.
        is_told = length is not None or plan.preamble.estimator == "sparse"
        super().__init__(frame_format, window, weights, knows_delays=is_told)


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
        plan = plan_of(frame_format)
        if tap_powers is None:
            channel_length = known_length(plan, channel_length)
            window = _window(plan, first_tap, channel_length)
            prior = np.ones(window.length)
        else:
            prior = checked_tap_powers(tap_powers, channel_length)
            window = _window(plan, first_tap, len(prior))
        prior = np.maximum(prior / prior.sum(), 1e-12)
        super().__init__(
            frame_format,
            window,
            pilot_matrices(plan).conj(),
            prior,
            knows_delays=channel_length is not None or tap_powers is not None,
            may_favour_early_taps=tap_powers is None,
        )


def checked_tap_powers(tap_powers: ArrayLike, channel_length: int | None) -> RealArray:
    powers = numeric("tap_powers", tap_powers)
    is_row = powers.ndim == 1 and powers.dtype.kind != "c" and channel_length in (None, len(powers))
    if not (is_row and np.isfinite(powers).all() and powers.any() and powers.min() >= 0):
        raise _checks.refuse("tap_powers", tap_powers, "a power of 0 or more for each tap")
    return powers
