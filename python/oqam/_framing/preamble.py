"""What a preamble is, and the changes that apply to any of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import _checks
from .._arrays import Array, IntArray, RealArray

MAX_PREAMBLE_SYMBOLS = 512


@dataclass(frozen=True, eq=False)
class Preamble:
    """The known symbols at the head of a frame.

    grid: [symbol, subcarrier], or [antenna, symbol, subcarrier]. A grid for one antenna is
        repeated in a Hadamard pattern for more.
    pilot_symbols: where per-subcarrier estimators read. By default, the middle symbol.
    estimator: the name of its usual estimator.
    pilot_subcarriers: where they read across the band. By default, on all active subcarriers.
    """

    grid: Array
    pilot_symbols: Sequence[int] = ()
    estimator: str = "iam"
    pilot_subcarriers: IntArray | None = None


@dataclass(frozen=True, eq=False)
class CarryingPreamble(Preamble):
    """A preamble with data among its pilots.

    Cell (symbol, subcarrier) holds carried value number |slots| - 1, with the sign of `slots`.
    With `helped`, the cell after each pilot cancels the data's interference on that pilot.
    """

    slots: IntArray | None = None
    helped: bool = False
    usual_period: int | None = None


@dataclass(frozen=True, eq=False)
class ShiftedPreamble(Preamble):
    """A preamble whose antennas differ by a delay. A later tap would pass for another antenna's."""

    resolved_taps: int = 1

    def check_resolves(self, channel_length: int) -> None:
        if channel_length > self.resolved_taps:
            antennas, _, size = self.grid.shape
            gaps = ", and less with these active subcarriers"
            raise ValueError(
                f"a channel of {channel_length} taps is too long for the shifted preamble, which "
                f"resolves {self.resolved_taps} for each of {antennas} antenna(s): it needs "
                f"Nt * Lh <= M = {size}{gaps if self.resolved_taps < size // antennas else ''}. "
                "Use low-papr, or more subcarriers"
            )


def hadamard(antennas: int) -> RealArray:
    if antennas & (antennas - 1):
        raise _checks.refuse("tx_antennas", antennas, "1, 2, 4 or 8 for a Hadamard pattern")
    pattern = np.ones((1, 1))
    while len(pattern) < antennas:
        pattern = np.kron([[1, 1], [1, -1]], pattern)
    return pattern


def single_antenna_only(antennas: int) -> None:
    if antennas != 1:
        raise _checks.refuse("tx_antennas", antennas, "1: this preamble has no MIMO form")


def between_guards(pilots: Array) -> Array:
    """[..., subcarrier] as [..., symbol, subcarrier], with a silent symbol on each side."""
    return np.stack([np.zeros_like(pilots), pilots, np.zeros_like(pilots)], axis=-2)


def repeated(preamble: Preamble, antennas: int, extra_guards: int) -> Preamble:
    """A single-antenna preamble once per antenna, with Hadamard signs. Guards are shared."""
    block = preamble.grid[0]
    shares_guard = not block[0].any() and not block[-1].any()
    stride = len(block) - shares_guard + extra_guards
    grid = np.zeros((antennas, stride * (antennas - 1) + len(block), block.shape[1]), complex)
    for index, signs in enumerate(hadamard(antennas).T):
        grid[:, index * stride : index * stride + len(block)] += signs[:, None, None] * block
    symbols = [index * stride + n for index in range(antennas) for n in preamble.pilot_symbols]
    return replace(preamble, grid=grid, pilot_symbols=symbols)
