"""How the channel is spread in delay and in Doppler, and how that is learnt from pilots.

Cells that are n symbols and m subcarriers apart have the correlation r_t(n) r_f(m), with

    r_t(n) = sum over q of s[q] J0(2 pi doppler[q] n)
    r_f(m) = sum over l of p[l] exp(-j 2 pi delay[l] m / M)

A sum of Jakes spectra stands for any spectrum that is symmetric, and covers one that is not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
import scipy.special

from ...._arrays import Array, ComplexArray, IntArray, RealArray, power

_ROUNDS = 10
# Noise alone supports some of the many delays. For the first rounds, each must be seen so many
# times as strongly as expected, or it fades.
_STRICT_ROUNDS, _STRICTNESS = 8, 2.5
# A delay with less than this share of the noise on all pilots together is dropped.
_LEAST_PATH_SNR = 0.01
# Relative to the channel's power. The least keeps the covariance invertible.
_LEAST_NOISE, _FIRST_NOISE = 1e-6, 0.01
_TINY = 1e-30
# In the logarithm of the likelihood.
_HEAD_START_OF_SLOW = 10


@dataclass(frozen=True)
class Spread:
    subcarriers: int
    delays: RealArray
    """In samples."""
    delay_powers: RealArray
    """p. They add up to the channel's power."""
    dopplers: RealArray
    """In cycles per symbol."""
    doppler_shares: RealArray
    """s. They add up to 1."""
    noise: float
    """The variance of a pilot's own reading of the channel, from noise and interference."""

    def delay_turns(self, frequencies: Array) -> ComplexArray:
        """[frequency in subcarriers, delay]"""
        return np.exp(-2j * np.pi / self.subcarriers * np.outer(frequencies, self.delays))

    def jakes(self, lags: Array) -> RealArray:
        """[..., doppler], for lags in symbols."""
        return np.asarray(scipy.special.j0(2 * np.pi * lags[..., None] * self.dopplers))

    def in_time(self, lags: Array) -> RealArray:
        return self.jakes(lags) @ self.doppler_shares


@dataclass(frozen=True)
class PilotTile:
    """Pilots that are near each other."""

    symbols: IntArray
    frequencies: IntArray
    responses: ComplexArray
    """What each heard over what it sent, as [pilot, rx]."""


class _Evidence:
    """What one tile says of each power in a Spread.

    The pilots z have the covariance C = sum over k of w[k] K[k]. The likelihood grows with w[k]
    where z^H C^-1 K[k] C^-1 z, what is seen, exceeds tr(C^-1 K[k]), what is expected.
    """

    def __init__(self, tile: PilotTile, spread: Spread) -> None:
        self._responses = tile.responses
        symbol_lags, by_symbol = _lags(tile.symbols)
        frequency_lags, by_frequency = _lags(tile.frequencies)
        self._jakes, self._turns = spread.jakes(symbol_lags), spread.delay_turns(frequency_lags)
        self._shape = len(symbol_lags), len(frequency_lags)
        self._lag_of_pair = by_symbol * len(frequency_lags) + by_frequency

    def log_likelihood(self, spread: Spread) -> float:
        covariance = self._covariance(spread)
        fit = np.vdot(self._responses, np.linalg.solve(covariance, self._responses)).real
        return float(-fit - self._responses.shape[1] * np.linalg.slogdet(covariance)[1])

    def seen_and_expected(self, spread: Spread) -> RealArray:
        """[seen or expected, weight]: each delay, then each Doppler, then the noise."""
        in_time, in_frequency = self._correlations(spread)
        inverse = scipy.linalg.inv(self._covariance(spread), check_finite=False)
        whitened = inverse @ self._responses
        sides = []
        for pairs in (whitened @ whitened.conj().T / whitened.shape[1], inverse):
            by_lag = self._summed_by_lag(pairs).conj()
            of_delays = in_time @ by_lag @ self._turns
            of_dopplers = by_lag @ in_frequency @ self._jakes
            sides.append(np.r_[of_delays, of_dopplers, np.trace(pairs)].real)
        return np.maximum(sides, _TINY)

    def _correlations(self, spread: Spread) -> tuple[RealArray, ComplexArray]:
        return self._jakes @ spread.doppler_shares, self._turns @ spread.delay_powers

    def _covariance(self, spread: Spread) -> ComplexArray:
        covariance = np.outer(*self._correlations(spread)).ravel()[self._lag_of_pair]
        covariance[np.diag_indices_from(covariance)] += spread.noise
        return np.asarray(covariance)

    def _summed_by_lag(self, pairs: ComplexArray) -> ComplexArray:
        lags, count = self._lag_of_pair.ravel(), self._shape[0] * self._shape[1]
        real, imaginary = (np.bincount(lags, x.ravel(), count) for x in (pairs.real, pairs.imag))
        return np.asarray(real + 1j * imaginary).reshape(self._shape)


