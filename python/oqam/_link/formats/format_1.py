"""Frame format 1: its sync field and its sequences. Nothing here may change what goes on air.

Its header, pilots and codes are in lib/kernel/link/format/format_1.cc.
"""

from ... import _native
from ..._framing.plan import PHASE_PERIOD, FramePlan
from .version import FrameVersion, frame_design

_LEAST_SYNC_SYMBOLS, _LEAST_SYNC_SAMPLES = 8, 1024


def _sync_symbols(plan: FramePlan) -> int:
    periods = -(-_LEAST_SYNC_SAMPLES // (PHASE_PERIOD * plan.bank.hop))
    return max(_LEAST_SYNC_SYMBOLS, PHASE_PERIOD * periods)


FORMAT_1 = FrameVersion(
    number=1,
    code_rates=("1", "1/2", "2/3", "3/4"),
    has_sender=False,
    sir_margin_db=6.5,
    shannon_gap_db=6,
    sync_symbols=_sync_symbols,
    sync_sequence="sync",
    sync_bonus=0,
    cut=lambda _: 0,
    make_coder=lambda training: _native.make_format_1(frame_design(training)),
)
