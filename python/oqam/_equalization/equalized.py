"""What every equaliser returns."""

from dataclasses import dataclass

import numpy as np

from .._arrays import ComplexArray, RealArray


@dataclass(frozen=True, eq=False)
class Equalized:
    """What an equaliser returns."""

    grid: ComplexArray
    """[tx, symbol, subcarrier], complex. Its real part is the data."""
    variance: RealArray
    """Of that real part, in a shape that broadcasts to the grid. Infinite on a dead subcarrier."""


def check_separable(streams: int, rx_antennas: int) -> None:
    if rx_antennas < streams:
        raise ValueError(
            f"rx_antennas={rx_antennas}: {streams} streams of data need at least "
            f"{streams} receive antennas"
        )


def unbiased(grid: ComplexArray, gain: RealArray) -> Equalized:
    """From an MMSE filter's output, and its gain g as [tx, subcarrier].

    Such a filter delivers a total power of g, so all but its own symbol has the variance g - g^2.
    """
    is_alive = gain > 1e-9
    scale = np.where(is_alive, 1 / np.where(is_alive, gain, 1), 0)
    variance = np.where(is_alive, np.maximum(gain - gain**2, 1e-12) * scale**2, np.inf)
    return Equalized(np.asarray(grid * scale[:, None], np.complex64), variance[:, None])
