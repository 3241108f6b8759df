"""The designs of `exact` for each level of noise. lib/kernel/channel/tap_search.h runs them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv

from ... import _checks, _native
from ..._arrays import BoolArray, ComplexArray, RealArray
from .signal_model import SignalModel
from .tap_window import NOISE_LEVELS

# How many taps of pure noise get in, on average.
_FALSE_TAPS = 0.1
# Covers the rounding of samples and weights to single precision.
_LEAST_LOADING = 1e-9


@dataclass(frozen=True)
class TapDesigner:
    """Prepares (S^H W S + noise / each tap's expected power) h = S^H W r for solving."""

    model: SignalModel
    core: BoolArray
    """The taps that are always fitted."""
    prior_taps: int
    """The channel's power is expected in so many."""
    in_band: ComplexArray
    """The form that measures errors of taps."""

    def linear_level(self, ratio: float) -> _native.TapLevel:
        """For a window that is all core."""
        weights, gram = self._equations(ratio, ratio)
        solver = np.linalg.inv(gram)
        noise_gain = float(np.vdot(self.in_band, solver).real)
        return _native.TapLevel(
            noise_to_signal=ratio, weights=weights, solver=solver, noise_gain=noise_gain
        )

    def search(self, data_level: int, channel_level: int) -> _native.TapSearch:
        weights, gram = self._equations(NOISE_LEVELS[data_level], NOISE_LEVELS[channel_level])
        core, others = np.flatnonzero(self.core), np.flatnonzero(~self.core)
        core_solver = np.linalg.inv(gram[np.ix_(core, core)])
        coupling = gram[np.ix_(core, others)]
        displaced = core_solver @ coupling
        remaining = gram[np.ix_(others, others)] - coupling.conj().T @ displaced
        antennas = np.arange(1, _checks.MAX_ANTENNAS + 1)
        return _native.TapSearch(
            weights=weights,
            core=core,
            others=others,
            core_solver=core_solver.conj(),
            displaced=displaced.T,
            remaining=remaining.T,
            core_energies=gram.diagonal().real[core],
            other_noise_gains=(self.in_band.diagonal() / gram.diagonal()).real[others],
            core_noise_gain=float(np.vdot(self.in_band[np.ix_(core, core)], core_solver).real),
            thresholds=gammainccinv(antennas, _FALSE_TAPS / max(1, len(others))).tolist(),
        )

    def _equations(
        self, noise_to_data: float, noise_to_channel: float
    ) -> tuple[RealArray, ComplexArray]:
        """W, and the loaded S^H W S."""
        weights = self.model.weights(noise_to_data)
        gram = self.model.gram(weights)
        least = _LEAST_LOADING * np.abs(gram.diagonal()).max()
        return weights, gram + (noise_to_channel * self.prior_taps + least) * np.eye(len(gram))
