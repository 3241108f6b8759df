"""Follows the channel through a frame with scattered pilots, for OQAM and for OFDM alike."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .... import _checks
from ...._arrays import ComplexArray, IntArray, RealArray, padded, power
from ...._channel_state.estimate import MovingEstimate
from ...._framing.precoding.pilot_pattern import PilotPattern
from ..tap_fit import checked_tap_powers
from .spread import PilotTile, Spread, learnt
from .wiener import Tiling, WienerFilter

# A tile has at most so many rows of pilots, and so many pilots in a row.
_TILE_ROWS, _TILE_COLUMNS = 12, 48
# The spread is learnt from at most so many tiles, of about so many pilots each.
_LEARNING_TILES, _LEARNING_PILOTS = 2, 200
_DOPPLER_STEPS, _DOPPLER_RATIO = 10, 1.5
_MOST_DELAYS = 512
# Later echoes are sought if the pilots' misfit is so many times the noise, or if rows are less
# alike than this.
_UNEXPLAINED, _SLOW_CORRELATION = 2, 0.7
_CLEARLY_MORE_LIKELY = 10


class Frame(Protocol):
    """One received frame, of either waveform."""

    grid: ComplexArray
    """[rx, symbol, subcarrier]"""
    pilot_cells: tuple[IntArray, IntArray]
    """Each pilot's symbol and subcarrier."""
    pilot_values: ComplexArray
    """What an ideal channel delivers there."""
    period: int
    first_centre: float
    """Symbol n is centred on the sample first_centre + n * period."""

    def analyze(self, samples: ComplexArray) -> ComplexArray: ...

    def guess_sent(self, estimate: MovingEstimate) -> tuple[ComplexArray, RealArray]:
        """The expected samples, and the variance [symbol, subcarrier] of the cells they give."""
        ...


@dataclass(frozen=True)
class _Knowledge:
    """What the user has told of the channel. None is left to be found."""

    first_tap: int
    tap_powers: RealArray | None
    max_doppler: float | None


