"""OFDM's counterparts of the estimators that read a preamble, with the same names and options."""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import ComplexArray, by_antenna, power
from .._channel_state.estimate import ChannelEstimate, Noise
from .._estimation.estimator import EstimationStep
from .._estimation.estimators import estimators_of
from .._estimation.estimators.delay_profile import DelayProfileReader
from .._estimation.estimators.tap_fit import checked_tap_powers
from .._estimation.estimators.tap_window import TapWindow
from .._methods import MethodKind
from .cp_ofdm import TapSmoother
from .ofdm_format import OfdmFormat

# Guard bands leave some mixtures of taps unobserved. With no noise, this keeps them bounded.
_LEAST_LOADING = 1e-12


class LeastSquares(EstimationStep):
    """The received pilots over those sent, which is IAM where they have no interference."""

    def __init__(self, frame_format: OfdmFormat) -> None:
        super().__init__(frame_format)
        self._ofdm = frame_format.ofdm

    def estimate(
        self, samples: ArrayLike, noise_variance: ArrayLike | None = None
    ) -> ChannelEstimate:
        ofdm, rows = self._ofdm, by_antenna("samples", samples)
        span = ofdm.symbols.samples_for(len(ofdm.preamble))
        if rows.shape[1] < span:
            raise ValueError(
                f"samples holds {rows.shape[1]} per antenna, but the preamble takes {span}"
            )
        plain = ofdm.least_squares(ofdm.symbols.analyze(rows[:, :span]))
        if noise_variance is None:
            noise = Noise(ofdm.noise_in(plain), None)
        else:
            noise = Noise.given(noise_variance, self._bank, len(rows))
        refined = self._refined(plain, noise.mean * ofdm.noise_gain)
        return ChannelEstimate(*refined, noise.mean, noise.by_subcarrier)

    def _refined(self, plain: ComplexArray, error_variance: float) -> tuple[ComplexArray, float]:
        """A better response [subcarrier, rx, tx] than least squares, and its error variance."""
        return plain, error_variance


class Smoothed(LeastSquares):
    def __init__(
        self, frame_format: OfdmFormat, *, channel_length: int | None = None, first_tap: int = 0
    ) -> None:
        super().__init__(frame_format)
        self._smoother = TapSmoother(self._bank, first_tap=first_tap, channel_length=channel_length)

    def _refined(self, plain: ComplexArray, error_variance: float) -> tuple[ComplexArray, float]:
        return self._smoother.smooth(plain, error_variance)


class Lmmse(LeastSquares):
    """Linear MMSE for taps of mean powers `tap_powers`: by default equal over `channel_length`.

    With F the DFT from the taps to the active subcarriers, and P their powers on a diagonal:

        taps = (F^H F + error_variance P^-1)^-1 F^H least_squares

    As on OQAM, P is scaled to the power that arrives. With neither option, the window is M/4 taps,
    and any other paths that stand out of the noise are added.
    """

    def __init__(
        self,
        frame_format: OfdmFormat,
        *,
        channel_length: int | None = None,
        first_tap: int = 0,
        tap_powers: ArrayLike | None = None,
    ) -> None:
        super().__init__(frame_format)
        bank, size = self._bank, self._bank.subcarriers
        length = max(1, size // 4) if channel_length is None else channel_length
        prior = None if tap_powers is None else checked_tap_powers(tap_powers, channel_length)
        window = TapWindow.checked(size, 1, first_tap, length if prior is None else len(prior))
        prior = np.ones(window.length) if prior is None else prior
        amplitudes = np.sqrt(prior / prior.sum())
        # In these mixtures of taps, the inverse is diagonal for any noise.
        shares, modes = np.linalg.eigh(
            np.outer(amplitudes, amplitudes) * window.mean_over(bank.mask)
        )
        self._shares, self._modes = np.maximum(shares, 0), amplitudes[:, None] * modes
        self._matched, self._bins = self._modes.conj().T, window.delays % size
        is_told = channel_length is not None or tap_powers is not None
        self._profile = None if is_told else DelayProfileReader(bank, bank.active)

    def _refined(self, plain: ComplexArray, error_variance: float) -> tuple[ComplexArray, float]:
        size, pilots = len(plain), len(self._bank.active)
        heard = float(power(plain[self._bank.active]).mean())
        # Below the noise's own scatter, a level cannot be measured.
        level = max(heard - error_variance, error_variance / np.sqrt(pilots), 1e-30)
        loading = max(error_variance / (pilots * level), _LEAST_LOADING)
        by_delay = np.fft.ifft(plain, axis=0)[self._bins].reshape(len(self._bins), -1)
        gains = size / pilots / (self._shares + loading)
        taps = np.zeros_like(plain)
        fit = self._modes @ (gains[:, None] * (self._matched @ by_delay))
        taps[self._bins] = fit.reshape(-1, *plain.shape[1:])
        fitted = np.fft.fft(taps, axis=0)
        error = float(level * loading * np.sum(self._shares / (self._shares + loading)))
        if self._profile is None:
            return fitted, error
        others, their_error = self._profile.paths_in(plain - fitted, error_variance)
        return fitted + others, error + their_error


OFDM_ESTIMATOR = MethodKind(
    "estimator",
    "estimate",
    {"ls": LeastSquares, "iam": LeastSquares, "smooth": Smoothed, "lmmse": Lmmse},
)
estimators_of.register(OfdmFormat, lambda _: OFDM_ESTIMATOR)
