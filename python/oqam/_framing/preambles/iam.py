"""Preambles of the interference approximation method: neighbours that strengthen each pilot."""

import numpy as np

from ..._waveform.waveform import Waveform
from ..preamble import Preamble, between_guards
from ..sequences import known_signs

_IAM_C_PILOTS = (1, -1j, -1, 1j)


def iam_r(waveform: Waveform, tx_antennas: int) -> Preamble:
    return Preamble(between_guards(np.resize([1, -1, -1, 1], waveform.subcarriers)))


def iam_i(waveform: Waveform, tx_antennas: int) -> Preamble:
    signs = known_signs("iam-i", waveform.subcarriers)
    signs[2] = -signs[0]  # as in the paper's table
    return Preamble(between_guards(np.kron(signs, [1, -1j, -1])[: waveform.subcarriers]))


def iam_c(waveform: Waveform, tx_antennas: int) -> Preamble:
    return Preamble(between_guards(np.resize(_IAM_C_PILOTS, waveform.subcarriers)))


def e_iam_c(waveform: Waveform, tx_antennas: int) -> Preamble:
    # An epsilon that is zero but for rounding must pick the same form on every machine.
    negative = waveform.interference_weights().epsilon < -1e-9
    side = np.resize((-1, -1j) if negative else (1j, -1, -1j, 1), waveform.subcarriers)
    return Preamble(np.stack([side, np.resize(_IAM_C_PILOTS, waveform.subcarriers), -side]))


def iam1(waveform: Waveform, tx_antennas: int) -> Preamble:
    return Preamble(known_signs("iam1", 3 * waveform.subcarriers).reshape(3, -1))


def iam3(waveform: Waveform, tx_antennas: int) -> Preamble:
    return Preamble(between_guards(known_signs("iam3", waveform.subcarriers)))
