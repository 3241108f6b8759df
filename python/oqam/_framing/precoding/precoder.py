"""The one interface of precoding."""

import numpy as np

from ..._arrays import Array, ComplexArray, RealArray

# In place of a dead subcarrier's infinite variance, so that sums stay numbers.
MOST_VARIANCE = 1e30


class Precoder:
    """It works on one run of data symbols, between two trainings. Values have mean square 1."""

    least_symbols = 1
    """A shorter run holds nothing."""
    needs_complex_cells = False
    """Whether the imaginary part of a received cell holds data too."""
    mean_power = 1.0
    """On air, relative to plain data on the same cells."""
    description: str
    """Its settings in words. Their check value goes on air, so they may not change."""

    def capacity(self, symbols: int) -> int:
        """Values of each stream in a run of so many symbols. It never falls as the run grows."""
        raise NotImplementedError

    def whole_run(self, symbols: int) -> int:
        """The shortest run of at least so many symbols that ends with no idle one."""
        return max(symbols, self.least_symbols)

    def encode(self, values: RealArray, symbols: int) -> Array:
        """[stream, value] as a grid [antenna, symbol, subcarrier]."""
        raise NotImplementedError

    def decode(self, cells: Array, variance: RealArray) -> tuple[RealArray, RealArray]:
        """An equalised grid and the variance of its real part, as values and their variances."""
        raise NotImplementedError


def as_symbols(values: RealArray) -> ComplexArray:
    """Pairs of values [..., 2 n] as QAM symbols [..., n]."""
    return np.asarray(values[..., ::2] + 1j * values[..., 1::2])


def as_values(symbols: ComplexArray) -> RealArray:
    """QAM symbols [stream, ...] as [stream, value]."""
    return np.ascontiguousarray(symbols, np.complex64).view(np.float32).reshape(len(symbols), -1)


def for_both_parts(variance: RealArray, symbols: ComplexArray) -> RealArray:
    """A variance that holds for I and Q of the symbols [stream, ...], as [stream, value]."""
    by_symbol = np.broadcast_to(variance, symbols.shape).reshape(len(symbols), -1)
    return by_symbol.astype(np.float32).repeat(2, axis=1)
