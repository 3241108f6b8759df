"""Square Gray-coded QAM, seen as the two real PAM cells that OQAM sends it in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _checks
from .._arrays import Array


@dataclass(frozen=True)
class Modulation:
    bits_per_cell: int
    copies: int = 1
    """BPSK sends its bit in both cells."""

    @property
    def bits_per_symbol(self) -> int:
        return 2 * self.bits_per_cell // self.copies

    @cached_property
    def levels(self) -> Array:
        """Amplitudes with mean square 1, indexed by their bits. The first bit is the sign."""
        labels = np.arange(2**self.bits_per_cell)
        level = np.zeros(len(labels))
        for place in range(self.bits_per_cell):
            level = (1 - 2 * (labels >> place & 1)) * (2**place - level)
        return np.asarray(level / np.sqrt(np.mean(level**2)), np.float32)

    def to_cells(self, bits: Array) -> Array:
        """[..., bit] as [..., cell]. The count must fill whole cells."""
        labels = bits[..., :: self.bits_per_cell]
        for place in range(1, self.bits_per_cell):
            labels = labels << 1 | bits[..., place :: self.bits_per_cell]
        cells: Array = self.levels.take(labels)
        return cells.repeat(self.copies, axis=-1) if self.copies > 1 else cells

    def to_bits(self, cells: Array) -> Array:
        """The bits of the nearest levels."""
        if self.copies > 1:
            cells = cells[..., ::2] + cells[..., 1::2]
        bits = np.empty((*cells.shape[:-1], cells.shape[-1] * self.bits_per_cell), np.uint8)
        step = np.abs(self.levels).min()
        for place in range(self.bits_per_cell):
            if place:
                cells = 2 ** (self.bits_per_cell - place) * step - np.abs(cells)
            bits[..., place :: self.bits_per_cell] = cells < 0
        return bits

    def posterior(self, cells: Array, variance: Array) -> tuple[Array, Array]:
        """Mean and variance of what was sent, given each cell and its Gaussian noise."""
        distance = (cells[..., None] - self.levels) ** 2
        distance -= distance.min(axis=-1, keepdims=True)
        weights = np.exp(-distance / (2 * np.maximum(variance, 1e-9)[..., None]))
        weights /= weights.sum(axis=-1, keepdims=True)
        mean = weights @ self.levels
        return mean, np.maximum(weights @ self.levels**2 - mean**2, 0)


# The order gives each one's number in the packet header.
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