class ChannelFollower:
    """channel_length, first_tap, tap_powers: the delays, as for lmmse. By default they are found.

    max_doppler: in cycles per sample. By default it is found.
    iterations: rounds in which it decides the data, cancels the interference between cells, and
        estimates again from all of them.
    """

    def __init__(
        self,
        pattern: PilotPattern,
        *,
        channel_length: int | None = None,
        first_tap: int = 0,
        tap_powers: ArrayLike | None = None,
        max_doppler: float | None = None,
        iterations: int = 0,
    ) -> None:
        self._pattern, self._bank = pattern, pattern.bank
        size = self._bank.subcarriers
        powers = None
        if tap_powers is not None:
            powers = checked_tap_powers(tap_powers, channel_length)
        elif channel_length is not None:
            powers = np.ones(_checks.integer("channel_length", channel_length, 1, size))
        if powers is not None and len(powers) > _checks.MAX_FITTED_TAPS:
            raise _checks.refuse(
                "channel_length", len(powers), f"at most {_checks.MAX_FITTED_TAPS}"
            )
        if max_doppler is not None:
            max_doppler = _checks.number("max_doppler", max_doppler, 0, 1 / size)
        first_tap = _checks.integer("first_tap", first_tap, -size // 2, size // 2)
        self._told = _Knowledge(first_tap, powers, max_doppler)
        self.iterations = _checks.integer("iterations", iterations, 0, 100)
        self._in_frequency = Tiling(self._bank.frequencies, _TILE_COLUMNS * pattern.spacing)

    def follow(self, frame: Frame, noise_variance: float) -> MovingEstimate:
        """`noise_variance` is the receiver's own. It finds the interference on top of that."""
        in_time = Tiling(np.arange(frame.grid.shape[1]), _TILE_ROWS * self._pattern.period)
        pilots = np.zeros(frame.grid.shape[1:], complex)
        pilots[frame.pilot_cells] = frame.pilot_values
        pilot_power = float(power(frame.pilot_values).mean())
        spread = self._spread(frame, noise_variance / pilot_power)
        on_pilots = spread.noise * pilot_power
        wiener = WienerFilter(spread, in_time, self._in_frequency)
        self._fit(wiener, frame.grid, pilots, np.full(pilots.shape, on_pilots))
        noise_floor = max(noise_variance, 1e-6 * spread.delay_powers.sum())
        estimate = self._estimate(wiener, frame, noise_variance, on_pilots - noise_variance)

        for _ in range(self.iterations):
            sent, doubt = frame.guess_sent(estimate)
            ideal = frame.analyze(sent[np.newaxis])[0]
            expected = frame.analyze(self._through_channel(wiener, frame, sent))
            responses = estimate.responses[..., 0].transpose(2, 0, 1)
            interference = expected - responses * ideal
            unexplained = power(frame.grid - expected)[..., self._bank.active].mean(dtype=float)
            noise = max(noise_floor, float(unexplained))
            doubt[frame.pilot_cells] = 0
            variance = noise + doubt * power(responses).mean(axis=0)
            self._fit(wiener, frame.grid - interference, ideal, variance)
            estimate = self._estimate(
                wiener, frame, noise_variance, noise - noise_variance, interference
            )
        return estimate

    def _fit(
        self, wiener: WienerFilter, grid: ComplexArray, known: ComplexArray, variance: RealArray
    ) -> None:
        rising = self._bank.frequencies
        known, precision = known[:, rising], 1 / variance[:, rising].astype(float)
        wiener.fit(known.conj() * precision * grid[..., rising], power(known) * precision)

    def _estimate(
        self,
        wiener: WienerFilter,
        frame: Frame,
        noise_variance: float,
        disturbance: float,
        interference: ComplexArray | None = None,
    ) -> MovingEstimate:
        rx_antennas, symbols, size = frame.grid.shape
        rising = self._bank.frequencies
        responses = np.zeros((symbols, size, rx_antennas, 1), np.complex64)
        responses[..., 0][:, rising] = wiener.responses(np.arange(symbols), rising).transpose(
            1, 2, 0
        )
        # An equaliser counts the error twice, once for each unit of a cell's power.
        excess = max(0, disturbance) / 2
        return MovingEstimate(
            responses[0],
            wiener.error_variance + excess,
            noise_variance,
            responses=responses,
            interference=interference,
            # What is left after cancelling has other causes, and no equaliser can undo it.
            leakage=excess if interference is None else 0,
        )

    def _through_channel(
        self, wiener: WienerFilter, frame: Frame, sent: ComplexArray
    ) -> ComplexArray:
        """[rx, sample]. Overlapping triangles of the signal each meet the channel of their peak."""
        size, hop = self._bank.subcarriers, self._bank.hop
        count = len(sent) // hop + 2
        triangle = 1 - np.abs(np.arange(size) - hop) / hop
        pieces = sliding_window_view(padded(sent, hop, (count + 1) * hop), size)[::hop] * triangle
        # Each piece gets room for delays from -M/2 to M/2.
        spectra = scipy.fft.fft(padded(pieces.astype(np.complex64), hop, 2 * size))
        times = (hop * np.arange(count) - frame.first_centre) / frame.period
        responses = wiener.responses(times, np.arange(-size, size) / 2)
        heard = scipy.fft.ifft(spectra * scipy.fft.ifftshift(responses, axes=-1))
        samples = np.zeros((len(heard), count + 3, hop), np.complex64)
        for index, quarter in enumerate(np.split(heard, 4, axis=-1)):
            samples[:, index : index + count] += quarter
        return samples.reshape(len(heard), -1)[:, size : size + len(sent)]

    def _spread(self, frame: Frame, least_noise: float) -> Spread:
        tiles, is_told = self._learning_tiles(frame), self._told.tap_powers is not None
        guess = self._first_guess(frame.period, least_noise, rows=1)
        spread, likelihood = learnt(guess, tiles, is_told)
        is_slow = spread.in_time(np.array(self._pattern.period)) > _SLOW_CORRELATION
        is_explained = is_slow and spread.noise < _UNEXPLAINED * least_noise
        if is_told or is_explained or not self._pattern.is_diamond:
            return spread
        # A diamond's rows together tell twice as many delays apart. But a late echo then looks like
        # an early one that moves fast, so it has to be clearly more likely.
        guess = self._first_guess(frame.period, least_noise, rows=2)
        wider, its_likelihood = learnt(guess, tiles, is_told)
        return wider if its_likelihood > likelihood + _CLEARLY_MORE_LIKELY else spread

    def _first_guess(self, period: int, noise: float, rows: int) -> Spread:
        delays, powers = self._delays(rows)
        # Rows of pilots resolve up to half a turn from one to the next.
        widest = 1 / (2 * self._pattern.period)
        dopplers = np.r_[0, widest / _DOPPLER_RATIO ** np.arange(_DOPPLER_STEPS)]
        if self._told.max_doppler is not None:
            dopplers = np.array([self._told.max_doppler * period])
        shares = np.full(len(dopplers), 1 / len(dopplers))
        size = self._bank.subcarriers
        return Spread(size, delays, powers / powers.sum(), dopplers, shares, noise)

    def _delays(self, rows: int) -> tuple[RealArray, RealArray]:
        """Those that so many rows of pilots tell apart, and how likely a path is at each."""
        if (powers := self._told.tap_powers) is not None:
            return self._told.first_tap + np.flatnonzero(powers).astype(float), powers[powers > 0]
        size, pattern, rising = self._bank.subcarriers, self._pattern, self._bank.frequencies
        stride = float(np.median(np.diff(rising)))
        reach = rows * size / (stride * pattern.spacing)
        widest = max(np.ptp(rising[tile]) + 1 for tile in self._in_frequency.tiles)
        # At most half of what a tile resolves, and a power of two, so that whole taps are hit.
        step = 2 ** np.ceil(np.log2(max(size / (4 * widest) * 1.001, reach / _MOST_DELAYS)))
        offsets = step * np.arange(-(reach / 4 // step), reach * 3 / 4 // step)
        return self._told.first_tap + offsets, np.exp(-4 * np.abs(offsets) / reach)

    def _learning_tiles(self, frame: Frame) -> list[PilotTile]:
        """Spread over the frame, from its first corner to the opposite one."""
        symbols, subcarriers = frame.pilot_cells
        frequencies = (subcarriers + self._bank.hop) % self._bank.subcarriers - self._bank.hop
        responses = (frame.grid[:, symbols, subcarriers] / frame.pilot_values).T.astype(complex)
        rows, bands = np.unique(symbols), self._in_frequency.tiles
        columns = min(_TILE_COLUMNS, len(symbols) // len(rows))
        spans = Tiling(rows, min(_TILE_ROWS, _LEARNING_PILOTS // columns)).tiles
        tiles = []
        for share in np.linspace(0, 1, min(_LEARNING_TILES, max(len(spans), len(bands)))):
            span, band = (each[round(share * (len(each) - 1))] for each in (spans, bands))
            is_in = np.isin(symbols, rows[span]) & np.isin(
                frequencies, self._bank.frequencies[band]
            )
            tiles.append(PilotTile(symbols[is_in], frequencies[is_in], responses[is_in]))
        return tiles
