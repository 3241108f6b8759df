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
# The numbers of exact columns to interpolate from, and where in the window that is checked.
_NODES, _LEAST_TAPS_PER_NODE = (14, 30), 4
_TRIED_PLACES = (0.09, 0.33, 0.52, 0.87)
# Of the error that the noise makes anyway: 0.02 dB.
_HARMLESS_SHARE = 0.005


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
        weights = self.model.weights(ratio)
        solver = self._interpolated_solver(weights, ratio)
        if solver is None:
            solver = np.linalg.inv(self._loaded(self.model.gram(weights), ratio))
        noise_gain = float(np.vdot(self.in_band, solver).real)
        return _native.TapLevel(
            noise_to_signal=ratio, weights=weights, solver=solver, noise_gain=noise_gain
        )

    def search(self, data_level: int, channel_level: int) -> _native.TapSearch:
        weights = self.model.weights(NOISE_LEVELS[data_level])
        gram = self._loaded(self.model.gram(weights), NOISE_LEVELS[channel_level])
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

    def _interpolated_solver(self, weights: RealArray, ratio: float) -> ComplexArray | None:
        """A short cut for many taps. None unless exact columns show that its error is harmless."""
        length = self.model.window.length
        tried_taps = np.round(np.multiply(_TRIED_PLACES, length - 1)).astype(int)
        tried = (length * np.arange(self.model.window.antennas)[:, None] + tried_taps).ravel()
        exact = None
        for nodes in _NODES:
            if length < _LEAST_TAPS_PER_NODE * nodes:
                break
            if exact is None:
                exact = self.model.gram_columns(weights, tried_taps).reshape(-1, len(tried))
            gram = self.model.interpolated_gram(weights, nodes)
            solver = np.linalg.inv(self._loaded(gram, ratio))
            # What the estimate of a single path at each tried tap would be off by.
            errors = solver @ (exact - gram[:, tried])
            worst = np.sum(errors.conj() * (self.in_band @ errors), axis=0).real.max()
            from_noise = ratio * np.vdot(self.in_band, solver).real
            if worst < _HARMLESS_SHARE * from_noise:
                return solver
        return None

    def _loaded(self, gram: ComplexArray, noise_to_channel: float) -> ComplexArray:
        least = _LEAST_LOADING * np.abs(gram.diagonal()).max()
        return np.asarray(gram + (noise_to_channel * self.prior_taps + least) * np.eye(len(gram)))
