"""How much a symbol leaks into its neighbours."""

from typing import NamedTuple

import numpy as np

from .._arrays import RealArray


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
