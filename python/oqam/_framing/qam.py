"""QAM for users of NumPy, with the mapping that the blocks and the link use."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, ByteArray, ComplexArray, RealArray, numeric
from .modulation import MODULATIONS, modulation_name

# A symbol of unit energy has half of it in each of its two cells, which have a mean square of 1.
_CELLS_PER_SYMBOL = 2
_SYMBOL_TO_CELL = np.sqrt(_CELLS_PER_SYMBOL)


class Qam:
    """Gray-coded bpsk, qpsk, 16qam, 64qam or 256qam, along the last axis of an array.

    Real values are cells, as FrameFormat.modulate takes them and demodulate returns them: I and Q
    in turn, each with a mean square of 1. Complex values are symbols with a mean energy of 1.
    """

    def __init__(self, modulation: str = "qpsk") -> None:
        self._modulation = MODULATIONS[modulation_name(modulation)]

    @property
    def bits_per_symbol(self) -> int:
        return self._modulation.bits_per_symbol

    def cells(self, bits: ArrayLike) -> RealArray:
        """[..., bit] as [..., cell]. The bits must fill whole symbols."""
        values = np.asarray(bits)
        if values.ndim == 0 or not np.isin(values, (0, 1)).all():
            raise _checks.refuse("bits", bits, "an array of 0 and 1")
        if values.shape[-1] % self.bits_per_symbol:
            raise ValueError(
                f"{values.shape[-1]} bits do not fill whole symbols of {self.bits_per_symbol}"
            )
        return self._modulation.to_cells(values.astype(np.uint8))

    def symbols(self, bits: ArrayLike) -> ComplexArray:
        """[..., bit] as [..., symbol]."""
        cells = self.cells(bits)
        return np.asarray((cells[..., ::2] + 1j * cells[..., 1::2]) / _SYMBOL_TO_CELL)

    def decide(self, received: ArrayLike) -> ByteArray:
        """The bits of the nearest points, from cells or symbols."""
        return self._modulation.to_bits(_as_cells(numeric("received", received)))

    def llrs(self, received: ArrayLike, variance: ArrayLike) -> RealArray:
        """ln(P(0) / P(1)) of each bit, exactly, for Gaussian noise.

        variance: of each cell or complex symbol, or one for all. Infinity gives LLRs of 0.
        """
        values, variances = numeric("received", received), numeric("variance", variance)
        cells = _as_cells(values)
        if variances.dtype.kind == "c" or not (variances >= 0).all():
            raise _checks.refuse("variance", variance, "0 or more")
        try:
            variances = np.broadcast_to(variances, values.shape)
        except ValueError:
            raise ValueError(
                f"variance has shape {variances.shape}, and received has {values.shape}"
            ) from None
        if values.dtype.kind == "c":
            # A cell gets half of the noise, and its scale doubles that again.
            variances = variances.repeat(_CELLS_PER_SYMBOL, axis=-1)
        if not cells.size:
            return np.zeros(self._modulation.to_bits(cells).shape, np.float32)
        return self._modulation.llrs(cells, variances)


def _as_cells(values: Array) -> RealArray:
    if values.ndim == 0 or not np.isfinite(values).all():
        raise _checks.refuse("received", values, "an array of finite values")
    if values.dtype.kind == "c":
        return np.ascontiguousarray(values * _SYMBOL_TO_CELL, complex).view(float)
    if values.shape[-1] % _CELLS_PER_SYMBOL:
        raise ValueError(f"{values.shape[-1]} cells do not fill whole symbols, which have 2")
    return values.astype(float)
