"""Where training and data lie in a frame of a given length."""

from bisect import bisect_left
from functools import cached_property, lru_cache

import numpy as np

from .. import _checks
from .._arrays import Array, ComplexArray, IntArray, RealArray, padded
from .plan import FramePlan
from .precoding.precoder import Precoder
from .sequences import known_signs

_HELP_ROUNDS = 3
_LAYOUTS_KEPT = 16


class Layout:
    """A frame is the preamble, then runs of data symbols with a midamble after each.

    Data values first fill the cells that the training carries, and then whole symbols.
    """

    def __init__(self, plan: FramePlan, data_symbols: int) -> None:
        self.plan = plan
        self.data_symbols = data_symbols
        self._period = plan.midamble_period or 0
        self.midambles = -(-data_symbols // self._period) if self._period else 0
        self._midamble_length = plan.preamble_symbols + plan.omits_guard
        self.symbols = plan.preamble_symbols + data_symbols + self.midambles * self._midamble_length
        self._slots = plan.carrying.slots if plan.carrying else None
        self._carried_by_each = 0 if self._slots is None else int(np.abs(self._slots).max())
        self._carried = self._carried_by_each * (1 + self.midambles)
        whole_runs, rest = divmod(data_symbols, self._period) if self._period else (0, data_symbols)
        in_runs = whole_runs * self._values_in(self._period) + self._values_in(rest)
        self.capacity = self._carried + in_runs
        """Data values of each stream."""

    @classmethod
    @lru_cache(maxsize=_LAYOUTS_KEPT)
    def holding(cls, plan: FramePlan, values: int) -> "Layout":
        """The shortest frame for so many data values per stream."""
        most = _checks.MAX_PRECODED_SAMPLES if plan.precoder else _checks.MAX_FRAME_SAMPLES
        sizes = range(most // plan.bank.hop + 1)
        # Pilots need a run to lie in, even with no data.
        needed = max(1, values) if plan.precoder else values
        layout = cls(plan, bisect_left(sizes, needed, key=lambda size: cls(plan, size).capacity))
        if layout.symbols * plan.bank.hop > most:
            raise ValueError(
                f"{values} data values make a frame longer than the limit of {most} samples; "
                "split them into several frames"
            )
        return layout

    @classmethod
    @lru_cache(maxsize=_LAYOUTS_KEPT)
    def within(cls, plan: FramePlan, symbols: int) -> "Layout":
        """The longest frame of at most so many symbols."""
        too_long = bisect_left(
            range(symbols), symbols + 1, key=lambda size: cls(plan, size).symbols
        )
        if too_long == 0:
            raise ValueError(f"a frame of {symbols} symbols is shorter than its preamble")
        return cls(plan, too_long - 1)

    @cached_property
    def training_starts(self) -> IntArray:
        """The first symbol of each copy of the preamble's grid."""
        copies_before = np.arange(self.midambles + 1)
        data_before = np.minimum(copies_before * self._period, self.data_symbols)
        return np.asarray(data_before + copies_before * self._midamble_length)

    @property
    def training_times(self) -> RealArray:
        """The symbol at which each copy's estimate holds."""
        return np.asarray(self.training_starts + np.mean(self.plan.pilot_symbols))

    def data_runs(self) -> list[slice]:
        """The stretches of data symbols."""
        starts = self.training_starts.tolist()
        ends = [start - self.plan.omits_guard for start in starts[1:]] or [self.symbols]
        firsts = [start + self.plan.preamble_symbols for start in starts]
        return [slice(first, end) for first, end in zip(firsts, ends, strict=False)]

    def assemble(self, data: RealArray) -> ComplexArray:
        """[stream, value] as a grid. What is left is filled: with zeros, unless it is precoded."""
        bank, antennas = self.plan.bank, self.plan.tx_antennas
        grid = np.zeros((antennas, self.symbols, bank.subcarriers), np.complex64)
        grid[:, self._training_rows()] = self.plan.preamble.grid[:, np.newaxis]
        if self.plan.precoder:
            self._add_precoded(self.plan.precoder, filled(data, self.capacity), grid)
            return grid
        data = padded(data, 0, self.capacity)
        plain = data[:, self._carried :].reshape(antennas, self.data_symbols, len(bank.active))
        for index, run in enumerate(self.data_runs()):
            first = index * self._period
            bank.on_active(plain[:, first : first + run.stop - run.start], grid[:, run])
        if self._slots is not None:
            carried = data[0, : self._carried].reshape(1 + self.midambles, self._carried_by_each)
            # Slot 0 is an empty cell, and slot n holds value n - 1.
            cells = np.pad(carried, ((0, 0), (1, 0)))[:, np.abs(self._slots)]
            grid[0, self._training_rows()] += np.sign(self._slots) * cells
        if self.plan.carrying and self.plan.carrying.helped:
            self._add_help_pilots(grid[0])
        return grid

    def data_of(self, grid: Array, variance: RealArray) -> tuple[RealArray, RealArray]:
        """The data values [stream, value] of an equalised grid, and their variances."""
        precoder, variance = self.plan.precoder, np.broadcast_to(variance, grid.shape)
        cells = (grid if precoder and precoder.needs_complex_cells else grid.real).copy()
        self.remove_training(cells)
        if precoder:
            runs = self.runs_with_data()
            return joined([precoder.decode(cells[:, run], variance[:, run]) for run in runs])
        values, variances = self._plain_data(cells), self._plain_data(variance)
        if self._slots is None:
            return values, variances
        carried, carried_variances = self._carried_data(self._slots, cells[0], variance[0])
        return np.c_[carried[None], values], np.c_[carried_variances[None], variances]

    def runs_with_data(self) -> list[slice]:
        runs = [run for run in self.data_runs() if self._values_in(run.stop - run.start)]
        if not runs:
            raise ValueError(f"a frame of {self.symbols} symbols is too short to hold any data")
        return runs

    def remove_training(self, cells: Array) -> None:
        """Subtracts from a real or complex grid what the training leaks into the data around it."""
        for start in self.training_starts:
            leak = (self.plan.for_midambles if start else self.plan).leak
            leak_start = start - self.plan.leak_reach
            first, end = max(0, leak_start), min(cells.shape[1], leak_start + leak.shape[1])
            overlap = leak[:, first - leak_start : end - leak_start]
            cells[:, first:end] -= overlap if np.iscomplexobj(cells) else overlap.real

    def _values_in(self, symbols: int) -> int:
        precoder = self.plan.precoder
        return precoder.capacity(symbols) if precoder else symbols * len(self.plan.bank.active)

    def _add_precoded(self, precoder: Precoder, data: RealArray, grid: ComplexArray) -> None:
        for run in self.runs_with_data():
            symbols = run.stop - run.start
            values, data = np.split(data, [precoder.capacity(symbols)], axis=1)
            grid[:, run] = precoder.encode(values, symbols)

    def _plain_data(self, grid: Array) -> Array:
        runs = [self.plan.bank.from_active(grid[:, run]) for run in self.data_runs()]
        in_one = np.concatenate(runs, axis=1) if len(runs) > 1 else runs[0]
        return in_one.reshape(len(grid), -1)

    def _carried_data(
        self, slots: IntArray, cells: RealArray, variance: RealArray
    ) -> tuple[RealArray, RealArray]:
        """A value that several cells carry is their mean, weighted by their precision."""
        is_used, rows = slots != 0, self._training_rows()
        firsts = self._carried_by_each * np.arange(1 + self.midambles)[:, None]
        owners = (firsts + np.abs(slots[is_used]) - 1).ravel()
        copies = (cells[rows] * np.sign(slots))[:, is_used].ravel()
        precision = 1 / np.clip(variance[rows][:, is_used].ravel(), 1e-30, 1e30)
        total = np.maximum(np.bincount(owners, precision, self._carried), 1e-30)
        return np.bincount(owners, precision * copies, self._carried) / total, 1 / total

    def _training_rows(self) -> IntArray:
        """[copy, symbol of the preamble]"""
        return np.asarray(self.training_starts[:, None] + np.arange(self.plan.preamble_symbols))

    def _add_help_pilots(self, grid: ComplexArray) -> None:
        """Sets the cell after each pilot so that it cancels the data's interference there."""
        bank, pilots = self.plan.bank, self.plan.pilot_subcarriers
        rows = self.training_starts[:, None]
        weight = bank.interference_weights().gamma * (1 - 2 * (pilots % 2))
        wanted = self.plan.pseudo_pilots[0, 0, pilots].imag
        # Measured, so that far neighbours cancel too. Help pilots disturb each other a little.
        for _ in range(_HELP_ROUNDS):
            seen = bank.analyze(bank.synthesize(grid))[rows, pilots].imag
            grid[rows + 1, pilots] -= (seen - wanted) / weight


def filled(data: RealArray, count: int) -> RealArray:
    """[stream, value], lengthened by its own values with random signs.

    A receiver that decides on the data would take zeros for wrong symbols.
    """
    given = data.shape[1]
    if not 0 < given < count:
        return padded(data, 0, count)
    repeats = data[:, np.arange(count - given) % given]
    return np.concatenate([data, repeats * known_signs("padding", count - given)], axis=1)


def joined(runs: list[tuple[RealArray, RealArray]]) -> tuple[RealArray, RealArray]:
    """The values and the variances of several runs, end to end."""
    values, variances = zip(*runs, strict=True)
    return np.concatenate(values, axis=1), np.concatenate(variances, axis=1)
