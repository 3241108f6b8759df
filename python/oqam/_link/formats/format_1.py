"""Frame format 1: its sync field and its sequences. Nothing here may change what goes on air.

Its header, pilots and codes are in lib/kernel/link/format/format_1.cc.
"""

import numpy as np

from ... import _native
from ..._arrays import ComplexArray
from ..._framing.plan import PHASE_PERIOD, FramePlan
from ..._framing.sequences import known_qpsk
from .version import FrameVersion, frame_design

_LEAST_SYNC_SYMBOLS, _LEAST_SYNC_SAMPLES = 8, 1024


def _sync_symbols(plan: FramePlan) -> int:
    periods = -(-_LEAST_SYNC_SAMPLES // (PHASE_PERIOD * plan.bank.hop))
    return max(_LEAST_SYNC_SYMBOLS, PHASE_PERIOD * periods)


def _sync_tones(plan: FramePlan) -> ComplexArray:
    bank, antennas = plan.bank, plan.tx_antennas
    tones = np.zeros((antennas, bank.subcarriers), complex)
    tones[:, ::2] = known_qpsk("sync", antennas * bank.hop).reshape(antennas, bank.hop)
    return np.asarray(tones * bank.mask * max(1, plan.preamble_gain))


FORMAT_1 = FrameVersion(
    number=1,
    code_rates=("1", "1/2", "2/3", "3/4"),
    has_sender=False,
    sync_symbols=_sync_symbols,
    sync_tones=_sync_tones,
    cut=lambda _: 0,
    make_coder=lambda training: _native.make_format_1(frame_design(training)),
)
