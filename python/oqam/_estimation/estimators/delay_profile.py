"""Where a channel's paths lie, as an estimate on each subcarrier shows them.

Such an estimate is noisy, but assumes nothing of the delays. Its inverse DFT has the paths above a
level floor of noise. With a comb of pilots it repeats, so that each path has aliases.
"""

import numpy as np
from scipy.ndimage import distance_transform_edt, uniform_filter1d
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import gammainccinv

from ..._arrays import ComplexArray, IntArray, RealArray, power
from ..._channel_state.responses import interpolate
from ..._waveform.filter_bank import FilterBank

# Delays whose power is judged together, and how often noise alone passes for paths there.
_NEIGHBOURHOOD, _FALSE_ALARMS = 9, 0.01
# IAM's own errors make images of a path, M/4 from it. They stay below this share of its power.
_STRONG_SHARE = 0.1
# Noise alone exceeds so many times its mean in about one tap of 10^7.
_ABOVE_NOISE = 16
# The alias of a late path reaches this share only in a deep fade.
_UNLIKE_ALIAS = 0.5
# A delay with less than so many times the noise holds no path worth moving a window for.
_QUIET = 4
# Relative to the estimate's power. It keeps the equations of a noiseless estimate solvable.
_LEAST_NOISE = 1e-7
_MOST_ITERATIONS = 200


class DelayProfileReader:
    """Estimates are [subcarrier, rx, tx]. They count at `pilots`, with an `error_variance` each."""

    def __init__(self, bank: FilterBank, pilots: IntArray) -> None:
        size = bank.subcarriers
        self.has_comb = len(pilots) < len(bank.active)
        self._pilots, self._has_pilot = pilots, np.isin(np.arange(size), pilots)
        spacing = np.median(np.diff(pilots, append=pilots[0] + size)) if self.has_comb else 1
        self._period = max(1, int(size / spacing))
        # In a narrow band, a path spreads over so many delays on each side.
        self._blur = 2 * (size // len(bank.active) - 1)
        self._taper = self._has_pilot.astype(float)
        if not bank.mask.all():
            # The band's edges would ring, and look like paths.
            depth = distance_transform_edt(np.tile(bank.mask, 3))[size:-size]
            self._taper *= np.sin(np.pi / 2 * depth / depth.max()) ** 2
        self._taper /= np.linalg.norm(self._taper)

    def lead(self, estimate: ComplexArray, error_variance: float) -> int:
        """By how many samples the first strong path is early, as when a receiver starts late."""
        profile = _profile(estimate, self._taper)
        leads = np.arange(min(len(profile) // 4, self._period // 2) + 1)
        shares = np.full(len(leads), _STRONG_SHARE)
        if self.has_comb:
            shares = np.where(4 * leads <= self._period, _UNLIKE_ALIAS, 0.9)
        least = np.maximum(shares * profile.max(), _ABOVE_NOISE * error_variance)
        return int(leads[(profile[-leads] > least) & (leads > self._blur)].max(initial=0))

    def paths_in(self, residual: ComplexArray, error_variance: float) -> tuple[ComplexArray, float]:
        """What a fit has left of the estimate, without the noise, and the error that this adds.

        Each delay is weighted by max(0, 1 - (noise / power)^2), with the power that the residual
        shows around it. Like Wiener's weights, that errs less than keeping all, for any profile.
        """
        taps = np.fft.ifft(residual * self._has_pilot[:, None, None], axis=0, norm="forward")
        noise = len(self._pilots) * error_variance
        nearby, excess = _above_noise(power(taps).mean(axis=(1, 2)), noise, residual[0].size)
        weights = 1 - (1 - excess / (nearby + 1e-30)) ** 2
        paths = np.fft.fft(taps * weights[:, None, None], axis=0, norm="forward")
        if self.has_comb:
            paths = interpolate(paths, self._pilots)
        return paths, error_variance * float(weights.mean())

    def between_pilots(
        self, estimate: ComplexArray, error_variance: float
    ) -> tuple[ComplexArray, float]:
        """The response on all subcarriers, and its error: C_hp (C_pp + noise)^-1 times the pilots.

        The covariance C is that of the profile over one period of delays. Its first strong path
        must not be early.
        """
        size, pilots = len(estimate), self._pilots
        heard, profile = estimate[pilots].astype(complex), _profile(estimate, self._taper)
        noise = error_variance + _LEAST_NOISE * power(heard).mean() + 1e-30
        nearby, excess = _above_noise(profile, noise, heard[0].size)
        excess *= (profile + noise) / (nearby + noise)
        # Far from all pilots, the band's mean is a better guess than no channel at all.
        excess[0] = excess.sum() + noise
        delays = np.arange(self._period) - self.faint_lead(estimate, noise)
        tap_powers = np.zeros(size)
        tap_powers[delays] = excess[delays] / self._period

        def filtered(values: ComplexArray, gains: RealArray) -> ComplexArray:
            spread = np.zeros(estimate.shape, complex)
            spread[pilots] = values.reshape(heard.shape)
            return np.fft.fft(np.fft.ifft(spread, axis=0) * gains[:, None, None], axis=0)

        def on_pilots(gains: RealArray) -> LinearOperator:
            shape = (heard.size, heard.size)
            return LinearOperator(shape, lambda x: filtered(x, gains)[pilots], dtype=complex)

        solved, _ = cg(
            on_pilots(size * tap_powers + noise),
            heard.ravel(),
            M=on_pilots(1 / (excess + noise)),
            maxiter=_MOST_ITERATIONS,
            atol=0.01 * np.sqrt(noise * heard.size),
        )
        error = noise * np.mean(excess[delays] / (excess[delays] + noise))
        return filtered(solved, size * tap_powers), float(error)

    def faint_lead(self, estimate: ComplexArray, error_variance: float) -> int:
        """Where a comb's period of delays starts: before the weak paths that lead up to delay 0."""
        profile = _profile(estimate, self._taper)
        leads = np.arange(min(self._blur, self._period // 2), self._period // 2 + 1)
        before = leads[:, None] + 1 + np.arange(max(1, self._period // 16))
        loudest = profile.take(-before, mode="wrap").max(axis=1)
        quiet = _QUIET * max(error_variance, float(np.median(profile)))
        return int(leads[np.maximum(loudest, quiet).argmin()])


def _profile(estimate: ComplexArray, taper: RealArray) -> RealArray:
    """The power at each delay. With a taper of norm 1, noise alone gives its variance."""
    taps = np.fft.ifft(estimate * taper[:, None, None], axis=0, norm="forward")
    return np.asarray(power(taps).mean(axis=(1, 2)))


def _above_noise(profile: RealArray, noise: float, links: int) -> tuple[RealArray, RealArray]:
    """The mean power around each delay, and how much of that noise is unlikely to explain."""
    nearby = uniform_filter1d(profile, _NEIGHBOURHOOD, mode="wrap")
    count = _NEIGHBOURHOOD * links
    return nearby, np.maximum(0, nearby - noise * gammainccinv(count, _FALSE_ALARMS) / count)


def advanced(response: ComplexArray, samples: int) -> ComplexArray:
    """The response [subcarrier, rx, tx] of a channel whose paths all come so much earlier."""
    turns = samples * np.arange(len(response)) / len(response)
    return np.asarray(response * np.exp(2j * np.pi * turns)[:, None, None])
