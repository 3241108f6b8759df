"""The designs of `exact` for each level of noise. lib/kernel/estimation/tap_search.h runs them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv

from ... import _checks, _native
from ..._arrays import BoolArray, ComplexArray, RealArray
from .signal_model import SignalModel
from .tap_window import NOISE_LEVELS

# How many taps of pure noise get in, on average.
_FALSE_TAPS = 0.1
# Very late taps lie under the data, where a false one costs most. So they need more evidence.
_CREDIT_OF_UNLIKELY = 0.15
# The variance of the carrier's phase within a preamble that is allowed for, in rad^2.
_PHASE_VARIANCE = 1e-4
# Covers the rounding of samples and weights to single precision.
_LEAST_LOADING = 1e-9
# The same for very late taps. Where the preamble repeats, some are exact mixtures of earlier ones.
_LOADING_OF_UNLIKELY = 1e-5
# The numbers of exact columns to interpolate from, and where in the window that is checked.
_NODES, _LEAST_TAPS_PER_NODE = (14, 30), 4
_TRIED_PLACES = (0.09, 0.33, 0.52, 0.87)
# Of the error that the noise makes anyway: 0.02 dB.
_HARMLESS_SHARE = 0.005
# A search holds a value for each tap that it chose and each that it might: 512 MiB at most.
_MOST_VALUES = 2**25


@dataclass(frozen=True)
class TapDesigner:
    """Prepares (S^H W S + noise / each tap's expected power) h = S^H W r for solving."""

    model: SignalModel
    core: BoolArray
    """The taps that are always fitted."""
    likely: BoolArray
    """Those where paths are expected."""
    like_motion: BoolArray
    """Those that must also stand out of phase noise, which the noise variance does not hold."""
    prior_taps: int
    """The channel's power is expected in so many."""
    in_band: ComplexArray
    """The form that measures errors of the core's taps."""
    most_paths: int
    """So many other taps may join in, for each antenna."""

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
        window, weights = self.model.window, self.model.weights(NOISE_LEVELS[data_level])
        core, others = np.flatnonzero(self.core), np.flatnonzero(~self.core)
        energies = self.model.gram_diagonal(weights)
        loading = self._loading(energies, NOISE_LEVELS[channel_level])
        loadings = loading + np.where(self.likely, 0, _LOADING_OF_UNLIKELY * energies.max())
        energies += loadings
        motion_to_noise = _PHASE_VARIANCE * energies.max() / NOISE_LEVELS[channel_level]
        doubts = 1 / _CREDIT_OF_UNLIKELY + motion_to_noise * self.like_motion

        of_core = self.model.gram_columns(weights, core[core < window.length])
        of_core = of_core.reshape(len(self.core), len(core))
        core_solver = np.linalg.inv(of_core[core] + loading * np.eye(len(core)))
        coupling = of_core[others]
        displaced = core_solver @ coupling.conj().T

        def column(index: int) -> list[complex]:
            antenna, tap = divmod(others[index], window.length)
            values = self.model.gram_columns(weights, np.array([tap]))[:, :, antenna].ravel()
            values[others[index]] += loadings[others[index]]
            return list((values[others] - coupling @ displaced[:, index]).tolist())

        antennas = np.arange(1, _checks.MAX_ANTENNAS + 1)
        return _native.TapSearch(
            weights=weights,
            core=core,
            others=others,
            core_solver=core_solver.conj(),
            displaced=displaced.T,
            make_column=column,
            other_energies=energies[others] - np.sum(coupling * displaced.T, axis=1).real,
            credits=np.where(self.likely, 1, 1 / doubts)[others],
            core_energies=energies[core],
            other_noise_gains=1 / (window.antennas * energies[others]),
            core_noise_gain=float(np.vdot(self.in_band, core_solver).real),
            most_chosen=min(window.antennas * self.most_paths, _MOST_VALUES // len(self.core)),
            thresholds=gammainccinv(
                antennas, _FALSE_TAPS / max(1, self.likely[others].sum())
            ).tolist(),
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
        loading = self._loading(gram.diagonal().real, noise_to_channel)
        return np.asarray(gram + loading * np.eye(len(gram)))

    def _loading(self, energies: RealArray, noise_to_channel: float) -> float:
        return float(noise_to_channel * self.prior_taps + _LEAST_LOADING * energies.max())
