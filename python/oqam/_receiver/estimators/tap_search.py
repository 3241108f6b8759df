"""Least squares over a fixed core of taps, plus those others that stand out of the noise.

This is orthogonal least squares on the normal equations, gram * taps = projections. The core is
solved for first. What it leaves of the other taps' equations is a Schur complement, from which the
others are then chosen one at a time.
"""

import numpy as np
from scipy.special import gammainccinv

from ..._arrays import BoolArray, ComplexArray, power

# How many taps of pure noise get in, on average.
_FALSE_TAPS = 0.1
# Core taps shrink by this share of their noise (a non-negative garrote). That leaves a real tap
# as it is, takes 1 dB off an empty one, and is too little to harm a fit with guard bands.
_SHRINKAGE = 0.15


class TapSearch:
    def __init__(
        self, gram: ComplexArray, core: BoolArray, loading: float, in_band: ComplexArray
    ) -> None:
        """`core` masks the taps that are always fitted. `in_band` measures errors of taps."""
        self._core, self._others = np.flatnonzero(core), np.flatnonzero(~core)
        loaded = gram + loading * np.eye(len(gram))
        self.core_solver = np.linalg.inv(loaded[np.ix_(self._core, self._core)])
        self.core_noise_gain = np.vdot(
            in_band[np.ix_(self._core, self._core)], self.core_solver
        ).real
        coupling = loaded[np.ix_(self._core, self._others)]
        self._displaced = self.core_solver @ coupling
        self._remaining = (
            loaded[np.ix_(self._others, self._others)] - coupling.conj().T @ self._displaced
        )
        self._core_energy = loaded.diagonal().real[self._core, None]
        self._tap_noise_gain = (in_band.diagonal() / loaded.diagonal()).real[self._others]

    def solve(self, projections: ComplexArray, noise_variance: float) -> tuple[ComplexArray, float]:
        """Taps [tap, rx] from the correlator's output [tap, rx], and their error variance."""
        taps = np.zeros(projections.shape, complex)
        taps[self._core] = self.core_solver @ projections[self._core]
        unexplained = projections[self._others] - self._displaced.conj().T @ projections[self._core]
        chosen = self._choose(unexplained, noise_variance)
        if chosen:
            found = np.linalg.solve(self._remaining[np.ix_(chosen, chosen)], unexplained[chosen])
            taps[self._others[chosen]] = found
            taps[self._core] -= self._displaced[:, chosen] @ found
        if len(self._others):
            significance = power(taps[self._core]) * self._core_energy / noise_variance
            taps[self._core] *= 1 - _SHRINKAGE / np.maximum(significance, _SHRINKAGE)
        return taps, noise_variance * (self.core_noise_gain + self._tap_noise_gain[chosen].sum())

    def _choose(self, unexplained: ComplexArray, noise_variance: float) -> list[int]:
        """Adds the tap that explains most, as a step of Cholesky's method, until only noise is."""
        count, rx_antennas = unexplained.shape
        chosen: list[int] = []
        if not count:
            return chosen
        threshold = noise_variance * gammainccinv(rx_antennas, _FALSE_TAPS / count)
        energy = self._remaining.diagonal().real.copy()
        factor = np.empty((count, count), complex)
        for step in range(count):
            scores = power(unexplained).sum(axis=1) / np.maximum(energy, 1e-30)
            scores[chosen] = 0
            best = int(scores.argmax())
            # With no core, the strongest tap is a better guess than no channel at all.
            if energy[best] <= 0 or (scores[best] <= threshold and (step or len(self._core))):
                break
            scale = np.sqrt(energy[best])
            factor[step] = (
                self._remaining[:, best] - factor[:step, best].conj() @ factor[:step]
            ) / scale
            unexplained = unexplained - np.outer(factor[step], unexplained[best] / scale)
            energy -= power(factor[step])
            chosen.append(best)
        return chosen
