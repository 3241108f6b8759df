"""The linear MMSE estimate of a channel over time and frequency, from cells that are known.

On a tile, H = T A F^T. The columns of T and F are the eigenvectors of the correlation in time and
in frequency, scaled so that the entries of A are independent and of variance 1. Cells y = H c + n
with noise of variance v then give, for B = T (x) F,

    (I + B^H diag(|c|^2 / v) B) a = B^H (c* y / v)

Tiles overlap, and each answers for its middle, so the work grows linearly with the frame.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ...._arrays import Array, ComplexArray, IntArray, RealArray
from .spread import Spread

# A mode is dropped if the known cells would see it at less than this share of the noise.
_LEAST_MODE_SNR = 0.01
_LEAST_EIGENVALUE = 1e-9
_MOST_MODES = 600


@dataclass(frozen=True)
class Tiling:
    """Along one axis of the grid."""

    places: IntArray
    """The symbols, or the active subcarriers' frequencies."""
    size: int

    @property
    def tiles(self) -> list[slice]:
        """Each overlaps the next by at least a third."""
        spare = len(self.places) - self.size
        if spare <= 0:
            return [slice(0, len(self.places))]
        starts = np.linspace(0, spare, 1 + -(-3 * spare // (2 * self.size))).astype(int)
        return [slice(start, start + self.size) for start in starts.tolist()]

    def shares(self, wanted: Array) -> list[slice]:
        """Of rising places, those that each tile answers for."""
        tiles = self.tiles
        middles = [
            (after.start + tile.stop - 1) / 2 for tile, after in zip(tiles, tiles[1:], strict=False)
        ]
        borders = np.interp(middles, np.arange(len(self.places)), self.places)
        ends = [0, *np.searchsorted(wanted, borders).tolist(), len(wanted)]
        return [slice(first, end) for first, end in zip(ends, ends[1:], strict=False)]


class _TimeModes:
    """T. It is the same for every tile, as they are equally long."""

    def __init__(self, spread: Spread, symbols: int) -> None:
        self._spread, self._symbols = spread, np.arange(symbols)
        correlation = scipy.linalg.toeplitz(spread.in_time(self._symbols))
        self.powers, vectors = _strong_modes(correlation)
        self._weights = vectors / np.sqrt(self.powers)
        self.on_tile = vectors * np.sqrt(self.powers)

    def at(self, times: RealArray) -> RealArray:
        """[time, mode], for times in symbols from the tile's start."""
        lags = np.subtract.outer(times, self._symbols)
        distinct, which = np.unique(np.round(lags, 6), return_inverse=True)
        return self._spread.in_time(distinct)[which].reshape(lags.shape) @ self._weights


class _FrequencyModes:
    """F"""

    def __init__(self, spread: Spread, frequencies: IntArray) -> None:
        self._spread = spread
        paths = spread.delay_turns(frequencies) * np.sqrt(spread.delay_powers)
        self.powers, vectors = _strong_modes(paths.conj().T @ paths)
        self._weights = np.sqrt(spread.delay_powers)[:, None] * vectors
        self.on_tile = paths @ vectors

    def at(self, frequencies: Array) -> ComplexArray:
        """[frequency, mode]"""
        return self._spread.delay_turns(frequencies) @ self._weights


class WienerFilter:
    def __init__(self, spread: Spread, in_time: Tiling, in_frequency: Tiling) -> None:
        self._in_time, self._in_frequency = in_time, in_frequency
        self._time_modes = _TimeModes(spread, min(in_time.size, len(in_time.places)))
        self._frequency_modes = [
            _FrequencyModes(spread, in_frequency.places[tile]) for tile in in_frequency.tiles
        ]
        self._amplitudes: list[list[ComplexArray]] = []
        self.error_variance = 0.0
        """Of the last fit, as a mean over the cells from the first known ones on."""

    def fit(self, matched: ComplexArray, weights: RealArray) -> None:
        """matched: c* y / v, as [rx, symbol, active subcarrier]. weights: |c|^2 / v, without rx."""
        self._amplitudes, errors = [], []
        for band, modes in zip(self._in_frequency.tiles, self._frequency_modes, strict=True):
            fits = [
                self._fit_tile(modes, matched[:, span, band], weights[span, band])
                for span in self._in_time.tiles
            ]
            self._amplitudes.append([amplitudes for amplitudes, _ in fits])
            errors += [error for _, error in fits]
        self.error_variance = float(np.mean(errors))

    def responses(self, times: Array, frequencies: Array) -> ComplexArray:
        """[rx, time, frequency], at rising times in symbols and frequencies in subcarriers."""
        result = np.empty((len(self._amplitudes[0][0]), len(times), len(frequencies)), np.complex64)
        spans = self._in_time.shares(times)
        over_time = [
            self._time_modes.at(times[span] - tile.start)
            for span, tile in zip(spans, self._in_time.tiles, strict=True)
        ]
        for index, band in enumerate(self._in_frequency.shares(frequencies)):
            over_band = self._frequency_modes[index].at(frequencies[band]).T
            for span, modes, amplitudes in zip(
                spans, over_time, self._amplitudes[index], strict=True
            ):
                result[:, span, band] = modes @ (amplitudes @ over_band)
        return result

    def _fit_tile(
        self, modes: _FrequencyModes, matched: ComplexArray, weights: RealArray
    ) -> tuple[ComplexArray, float]:
        """A as [rx, time mode, frequency mode], and the mean squared error of H."""
        powers = np.outer(self._time_modes.powers, modes.powers)
        least = max(_LEAST_MODE_SNR / weights.mean(), np.sort(powers, None)[-_MOST_MODES:][0])
        is_kept = powers >= min(least, powers.max())
        time_mode, frequency_mode = np.nonzero(is_kept)
        is_known = weights.any(axis=1)
        in_time = self._time_modes.on_tile[is_known, : time_mode.max() + 1]
        in_band = modes.on_tile[:, : frequency_mode.max() + 1]

        by_symbol = in_band.conj().T @ (weights[is_known, :, None] * in_band)
        pairs = np.tensordot(in_time[:, :, None] * in_time[:, None, :], by_symbol, (0, 0))
        gram = pairs[time_mode[:, None], time_mode, frequency_mode[:, None], frequency_mode]
        covariance = scipy.linalg.inv(gram + np.eye(len(gram)), check_finite=False)
        heard = in_time.T @ matched[:, is_known] @ in_band.conj()

        amplitudes = np.zeros((len(matched), *powers.shape), complex)
        amplitudes[:, is_kept] = heard[:, time_mode, frequency_mode] @ covariance.T
        # Before the first pilots lies the preamble, where H is extrapolated and of no use.
        used = self._time_modes.on_tile[is_known.argmax() :]
        over_time = used.T @ used / len(used)
        kept = (
            over_time[time_mode[:, None], time_mode]
            * np.diag(modes.powers)[frequency_mode[:, None], frequency_mode]
        )
        dropped = np.outer(over_time.diagonal(), modes.powers)[~is_kept]
        error = np.sum(covariance.real * kept) + dropped.sum()
        return amplitudes, float(error / weights.shape[1])


def _strong_modes(correlation: Array) -> tuple[RealArray, Array]:
    """Its eigenvalues that are not negligible, largest first, and their vectors as columns."""
    values, vectors = np.linalg.eigh(correlation)
    kept = np.flatnonzero(values >= _LEAST_EIGENVALUE * values[-1])[::-1]
    return values[kept], vectors[:, kept]
