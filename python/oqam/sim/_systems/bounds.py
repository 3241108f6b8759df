"""Lower bounds on the squared error of the response, summed over active subcarriers and links.

Each receive antenna hears r = A h + noise, where column (tx, d) of the measurement matrix A is what
antenna tx is known to send, delayed by d samples. Data that is not known is left out, as if it had
been subtracted without fault.
"""

import numpy as np
import scipy.fft

from ... import _checks
from ..._arrays import Array, ComplexArray, IntArray, RealArray, power
from ..._estimation.estimators.tap_window import TapWindow
from ..._framing.plan import FramePlan
from .air import Air

# Far below what the band's edges leave of any tap that matters, and above the rounding of samples.
_LOADING = 1e-12


class Bound:
    """known_data: whether the frame's data counts as training, as if it were decided."""

    def __init__(self, plan: FramePlan, delays: IntArray, known_data: bool) -> None:
        self._delays, self._antennas, mask = delays, plan.tx_antennas, plan.bank.mask
        if self._antennas * len(delays) > _checks.MAX_FITTED_TAPS:
            raise ValueError(
                f"a bound for {len(delays)} taps on {self._antennas} antenna(s) is beyond the "
                f"limit of {_checks.MAX_FITTED_TAPS} in all"
            )
        by_lag = np.fft.ifft(mask, norm="forward")[np.subtract.outer(delays, delays) % len(mask)]
        self._in_band = np.kron(np.eye(self._antennas), by_lag)
        """F^H F, for the DFT F from the taps to the active subcarriers."""
        self._training = None if known_data else plan.training
        self._is_designed = False

    def errors(self, sent: ComplexArray, taps: ComplexArray, variances: RealArray) -> RealArray:
        """For each noise variance, in a trial with this frame and these taps [rx, tx, tap]."""
        if self._training is None or not self._is_designed:
            self._design(self._gram(sent if self._training is None else self._training))
            self._is_designed = True
        return self._errors(taps, variances)

    def _gram(self, known: ComplexArray) -> ComplexArray:
        """A^H A, as [tx * tap]^2. It holds the correlations of the `known` samples [tx, sample]."""
        size = scipy.fft.next_fast_len(known.shape[1] + int(np.ptp(self._delays)) + 1)
        spectra = scipy.fft.fft(known.astype(complex), size)
        lags = np.subtract.outer(self._delays, self._delays)
        return np.block([[scipy.fft.ifft(a.conj() * b)[lags] for b in spectra] for a in spectra])

    def _design(self, gram: ComplexArray) -> None:
        raise NotImplementedError

    def _errors(self, taps: ComplexArray, variances: RealArray) -> RealArray:
        raise NotImplementedError


class CramerRaoBound(Bound):
    """Unbiased estimates of the taps have a covariance of at least noise (A^H A)^-1.

    channel_length, first_tap: the taps, by default all from the channel's first to its last.
    """

    def __init__(
        self,
        plan: FramePlan,
        air: Air,
        *,
        known_data: bool,
        channel_length: int | None = None,
        first_tap: int | None = None,
    ) -> None:
        first = air.paths.first_tap - air.late
        delays: IntArray = np.arange(first, first + len(air.paths.tap_powers))
        if channel_length is not None or first_tap is not None:
            first = first_tap or 0
            length = int(delays[-1]) + 1 - first if channel_length is None else channel_length
            delays = TapWindow.checked(plan.bank.subcarriers, 1, first, length).delays
        super().__init__(plan, delays, known_data)

    def _design(self, gram: ComplexArray) -> None:
        loaded = gram + _LOADING * gram[0, 0].real * np.eye(len(gram))
        self._noise_gain = float(np.trace(np.linalg.solve(loaded, self._in_band)).real)

    def _errors(self, taps: ComplexArray, variances: RealArray) -> RealArray:
        return len(taps) * self._noise_gain * variances


class BayesianBound(Bound):
    """The error of the best estimator that knows the paths' delays, powers and correlation.

    The taps are h = B g, for independent Gaussian g of power 1. The posterior of g has the
    covariance (I + B^H A^H A B / noise)^-1, and its mean is that estimator. A trial gets the error
    to expect for its own taps, so that the mean of ratios is that estimator's too.
    """

    def __init__(self, plan: FramePlan, air: Air, *, known_data: bool) -> None:
        paths = air.paths
        self._used = np.flatnonzero(paths.tap_powers)
        super().__init__(plan, self._used + paths.first_tap - air.late, known_data)
        self._correlation = paths.correlation
        powers, directions = self._modes_of_antennas(plan.tx_antennas)
        self._shapes = np.kron(directions * np.sqrt(powers), paths.shapes()[self._used])
        self._path_gains = np.linalg.pinv(self._shapes, 1e-6)

    def _modes_of_antennas(self, count: int) -> tuple[RealArray, RealArray]:
        """The mixtures of antennas that fade independently: their powers, and each as a column."""
        distances = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        powers, directions = np.linalg.eigh(float(self._correlation) ** distances)
        return np.maximum(powers, 0), directions

    def _design(self, gram: ComplexArray) -> None:
        energies, self._modes = np.linalg.eigh(self._shapes.T @ gram @ self._shapes)
        self._energies = np.maximum(energies, 0)
        as_taps = self._shapes @ self._modes
        self._cost = as_taps.conj().T @ self._in_band @ as_taps

    def _errors(self, taps: ComplexArray, variances: RealArray) -> RealArray:
        powers, directions = self._modes_of_antennas(len(taps))
        by_rx = directions.T @ taps[..., self._used].reshape(len(taps), -1)
        # All are [variance, receiving mode, mode of the paths].
        noise: Array = variances[:, None, None]
        gains = powers[:, None] / (powers[:, None] * self._energies + noise)
        bias = (1 - gains * self._energies) * (by_rx @ self._path_gains.T @ self._modes.conj())
        scatter = noise * power(gains) * self._energies * self._cost.diagonal().real
        return np.asarray(((bias.conj() @ self._cost * bias).real + scatter).sum(axis=(1, 2)))


BOUNDS: dict[str, type[BayesianBound | CramerRaoBound]] = {
    "bound": BayesianBound,
    "crb": CramerRaoBound,
}
