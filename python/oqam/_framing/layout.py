"""Where training and data lie in a frame of a given length."""

from bisect import bisect_left
from typing import TYPE_CHECKING

import numpy as np

from .. import _checks
from .._arrays import Array, padded

if TYPE_CHECKING:
    from .frame_format import FrameFormat

_HELP_ROUNDS = 3


class Layout:
    """Data values first fill the cells that the training carries, then whole symbols."""

    def __init__(self, frame_format: "FrameFormat", data_symbols: int) -> None:
        self.format = frame_format
        self.data_symbols = data_symbols
        self.block = frame_format.preamble_grid.shape[1]
        period = frame_format._period
        self.midambles = -(-data_symbols // period) if period else 0
        # A midamble follows data, so it keeps a guard that the preamble may leave out.
        self._midamble_length = self.block + frame_format._omits_guard
        self.symbols = self.block + data_symbols + self.midambles * self._midamble_length
        carrying = frame_format._carrying
        self._slots = carrying.slots if carrying else None
        self._per_block = 0 if self._slots is None else int(np.abs(self._slots).max())
        self._carried = self._per_block * (1 + self.midambles)
        self.capacity = self._carried + data_symbols * len(frame_format.waveform.active)

    @classmethod
    def holding(cls, frame_format: "FrameFormat", values: int) -> "Layout":
        sizes = range(values // len(frame_format.waveform.active) + 2)
        layout = cls(
            frame_format, bisect_left(sizes, values, key=lambda n: cls(frame_format, n).capacity)
        )
        if layout.symbols * frame_format.waveform._hop > _checks.MAX_FRAME_SAMPLES:
            raise ValueError(
                f"{values} data values make a frame longer than the limit of "
                f"{_checks.MAX_FRAME_SAMPLES} samples; split them into several frames"
            )
        return layout

    @classmethod
    def within(cls, frame_format: "FrameFormat", symbols: int) -> "Layout":
        """The longest frame of at most so many symbols."""
        longer = bisect_left(
            range(symbols), symbols + 1, key=lambda n: cls(frame_format, n).symbols
        )
        if longer == 0:
            raise ValueError(f"a frame of {symbols} symbols is shorter than its preamble")
        return cls(frame_format, longer - 1)

    @property
    def training_starts(self) -> Array:
        """The first symbol of each copy of the preamble's grid."""
        count = np.arange(self.midambles + 1)
        data_before = np.minimum(count * (self.format._period or 0), self.data_symbols)
        return np.asarray(data_before + count * self._midamble_length)

    def data_runs(self) -> list[slice]:
        """The stretches of data symbols."""
        starts = self.training_starts.tolist()
        ends = [start - self.format._omits_guard for start in starts[1:]] or [self.symbols]
        return [slice(start + self.block, end) for start, end in zip(starts, ends, strict=False)]

    def training_grid(self) -> Array:
        antennas, _, size = self.format.preamble_grid.shape
        grid = np.zeros((antennas, self.symbols, size), np.complex64)
        for start in self.training_starts:
            grid[:, start : start + self.block] = self.format.preamble_grid
        return grid

    def assemble(self, data: Array) -> Array:
        """[antenna, value] as a grid. Zeros fill what is left of the last symbol."""
        data = padded(data, 0, self.capacity)
        grid = self.training_grid()
        waveform = self.format.waveform
        plain = data[:, self._carried :].reshape(len(data), self.data_symbols, len(waveform.active))
        for index, run in enumerate(self.data_runs()):
            first = index * (self.format._period or 0)
            waveform._on_active(plain[:, first : first + run.stop - run.start], grid[:, run])
        if self._slots is not None:
            carried = data[0, : self._carried].reshape(1 + self.midambles, self._per_block)
            cells = np.pad(carried, ((0, 0), (1, 0)))[:, np.abs(self._slots)]
            grid[0, self._training_rows()] += np.sign(self._slots) * cells
        if self.format._carrying and self.format._carrying.helped:
            self._add_help_pilots(grid[0])
        return grid

    def extract(self, cells: Array, variance: Array) -> tuple[Array, Array]:
        """The data values [antenna, value] of a real grid, and their variances."""
        variance = np.broadcast_to(variance, cells.shape)
        values, spread = self._plain_data(cells), self._plain_data(variance)
        if self._slots is None:
            return values, spread
        used = self._slots != 0
        owners = np.abs(self._slots[used]) - 1
        owners = (owners + self._per_block * np.arange(1 + self.midambles)[:, None]).ravel()
        training = self._training_rows()
        copies = (cells[0, training] * np.sign(self._slots))[:, used].ravel()
        precision = 1 / np.clip(variance[0, training][:, used].ravel(), 1e-30, 1e30)
        total = np.maximum(np.bincount(owners, precision, self._carried), 1e-30)
        carried = np.bincount(owners, precision * copies, self._carried) / total
        return np.c_[carried[None], values], np.c_[1 / total[None], spread]

    def remove_training(self, cells: Array) -> None:
        """Subtracts from a real grid what the training leaks into the data around it.

        Only real pilots are orthogonal to data. E-IAM-C leaks about as much as a data symbol.
        """
        for start in self.training_starts:
            leak = (self.format if start == 0 else self.format._midamble_format)._leak
            reach = (leak.shape[1] - self.block) // 2
            first, last = max(0, start - reach), min(cells.shape[1], start + self.block + reach)
            cells[:, first:last] -= leak[:, first - start + reach : last - start + reach]

    def _plain_data(self, grid: Array) -> Array:
        runs = [self.format.waveform._from_active(grid[:, run]) for run in self.data_runs()]
        return (np.concatenate(runs, axis=1) if len(runs) > 1 else runs[0]).reshape(len(grid), -1)

    def _training_rows(self) -> Array:
        return np.asarray(self.training_starts[:, None] + np.arange(self.block))

    def _add_help_pilots(self, grid: Array) -> None:
        waveform = self.format.waveform
        rows, pilots = self.training_starts[:, None], self.format._pilot_subcarriers
        weight = waveform.interference_weights().gamma * (1 - 2 * (pilots % 2))
        wanted = self.format.pseudo_pilots[0, 0, pilots].imag
        # Measured, so that far neighbours cancel too. Help pilots disturb each other a little.
        for _ in range(_HELP_ROUNDS):
            seen = waveform.analyze(waveform.synthesize(grid))[rows, pilots].imag
            grid[rows + 1, pilots] -= (seen - wanted) / weight
