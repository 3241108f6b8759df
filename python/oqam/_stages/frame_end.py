"""Where a frame with scattered pilots ends, if silence may follow it.

Its last row of pilots depends on its length, and silence must not be read as pilots.
"""

import numpy as np

from .._arrays import ComplexArray, power
from .._framing.layout import Layout
from .._framing.plan import FramePlan
from .._framing.precoding.pilot_pattern import PilotPattern, ScatteredPilots

# The symbol after the last has a fifth of its power, as interference.
_LEAST_DROP = 2
_LEAST_COHERENCE, _SURE_COHERENCE = 0.5, 0.9
# By chance, n products reach a coherence of sqrt(this / n) about once in exp(this) times.
_SIGNIFICANCE = 7


def without_silence(plan: FramePlan, samples: ComplexArray) -> ComplexArray:
    """[rx, sample], cut to the frame's own length."""
    if not isinstance(plan.precoder, ScatteredPilots):
        return samples
    pattern, bank = plan.precoder.pattern, plan.bank
    layout = Layout.within(plan, bank.symbols_in(samples.shape[1] + 2 * plan.cut))
    (run,) = layout.runs_with_data()
    grid = bank.analyze(plan.restore(samples))[:, run]
    levels = power(grid[..., bank.active]).mean(axis=(0, 2), dtype=float)
    loudest_from = np.maximum.accumulate(levels[::-1])[::-1]
    lengths = 1 + np.flatnonzero(levels[:-1] > _LEAST_DROP * loudest_from[1:])
    lengths = lengths[lengths >= pattern.least_symbols]
    if not len(lengths) or _is_only_fading(pattern, grid, int(lengths[0])):
        return samples
    return samples[:, : bank.samples_for(run.start + int(lengths[0])) - 2 * plan.cut]


def _is_only_fading(pattern: PilotPattern, grid: ComplexArray, loud_symbols: int) -> bool:
    """Whether `grid` ends with a row of pilots that a frame of `loud_symbols` would not have."""
    rows, subcarriers = pattern.cells(grid.shape[1])
    if rows[-1] in pattern.cells(loud_symbols)[0]:
        return False
    responses = (grid[:, rows, subcarriers] * pattern.signs(grid.shape[1]))[:, rows == rows[-1]]
    # Neighbouring pilots see nearly the same channel. Noise and data do not.
    alike = np.abs(np.sum(responses[:, 1:] * responses[:, :-1].conj(), dtype=complex))
    by_chance = np.sqrt(_SIGNIFICANCE / max(1, responses[:, 1:].size))
    needed = np.clip(by_chance, _LEAST_COHERENCE, _SURE_COHERENCE)
    return bool(alike > needed * power(responses[:, 1:]).sum(dtype=float))
