"""The order of QAM symbols in a frame. lib/kernel/detect/staggering.h places them for OQAM."""

import numpy as np

from .._arrays import ComplexArray, RealArray, padded

HALF_POWER = np.float32(np.sqrt(0.5))
"""A QAM symbol of unit energy is two cells of mean square 1, times this."""


def in_rows(symbols: ComplexArray, antennas: int, active: int) -> ComplexArray:
    """[symbol] as [antenna, row, active]. Rows go to the antennas in turn. Zeros fill the last."""
    filled = padded(symbols, 0, len(symbols) + -len(symbols) % (antennas * active))
    return filled.reshape(-1, antennas, active).transpose(1, 0, 2)


def paired(cells: RealArray) -> ComplexArray:
    """Rows of real and of imaginary parts [antenna, row, active] as symbols. An odd row is cut."""
    antennas, rows, active = cells.shape
    symbols = np.empty((rows // 2, antennas, active), np.complex64)
    by_row = cells[:, : rows - rows % 2].transpose(1, 0, 2)
    symbols.real, symbols.imag = by_row[::2], by_row[1::2]
    return symbols.ravel()
