"""One matrix per subcarrier: receive combining for one stream, detection for several."""

from typing import Any

import numpy as np

from ... import _native
from ..._arrays import Array
from ..._framing.frame_format import FrameFormat
from ..equalized import Equalized, FrameEqualizer
from ..estimate import ChannelEstimate


class OneTapEqualizer(FrameEqualizer):
    _rule: Any

    def _equalize(self, samples: Array, estimate: ChannelEstimate) -> Equalized:
        return self._equalize_grid(self._waveform.analyze(samples), estimate)

    def _equalize_grid(self, grid: Array, estimate: ChannelEstimate) -> Equalized:
        """From the analysis bank's output [rx, symbol, subcarrier]."""
        equalized, precision = _native.equalize(
            grid, *self._channel(estimate, len(grid)), self._rule
        )
        with np.errstate(divide="ignore", over="ignore"):
            return Equalized(equalized, 1 / precision[:, None])


class ZeroForcingEqualizer(OneTapEqualizer):
    _rule = _native.OneTapRule.zero_forcing


class MmseEqualizer(OneTapEqualizer):
    """Unbiased, as QAM decisions need, it differs from zero forcing only with several streams.

    With unbiased=False, weak subcarriers shrink towards 0, which gives the least squared error.
    The variance is that of the unbiased output either way.
    """

    def __init__(self, frame_format: FrameFormat, *, unbiased: bool = True) -> None:
        super().__init__(frame_format)
        self._rule = _native.OneTapRule.mmse if unbiased else _native.OneTapRule.biased_mmse
