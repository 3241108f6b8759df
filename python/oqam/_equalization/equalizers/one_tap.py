"""One matrix per subcarrier: receive combining for one stream, detection for several.

lib/kernel/detect/one_tap.h has the equation.
"""

from dataclasses import replace

import numpy as np

from ... import _native
from ..._arrays import ComplexArray
from ..._channel_state.estimate import ChannelEstimate, MovingEstimate, channel_state
from ..._framing.frame_format import FrameFormat
from ..burst import Burst
from ..equalized import Equalized, check_separable
from ..equalizer import EqualizationStep


def equalize_grid(
    grid: ComplexArray, estimate: ChannelEstimate, tx_antennas: int, rule: _native.OneTapRule
) -> Equalized:
    """`grid` [rx, symbol, M], with one response for all its symbols."""
    check_separable(tx_antennas, len(grid))
    state = channel_state(estimate, (grid.shape[2], len(grid), tx_antennas))
    equalized, precision = _native.equalize(grid, state, rule)
    with np.errstate(divide="ignore", over="ignore"):
        return Equalized(equalized, 1 / precision[:, None])


def equalize_cells(
    grid: ComplexArray,
    responses: ComplexArray,
    estimate: ChannelEstimate,
    rule: _native.OneTapRule = _native.OneTapRule.mmse,
) -> Equalized:
    """`grid` [rx, symbol, M], with a response for each cell: `responses` [symbol, M, rx, tx]."""
    symbols, subcarriers, rx_antennas, tx_antennas = responses.shape
    # The kernel has a matrix for each subcarrier, so it gets all cells as one wide symbol.
    response = responses.reshape(symbols * subcarriers, rx_antennas, tx_antennas)
    noise = None if estimate.noise is None else np.concatenate([estimate.noise] * symbols)
    wide = replace(estimate, response=response, noise=noise)
    result = equalize_grid(grid.reshape(rx_antennas, 1, -1), wide, tx_antennas, rule)
    by_symbol = (tx_antennas, symbols, subcarriers)
    return Equalized(result.grid.reshape(by_symbol), result.variance.reshape(by_symbol))


class _OneTapEqualizer(EqualizationStep):
    one_tap_rule: _native.OneTapRule

    def detect(self, burst: Burst, symbols: range, estimate: ChannelEstimate) -> Equalized:
        grid = burst.grid[:, symbols.start : symbols.stop]
        return equalize_grid(grid, estimate, self._plan.tx_antennas, self.one_tap_rule)

    def detect_moving(self, burst: Burst, estimate: MovingEstimate) -> Equalized:
        grid = estimate.cleaned(burst.grid[:, : len(estimate.responses)])
        return equalize_cells(grid, estimate.responses, estimate, self.one_tap_rule)


class ZeroForcingEqualizer(_OneTapEqualizer):
    one_tap_rule = _native.OneTapRule.zero_forcing


class MmseEqualizer(_OneTapEqualizer):
    """Unbiased, as QAM decisions need, it differs from zero forcing only with several streams.

    With unbiased=False, weak subcarriers shrink towards 0, which gives the least squared error.
    The variance is that of the unbiased output either way.
    """

    def __init__(self, frame_format: FrameFormat, *, unbiased: bool = True) -> None:
        super().__init__(frame_format)
        self.one_tap_rule = _native.OneTapRule.mmse if unbiased else _native.OneTapRule.biased_mmse
