"""One matrix per subcarrier: receive combining for one stream, detection for several.

lib/kernel/detect/one_tap.h has the equation.
"""

import numpy as np

from ... import _native
from ..._framing.frame_format import FrameFormat
from ..burst import Burst
from ..equalized import Equalized
from ..equalizer import EqualizationStep
from ..estimate import ChannelEstimate


class _OneTapEqualizer(EqualizationStep):
    one_tap_rule: _native.OneTapRule

    def detect(self, burst: Burst, symbols: range, estimate: ChannelEstimate) -> Equalized:
        grid = burst.grid[:, symbols.start : symbols.stop]
        equalized, precision = _native.equalize(
            grid, self._state(estimate, len(grid)), self.one_tap_rule
        )
        with np.errstate(divide="ignore", over="ignore"):
            return Equalized(equalized, 1 / precision[:, None])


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
