"""Square Gray-coded QAM, seen as the two real PAM cells that OQAM sends it in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _checks, _native
from .._arrays import ByteArray, IntArray, RealArray

_LEAST_VARIANCE = 1e-9


@dataclass(frozen=True)
class Modulation:
    bits_per_cell: int
    copies: int = 1
    """BPSK sends its bit in both cells."""

    @property
    def bits_per_symbol(self) -> int:
        return 2 * self.bits_per_cell // self.copies

    @cached_property
    def levels(self) -> RealArray:
        """Amplitudes with mean square 1, indexed by their bits. The first bit is the sign."""
        return _native.map_bits(self._bits, self.bits_per_cell)

    @property
    def _bits(self) -> IntArray:
        """[level, bit]"""
        labels = np.arange(2**self.bits_per_cell)
        return labels[:, None] >> np.arange(self.bits_per_cell)[::-1] & 1

    def to_cells(self, bits: ByteArray) -> RealArray:
        """[..., bit] as [..., cell]. The count must fill whole cells."""
        count = bits.shape[-1] // self.bits_per_cell
        cells = _native.map_bits(bits, self.bits_per_cell).reshape(*bits.shape[:-1], count)
        return cells.repeat(self.copies, axis=-1) if self.copies > 1 else cells

    def to_bits(self, cells: RealArray) -> ByteArray:
        """The bits of the nearest levels."""
        if self.copies > 1:
            cells = cells[..., ::2] + cells[..., 1::2]
        soft_bits = _native.demap_cells(cells, self.bits_per_cell)
        shape = (*cells.shape[:-1], cells.shape[-1] * self.bits_per_cell)
        return (soft_bits < 0).view(np.uint8).reshape(shape)

    def llrs(self, cells: RealArray, variance: RealArray) -> RealArray:
        """ln(P(0) / P(1)) of each bit [..., bit], given each cell and its Gaussian noise.

        A level a has the likelihood exp(-(cell - a)^2 / (2 variance)).
        """
        precision = 1 / np.maximum(variance, _LEAST_VARIANCE)
        return self.bit_llrs(-0.5 * np.subtract.outer(self.levels, cells) ** 2 * precision)

    def bit_llrs(self, likelihoods: RealArray) -> RealArray:
        """[..., bit], from each level's log-likelihood [level, ..., cell].

        A bit sums the likelihood over the levels where it is 0, and over those where it is 1.
        """
        if self.copies > 1:
            likelihoods = likelihoods[..., ::2] + likelihoods[..., 1::2]
        llrs = np.empty((*likelihoods.shape[1:], self.bits_per_cell), np.float32)
        for bit, is_one in enumerate(self._bits.T == 1):
            llrs[..., bit] = _log_sum(likelihoods[~is_one]) - _log_sum(likelihoods[is_one])
        return llrs.reshape(*llrs.shape[:-2], -1)

    def posterior(self, cells: RealArray, variance: RealArray) -> tuple[RealArray, RealArray]:
        """Mean and variance of what was sent, given each cell and its Gaussian noise."""
        distance = (cells[..., None] - self.levels) ** 2
        distance -= distance.min(axis=-1, keepdims=True)
        weights = np.exp(-distance / (2 * np.maximum(variance, _LEAST_VARIANCE)[..., None]))
        weights /= weights.sum(axis=-1, keepdims=True)
        mean = weights @ self.levels
        return mean, np.maximum(weights @ self.levels**2 - mean**2, 0)


def _log_sum(logs: RealArray) -> RealArray:
    """ln(sum(exp(logs))) along the first axis, several times faster than by np.logaddexp."""
    if len(logs) == 1:
        return np.asarray(logs[0])
    largest = logs.max(axis=0)
    # Smaller terms add nothing, and exp is slow where it underflows.
    return np.asarray(largest + np.log(np.exp(np.maximum(logs - largest, -40)).sum(axis=0)))


MODULATIONS = {
    "bpsk": Modulation(1, copies=2),
    "qpsk": Modulation(1),
    "16qam": Modulation(2),
    "64qam": Modulation(3),
    "256qam": Modulation(4),
}


def modulation_name(value: object, argument: str = "modulation") -> str:
    if isinstance(value, str):
        value = _checks.spelling(value).replace("-qam", "qam")
    return _checks.choice(argument, value, MODULATIONS)
