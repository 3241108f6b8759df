"""Real-valued MMSE over the cells around each cell (Nissel, Rupp and Marsalek, 2017).

Let y stack the real and imaginary parts of the analysis bank's outputs in a cell's neighbourhood,
at all receive antennas. Then y = D x + n, where x holds the real values of all cells that reach it.
The noise n has the covariance N of overlapping pulses. With d the column of D for the cell itself,

    w = (D D^T + N)^-1 d

gives w^T y, with the gain w^T d. Any signal is a sum of real cells, so complex pilots and spread
data fit this model too. They spill beyond the frame and the active subcarriers, as other users do.
So every cell counts as a source of power 1.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.ndimage import maximum_filter1d

from ... import _checks, _native
from ..._arrays import Array, BoolArray, ComplexArray, IntArray, RealArray, padded
from ..._channel_state.estimate import ChannelEstimate, MovingEstimate
from ..._framing.frame_format import FrameFormat
from ..._framing.plan import PHASE_PERIOD
from ..burst import Burst
from ..coupling import Coupling, pulse_reach
from ..equalized import Equalized, unbiased
from ..equalizer import EqualizationStep

# Of the polynomial that a tap follows within a pulse.
_DEGREE = 2
# Covers the rounding to single precision.
_LEAST_LOADING = 4e-6
_MOST_VALUES = 2**27


class DopplerEqualizer(EqualizationStep):
    """The neighbourhood is `symbol_taps` symbols by `subcarrier_taps` subcarriers, both odd."""

    uses_motion = True

    def __init__(
        self, frame_format: FrameFormat, *, symbol_taps: int = 5, subcarrier_taps: int = 5
    ) -> None:
        super().__init__(frame_format)
        bank, precoder = self._bank, self._plan.precoder
        self._taps = (
            _odd("symbol_taps", symbol_taps, 13),
            _odd("subcarrier_taps", subcarrier_taps, 7),
        )
        self._reach, beyond = pulse_reach(bank)
        self._loading = _LEAST_LOADING + beyond
        if self._taps[1] > bank.subcarriers:
            raise _checks.refuse("subcarrier_taps", subcarrier_taps, "at most M")
        self._check_size(self._plan.tx_antennas)
        self._coupling = Coupling(bank, self._reach, _DEGREE)
        spill = self._reach if precoder and precoder.needs_complex_cells else (0, 0)
        self._spill = _whole_periods(spill[0])
        is_wanted = maximum_filter1d(bank.mask, 2 * spill[1] + 1, mode="wrap")
        self._wanted = np.flatnonzero(is_wanted)
        self._columns, self._firsts = _with_neighbours(is_wanted, self._taps[1])
        ideal = Coupling(bank, (self._taps[0] - 1, self._taps[1] - 1), 0)
        self._overlaps = self._parts(ideal.shares(np.ones((1, bank.subcarriers, 1, 1), complex)))

    def detect_moving(self, burst: Burst, estimate: MovingEstimate) -> Equalized:
        # What one tap suffers from the other cells is no noise here.
        error_variance = max(0, estimate.error_variance - estimate.leakage)
        estimate = replace(estimate, error_variance=error_variance)
        return self._filter(burst.samples, estimate, estimate.responses, len(estimate.responses))

    def _equalize(self, samples: ComplexArray, estimate: ChannelEstimate) -> Equalized:
        symbols = self._bank.symbols_in(samples.shape[1])
        return self._filter(samples, estimate, np.asarray(estimate.response)[None], symbols)

    def _filter(
        self, samples: ComplexArray, estimate: ChannelEstimate, responses: Array, symbols: int
    ) -> Equalized:
        """`responses` has one for each symbol, or one for all."""
        bank, half = self._bank, self._taps[0] // 2
        self._check_size(len(samples))
        scale = (self._smooth_response(estimate, len(samples))[1] ** -0.5).astype(np.float32)
        lead = self._spill + _whole_periods(half)
        received = bank.analyze(
            padded(samples, lead * bank.hop, bank.samples_for(symbols + 2 * lead))
        )
        received *= scale.T[:, None]
        times = range(-self._spill, symbols + self._spill)
        shape = (self._plan.tx_antennas, len(times), bank.subcarriers)
        grid, variance = np.zeros(shape, np.complex64), np.full(shape, np.inf, np.float32)
        around = self._columns[self._firsts + np.arange(self._taps[1])[:, None]]
        for row, (weights, gains) in enumerate(self._designs(responses, scale, times)):
            first = lead + times[row] - half
            heard = received[:, first : first + self._taps[0]][..., around].transpose(1, 2, 0, 3)
            parts = np.stack([heard.real, heard.imag], axis=3).reshape(-1, len(self._wanted))
            result = unbiased(np.einsum("im,tim->tm", parts, weights)[:, None], gains)
            cells = np.s_[:, row : row + 1, self._wanted]
            grid[cells], variance[cells] = result.grid, result.variance
        # Despreading and the link's tracker read the imaginary parts, which follow from the real.
        grid.imag = bank.analyze(bank.synthesize(grid.real)).imag
        frame = np.s_[:, self._spill : self._spill + symbols]
        return Equalized(grid[frame], variance[frame])

    def _designs(
        self, responses: Array, scale: RealArray, times: range
    ) -> Iterator[tuple[RealArray, RealArray]]:
        """For one symbol after another, so that the memory does not grow with the frame."""

        @lru_cache(maxsize=_DEGREE + 1)
        def whitened(symbol: int) -> ComplexArray:
            still = ChannelEstimate(responses[symbol])
            return self._smooth_response(still, scale.shape[1])[0] * scale[..., None]

        def shares_at(symbol: int) -> RealArray:
            count = min(_DEGREE + 1, len(responses))
            nodes = np.clip(symbol - count // 2, 0, len(responses) - count) + np.arange(count)
            fit = np.linalg.inv(np.vander(nodes - symbol, increasing=True))
            return self._parts(self._coupling.shares(np.tensordot(fit, [*map(whitened, nodes)], 1)))

        if len(responses) == 1:
            yield from [self._design([shares_at(0)] * self._taps[0])] * len(times)
            return
        half = self._taps[0] // 2
        rows = deque(map(shares_at, range(times[0] - half, times[0] + half)), self._taps[0])
        for symbol in times:
            rows.append(shares_at(symbol + half))
            yield self._design(rows)

    def _design(self, rows: Sequence[RealArray]) -> tuple[RealArray, RealArray]:
        """w as [tx, entry of y, wanted subcarrier] and its gains, from each symbol's shares."""
        weights, gains = _native.neighbourhood_weights(
            [*rows], self._overlaps[:, :, :, 0], self._loading
        )
        gains = np.minimum(gains[:, self._firsts], 1 - _LEAST_LOADING, dtype=float)
        return weights[..., self._firsts], gains

    def _parts(self, shares: ComplexArray) -> RealArray:
        """As the kernel takes them: [rx * real or imaginary, later, higher, tx, column]."""
        ours = shares.take(self._columns, axis=-1)
        return np.stack([ours.real, ours.imag], axis=1).reshape(-1, *ours.shape[1:])

    def _check_size(self, rx_antennas: int) -> None:
        sources = self._plan.tx_antennas * (2 * self._reach[0] + 1) * (2 * self._reach[1] + 1)
        values = 2 * rx_antennas * self._taps[0] * self._bank.subcarriers * sources
        if values > _MOST_VALUES:
            raise ValueError(
                f"the equalizer doppler would hold {values} values, and the limit is "
                f"{_MOST_VALUES}; use fewer subcarriers or antennas, or fewer symbol_taps"
            )


def _with_neighbours(is_wanted: BoolArray, width: int) -> tuple[IntArray, IntArray]:
    """The subcarriers that the kernel gets, and where each wanted one's neighbours start there."""
    size, half = len(is_wanted), width // 2
    columns = np.arange(-half, size + half)
    columns = columns[maximum_filter1d(is_wanted, width, mode="wrap")[columns % size]]
    spare = -(len(columns) - 2 * half) % _native.NEIGHBOURHOOD_LANES
    firsts = np.searchsorted(columns, np.flatnonzero(is_wanted) - half)
    return np.append(columns, columns[-1] + 1 + np.arange(spare)) % size, firsts


def _odd(name: str, value: int, most: int) -> int:
    if _checks.integer(name, value, 1, most) % 2 == 0:
        raise _checks.refuse(name, value, f"odd, from 1 to {most}")
    return int(value)


def _whole_periods(symbols: int) -> int:
    """At least so many, and a number that leaves the banks' phases alone."""
    return PHASE_PERIOD * -(-symbols // PHASE_PERIOD)
