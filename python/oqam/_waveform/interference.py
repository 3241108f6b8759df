"""How much a symbol leaks into its neighbours."""

from typing import NamedTuple

import numpy as np

from .._arrays import BoolArray, IntArray, RealArray, padded


class InterferenceWeights(NamedTuple):
    """The paper's weights, by the neighbour's distance in (subcarriers, symbols)."""

    beta: float
    """(1, 0)"""
    gamma: float
    """(0, 1)"""
    delta: float
    """(1, 1)"""
    epsilon: float
    """(2, 1)"""


def interference_weights(taps: RealArray, subcarriers: int) -> InterferenceWeights:
    hop = subcarriers // 2
    angles = 2 * np.pi * (np.arange(len(taps)) - (len(taps) - 1) / 2) / subcarriers
    overlap = taps[hop:] * taps[: len(taps) - hop]
    return InterferenceWeights(
        beta=float(taps**2 @ np.cos(angles)),
        gamma=float(overlap.sum()),
        delta=float(overlap @ np.sin(angles[hop:])),
        epsilon=float(overlap @ np.cos(2 * angles[hop:])),
    )


def neighbour_weights(
    taps: RealArray, mask: BoolArray, subcarriers: IntArray, later: IntArray, higher: IntArray
) -> RealArray:
    """What each neighbour puts on the imaginary part of a cell, as [subcarrier, neighbour].

    Neighbour i is later[i] symbols and higher[i] subcarriers away, and counts 0 outside `mask`.
    For the cell's subcarrier m, the neighbour's m', d = m' - m and the prototype's centre c, it is

        Im j^(d + n) (-1)^(m' n) sum over k of g(k) g(k - n M/2) exp(j 2 pi d (k - c) / M)
    """
    size, folds = len(mask), np.arange(len(taps)) % len(mask)
    overlaps = [taps * padded(taps, int(symbols) * (size // 2), len(taps)) for symbols in later]
    spectra = np.fft.ifft([np.bincount(folds, each, size) for each in overlaps], norm="forward")
    theirs = (subcarriers[:, None] + higher) % size
    distance = theirs - subcarriers[:, None]
    centring = np.exp(-1j * np.pi * distance * (len(taps) - 1) / size)
    turns = 1j ** ((distance + later + 2 * theirs * later) % 4)
    weights = turns * centring * spectra[np.arange(len(later)), distance]
    return np.asarray(weights.imag * mask[theirs])


def leaked_power(taps: RealArray, subcarriers: int, nearest: int) -> float:
    """Power that a symbol gets from unit data on all symbols `nearest` or more after it."""
    reach = len(taps) // (subcarriers // 2) + 1
    return sum(_leak_at(taps, subcarriers, distance) for distance in range(nearest, reach))


def _leak_at(taps: RealArray, subcarriers: int, distance: int) -> float:
    """Power that a symbol of unit data on all subcarriers leaks `distance` symbols away."""
    shift = distance * subcarriers // 2
    product = taps[shift:] * taps[: max(0, len(taps) - shift)]
    folded = np.bincount(np.arange(len(product)) % subcarriers, product)
    return float(subcarriers * folded @ folded)
