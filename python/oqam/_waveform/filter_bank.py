"""A waveform as the package works with it: its sizes, its subcarriers, and the banks on arrays."""

import math
import threading
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._arrays import Array, BoolArray, ComplexArray, Element, IntArray, RealArray, frozen
from .interference import InterferenceWeights, interference_weights

# From this many values on, timing FFTW's plans pays. Shorter rows repeat to the last bit.
_LONG_ROW = 2**21


class FilterBank:
    """A grid is [..., symbol, subcarrier], with subcarriers in FFT order. Nothing here changes."""

    def __init__(self, subcarriers: int, taps: RealArray, active: IntArray) -> None:
        self.subcarriers = subcarriers
        self.hop = subcarriers // 2
        """Samples from one symbol to the next."""
        self.taps = frozen(taps)
        self.active = frozen(active)
        # A kernel holds working memory, so each thread has its own.
        self._kernels = threading.local()

    @cached_property
    def mask(self) -> BoolArray:
        """True on the active subcarriers."""
        return frozen(np.isin(np.arange(self.subcarriers), self.active))

    @cached_property
    def frequencies(self) -> IntArray:
        """The active subcarriers as signed indices, in rising order."""
        return frozen(np.sort((self.active + self.hop) % self.subcarriers - self.hop))

    def samples_for(self, symbols: int) -> int:
        return (symbols - 1) * self.hop + len(self.taps)

    def symbols_in(self, samples: int) -> int:
        return max(0, (samples - len(self.taps)) // self.hop + 1)

    def synthesize(self, grid: Array) -> ComplexArray:
        *leading, symbols, _ = grid.shape
        rows = grid.reshape(math.prod(leading), symbols, self.subcarriers)
        kernel: _native.SynthesisBank = self._kernel(
            _native.SynthesisBank, symbols * self.subcarriers
        )
        run = kernel.synthesize_complex if grid.dtype.kind == "c" else kernel.synthesize_real
        samples = run(rows, flush=symbols > 0)
        return samples.reshape(*leading, samples.shape[-1])

    def analyze(self, samples: Array) -> ComplexArray:
        *leading, length = samples.shape
        kernel: _native.AnalysisBank = self._kernel(_native.AnalysisBank, 2 * length)
        grid = kernel.analyze(samples.reshape(math.prod(leading), length))
        return grid.reshape(*leading, *grid.shape[1:])

    def interference_weights(self) -> InterferenceWeights:
        return interference_weights(self.taps, self.subcarriers)

    def from_active(self, grid: NDArray[Element]) -> NDArray[Element]:
        """[..., subcarrier] as [..., active subcarrier]."""
        return np.concatenate([grid[..., run] for run in self._runs], axis=-1)

    def on_active(self, values: Array, grid: Array | None = None) -> Array:
        """Puts [..., active subcarrier] in its places in a grid, by default a new one."""
        if grid is None:
            grid = np.zeros((*values.shape[:-1], self.subcarriers), values.dtype)
        done = 0
        for run in self._runs:
            grid[..., run] = values[..., done : done + run.stop - run.start]
            done += run.stop - run.start
        return grid

    @cached_property
    def _runs(self) -> list[slice]:
        """The active subcarriers as slices, which copy many times faster than indices."""
        runs = np.split(self.active, np.flatnonzero(np.diff(self.active) > 1) + 1)
        return [slice(int(run[0]), int(run[-1]) + 1) for run in runs]

    def _kernel(self, kind: Any, values: int) -> Any:
        kernels: dict[Any, Any] = vars(self._kernels)
        is_timed = values >= _LONG_ROW
        if (kind, is_timed) not in kernels:
            kernels[kind, is_timed] = kind(self.subcarriers, self.taps, is_timed)
        return kernels[kind, is_timed]

    @property
    def identity(self) -> tuple[object, ...]:
        """Equal for banks that give the same signal."""
        return self.subcarriers, self.taps.tobytes(), tuple(self.active.tolist())

    def __reduce__(self) -> tuple[Any, ...]:
        return FilterBank, (self.subcarriers, self.taps, self.active)
