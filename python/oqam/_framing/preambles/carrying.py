"""Preambles that carry data, arranged so that its interference on the pilots cancels."""

import numpy as np

from ... import _checks
from ..._arrays import IntArray, RealArray
from ..._waveform.waveform import Waveform, bank_of
from ..preamble import CarryingPreamble, between_guards, single_antenna_only


def _unit_pilots(waveform: Waveform, positions: IntArray) -> RealArray:
    return np.isin(np.arange(waveform.subcarriers), positions).astype(float)


def _flanked(waveform: Waveform) -> IntArray:
    """Active subcarriers with an active neighbour on each side."""
    # Not across the step from M - 1 to 0, where the interference weights can change sign.
    mask = bank_of(waveform).mask
    return np.flatnonzero(mask[:-2] & mask[1:-1] & mask[2:]) + 1


def data_every_third(waveform: Waveform, tx_antennas: int) -> CarryingPreamble:
    """Four values around each pilot, each in two cells."""
    single_antenna_only(tx_antennas)
    slots = np.zeros((3, waveform.subcarriers), int)
    positions: list[int] = []
    for pilot in _flanked(waveform):
        if not positions or pilot >= positions[-1] + 3:
            a, b, c, d = 4 * len(positions) + np.arange(1, 5)
            slots[:, pilot - 1 : pilot + 2] = np.array([[a, b, c], [d, 0, d], [-a, b, -c]]).T
            positions.append(pilot)
    pilots = np.array(positions, int)
    grid = between_guards(_unit_pilots(waveform, pilots))
    return CarryingPreamble(grid, pilot_subcarriers=pilots, slots=slots)


def data_every_second(waveform: Waveform, tx_antennas: int) -> CarryingPreamble:
    """Three values shared by all odd subcarriers, and one beside each pilot."""
    single_antenna_only(tx_antennas)
    even, odd = (waveform.active[waveform.active % 2 == parity] for parity in (0, 1))
    slots = np.zeros((3, waveform.subcarriers), int)
    sign = 1 - 2 * (odd // 2 % 2)
    slots[:, odd] = sign, np.full(len(odd), 2), 3 * sign
    slots[::2, even] = 4 + np.arange(len(even))
    grid = between_guards(_unit_pilots(waveform, even))
    pilots = np.intersect1d(even, _flanked(waveform))
    return CarryingPreamble(grid, pilot_subcarriers=pilots, slots=slots)


def help_pilot(waveform: Waveform, tx_antennas: int, *, spacing: int = 4) -> CarryingPreamble:
    """Pilots scattered among data, every `spacing` subcarriers and by default every 8 symbols."""
    single_antenna_only(tx_antennas)
    spacing = _checks.integer("spacing", spacing, 2, waveform.subcarriers)
    if abs(waveform.interference_weights().gamma) < 0.05:
        raise ValueError("help-pilot needs a prototype that overlaps the next symbol")
    pilots = waveform.active[waveform.active % spacing == 0]
    if not len(pilots):
        pilots = waveform.active[::spacing]
    free = np.setdiff1d(waveform.active, pilots)
    slots = np.zeros((2, waveform.subcarriers), int)
    slots[:, free] = 1 + np.arange(2 * len(free)).reshape(2, -1)
    grid = between_guards(_unit_pilots(waveform, pilots))[1:]
    return CarryingPreamble(
        grid, (0,), pilot_subcarriers=pilots, slots=slots, helped=True, usual_period=6
    )
