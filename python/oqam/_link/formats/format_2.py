"""Frame format 2: its sync field and its ends. Nothing here may change what goes on air.

Its header, pilots and codes are in lib/kernel/link/format/format_2*.cc.
"""

import numpy as np

from ... import _native
from ..._framing.plan import FramePlan
from .version import FrameVersion, frame_design

# The fewer the subcarriers, the longer the sync field: (least active subcarriers, symbols).
_SYNC_SYMBOLS = ((96, 4), (40, 8), (0, 16))
# A ramp that holds less of the prototype's energy is cut. The spectrum then stays below -60 dB.
_FAINT_RAMP = 1e-5


def _sync_symbols(plan: FramePlan) -> int:
    return next(symbols for least, symbols in _SYNC_SYMBOLS if len(plan.bank.active) >= least)


def _cut(plan: FramePlan) -> int:
    cut = 3 * plan.bank.subcarriers // 8
    return cut if np.sum(plan.bank.taps[:cut] ** 2) < _FAINT_RAMP else 0


def _make_coder(training: FramePlan) -> _native.FrameCoder:
    cut = _cut(training)
    return _native.make_format_2(frame_design(training, cut, taper=cut // 3))


FORMAT_2 = FrameVersion(
    number=2,
    code_rates=("1", "1/3", "1/2", "2/3", "3/4", "5/6"),
    has_sender=True,
    sir_margin_db=2,
    shannon_gap_db=4,
    sync_symbols=_sync_symbols,
    sync_sequence="sync 2",
    sync_bonus=4,  # A burst's ramps make up for that.
    cut=_cut,
    make_coder=_make_coder,
)