def learnt(guess: Spread, tiles: Sequence[PilotTile], keeps_profile: bool) -> tuple[Spread, float]:
    """The spread under which the pilots are most likely, and the logarithm of that likelihood.

    guess: its powers add up to 1, and its noise is the least that there can be.
    keeps_profile: the delays' powers are only scaled.
    """
    gain = max(float(np.mean([power(tile.responses).mean() for tile in tiles])), _TINY)
    least_noise = max(guess.noise / gain, _LEAST_NOISE)
    evidence = [
        _Evidence(replace(tile, responses=tile.responses / np.sqrt(gain)), guess) for tile in tiles
    ]
    spread = replace(guess, noise=max(least_noise, _FIRST_NOISE))
    for index in range(_ROUNDS):
        sums = np.sum([each.seen_and_expected(spread) for each in evidence], axis=0)
        strictness = _STRICTNESS if index < _STRICT_ROUNDS else 1
        spread = _improved(spread, sums, None if keeps_profile else strictness)
        spread = replace(spread, noise=max(least_noise, spread.noise))
    likelihood = sum(each.log_likelihood(spread) for each in evidence)
    # Two rows of pilots say little of the Doppler spread, and a fast one can win by fitting the
    # interference that is left on them.
    if len(np.unique(tiles[0].symbols)) <= 2:
        is_slow = spread.dopplers <= np.median(spread.dopplers)
        slow = replace(spread, doppler_shares=is_slow / is_slow.sum())
        its_likelihood = sum(each.log_likelihood(slow) for each in evidence)
        if its_likelihood + _HEAD_START_OF_SLOW > likelihood:
            spread, likelihood = slow, its_likelihood

    powers, pilots = spread.delay_powers, len(tiles[0].symbols)
    is_kept = powers >= min(powers.max(), _LEAST_PATH_SNR * spread.noise / pilots)
    kept = replace(spread, delays=spread.delays[is_kept], delay_powers=gain * powers[is_kept])
    return replace(kept, noise=gain * spread.noise), likelihood


def _improved(spread: Spread, sums: RealArray, strictness: float | None) -> Spread:
    """MacKay's rule: each weight grows by what is seen of it over what is expected.

    With no strictness, all delays grow alike.
    """
    ends = np.cumsum([len(spread.delays), len(spread.dopplers)])
    of_delays, of_dopplers, of_noise = np.split(sums, ends, axis=1)
    seen, expected = of_delays if strictness else of_delays @ spread.delay_powers
    shares = spread.doppler_shares * of_dopplers[0] / of_dopplers[1]
    return replace(
        spread,
        delay_powers=np.maximum(spread.delay_powers * seen / expected / (strictness or 1), _TINY),
        doppler_shares=shares / shares.sum(),
        noise=spread.noise * float(of_noise[0, 0] / of_noise[1, 0]),
    )


def _lags(places: IntArray) -> tuple[IntArray, IntArray]:
    """The differences that occur, and which of them each pair [i, j] has."""
    distinct, which = np.unique(places, return_inverse=True)
    lags, of_distinct = np.unique(np.subtract.outer(distinct, distinct), return_inverse=True)
    return lags, of_distinct.reshape(len(distinct), -1)[np.ix_(which, which)]
