"""Preambles whose pilots do not interfere with each other."""

import numpy as np

from ..._arrays import RealArray
from ..._waveform.waveform import Waveform
from ..preamble import Preamble, between_guards, single_antenna_only


def _signs(count: int) -> RealArray:
    return np.resize([1.0, -1.0], count)


def _with_nulls(waveform: Waveform, spacing: int) -> Preamble:
    # The last pilot must not be the neighbour of the first.
    positions = np.arange(0, waveform.subcarriers - 1, spacing)
    pilots = np.zeros(waveform.subcarriers)
    pilots[positions] = _signs(len(positions))
    return Preamble(between_guards(pilots), pilot_subcarriers=positions)


def nulls_every_second(waveform: Waveform, tx_antennas: int) -> Preamble:
    return _with_nulls(waveform, 2)


def nulls_every_third(waveform: Waveform, tx_antennas: int) -> Preamble:
    return _with_nulls(waveform, 3)


def alternating(waveform: Waveform, tx_antennas: int) -> Preamble:
    return Preamble(between_guards(_signs(waveform.subcarriers)))


def hu(waveform: Waveform, tx_antennas: int) -> Preamble:
    single_antenna_only(tx_antennas)
    return Preamble(_signs(waveform.subcarriers)[None], estimator="hu")


def du(waveform: Waveform, tx_antennas: int) -> Preamble:
    return Preamble(hu(waveform, tx_antennas).grid, estimator="du")
