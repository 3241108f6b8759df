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
from ..equalized import Equalized
from ..equalizer import EqualizationStep


def equalize_cells(
    grid: ComplexArray,
    responses: ComplexArray,
    estimate: ChannelEstimate,
    rule: _native.OneTapRule = _native.OneTapRule.mmse,
) -> Equalized:
    """`grid` [rx, symbol, M], with a channel for each cell: `responses` [symbol, M, rx, tx]."""
    symbols, subcarriers, rx_antennas, tx_antennas = responses.shape
    # The kernel has a matrix for each subcarrier, so it gets all cells as one wide symbol.
    shape = (symbols * subcarriers, rx_antennas, tx_antennas)
    noise = None if estimate.noise is None else np.concatenate([estimate.noise] * symbols)
    state = channel_state(replace(estimate, response=responses.reshape(shape), noise=noise), shape)
    equalized, precision = _native.equalize(grid.reshape(rx_antennas, 1, -1), state, rule)
    with np.errstate(divide="ignore", over="ignore"):
        variance = 1 / precision
    by_symbol = (tx_antennas, symbols, subcarriers)
    return Equalized(equalized.reshape(by_symbol), variance.reshape(by_symbol))


class _OneTapEqualizer(EqualizationStep):
    one_tap_rule: _native.OneTapRule

    def detect(self, burst: Burst, symbols: range, estimate: ChannelEstimate) -> Equalized:
        grid = burst.grid[:, symbols.start : symbols.stop]
        equalized, precision = _native.equalize(
            grid, self._state(estimate, len(grid)), self.one_tap_rule
        )
        with np.errstate(divide="ignore", over="ignore"):
            return Equalized(equalized, 1 / precision[:, None])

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
