"""The filter banks' settings, and the banks themselves on arrays."""

import math
import numbers
import os
import threading
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._arrays import Array, frozen, numeric
from . import prototypes
from .interference import InterferenceWeights, interference_weights

# From this many values on, timing FFTW's plans pays. Shorter rows repeat to the last bit.
_LONG_ROW = 2**21


class Waveform:
    """An OFDM/OQAM waveform. It cannot be changed once made.

    subcarriers: M, even, from 4 to 16,384.
    overlap: K. A named prototype has K * M taps; your own taps set K themselves.
    prototype: phydyas, hermite, iota, egf, rrc, real symmetric taps, or a file of them.
    active: None for all, a count (centred, DC left empty), or signed indices.
    shape: the spreading factor of egf (2), or the roll-off of rrc (1).
    """

    def __init__(
        self,
        subcarriers: int = 512,
        overlap: int = 3,
        prototype: str | os.PathLike[str] | ArrayLike = "phydyas",
        active: int | ArrayLike | None = None,
        *,
        shape: float | None = None,
    ) -> None:
        size = _checks.integer("subcarriers", subcarriers, 4, _checks.MAX_SUBCARRIERS)
        if size % 2:
            raise _checks.refuse("subcarriers", subcarriers, "even, from 4 to 16384")
        self._subcarriers = size
        self._hop = size // 2
        self._active = frozen(_active_indices(active, size))
        self._shape = shape
        self._name: str | None = None
        if prototypes.is_name(prototype):
            self._name = _checks.spelling(str(prototype))
            self._overlap = _checks.integer("overlap", overlap, 1, _checks.MAX_OVERLAP)
            taps = prototypes.named_taps(self._name, size, self._overlap, shape)
        else:
            taps = prototypes.user_taps(prototype, size)
            self._overlap = max(1, round(len(taps) / size))
            if shape is not None:
                raise _checks.refuse("shape", shape, "None with your own taps")
        self._taps = frozen(taps / np.linalg.norm(taps))
        self._banks = threading.local()

    @property
    def subcarriers(self) -> int:
        return self._subcarriers

    @property
    def overlap(self) -> int:
        return self._overlap

    @property
    def taps(self) -> Array:
        """The prototype, with unit energy."""
        return self._taps

    @property
    def active(self) -> Array:
        """The subcarriers that frames use, as ascending indices from 0 to M - 1."""
        return self._active

    def synthesize(self, grid: ArrayLike) -> Array:
        """A real or complex grid [..., symbol, subcarrier] as complex64 [..., sample]."""
        grid = numeric("grid", grid)
        if grid.ndim < 2 or grid.shape[-1] != self._subcarriers:
            raise ValueError(
                f"grid has shape {grid.shape}; it must be [..., symbol, subcarrier] "
                f"with {self._subcarriers} subcarriers"
            )
        *leading, symbols, _ = grid.shape
        rows = grid.reshape(math.prod(leading), symbols, self._subcarriers)
        bank = self._bank(_native.SynthesisBank, symbols * self._subcarriers)
        run = bank.synthesize_complex if grid.dtype.kind == "c" else bank.synthesize_real
        samples: Array = run(rows, symbols > 0)
        return samples.reshape(*leading, samples.shape[-1])

    def analyze(self, samples: ArrayLike) -> Array:
        """[..., sample] as a complex64 grid of the whole symbols in it. Its real part is data."""
        samples = numeric("samples", samples)
        if samples.ndim == 0 or 0 < samples.shape[-1] < len(self._taps):
            raise ValueError(
                f"samples has shape {samples.shape}; it must be [..., sample], "
                f"and one symbol takes {len(self._taps)} samples"
            )
        *leading, length = samples.shape
        bank = self._bank(_native.AnalysisBank, 2 * length)
        grid: Array = bank.analyze(samples.reshape(math.prod(leading), length))
        return grid.reshape(*leading, *grid.shape[1:])

    def interference_weights(self) -> InterferenceWeights:
        return interference_weights(self._taps, self._subcarriers)

    def _bank(self, kind: Any, values: int) -> Any:
        banks: dict[Any, Any] = vars(self._banks)
        key = (kind, values >= _LONG_ROW)
        if key not in banks:
            banks[key] = kind(self._subcarriers, self._taps, key[1])
        return banks[key]

    def _samples_for(self, symbols: int) -> int:
        return (symbols - 1) * self._hop + len(self._taps)

    def _symbols_in(self, samples: int) -> int:
        return max(0, (samples - len(self._taps)) // self._hop + 1)

    def _signed(self, indices: Array) -> Array:
        return (indices + self._hop) % self._subcarriers - self._hop

    def _mask(self) -> Array:
        return np.isin(np.arange(self._subcarriers), self._active)

    def _from_active(self, grid: Array) -> Array:
        return np.concatenate([grid[..., run] for run in self._runs], axis=-1)

    def _on_active(self, values: Array, grid: Array | None = None) -> Array:
        """Puts [..., active subcarrier] in its places in a grid, by default a new one."""
        if grid is None:
            grid = np.zeros((*values.shape[:-1], self._subcarriers), values.dtype)
        done = 0
        for run in self._runs:
            grid[..., run] = values[..., done : done + run.stop - run.start]
            done += run.stop - run.start
        return grid

    @cached_property
    def _runs(self) -> list[slice]:
        """The active subcarriers as slices, which copy many times faster than indices."""
        runs = np.split(self._active, np.flatnonzero(np.diff(self._active) > 1) + 1)
        return [slice(int(run[0]), int(run[-1]) + 1) for run in runs]

    def _arguments(self) -> dict[str, Any]:
        """What makes this waveform again, in types that JSON holds."""
        count = len(self._active)
        active: Any = sorted(self._signed(self._active).tolist())
        if count == self._subcarriers:
            active = None
        elif np.array_equal(self._active, _active_indices(count, self._subcarriers)):
            active = count
        arguments = {
            "subcarriers": self._subcarriers,
            "overlap": self._overlap,
            "prototype": self._name or self._taps.tolist(),
            "active": active,
        }
        return arguments if self._shape is None else {**arguments, "shape": float(self._shape)}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_banks"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _banks=threading.local())

    def __str__(self) -> str:
        return f"M={self._subcarriers}, K={self._overlap}"

    def __repr__(self) -> str:
        prototype = self._name or f"{len(self._taps)} taps"
        return (
            f"<Waveform: {len(self._active)} of {self._subcarriers} subcarriers, "
            f"overlap {self._overlap}, {prototype}>"
        )


def _active_indices(active: Any, subcarriers: int) -> Array:
    if active is None:
        return np.arange(subcarriers)
    if isinstance(active, numbers.Real):
        count = _checks.integer("active", active, 1, subcarriers - 1)
        return np.r_[1 : count // 2 + 1, subcarriers - (count + 1) // 2 : subcarriers]
    indices = numeric("active", sorted(active) if isinstance(active, set) else active)
    lowest = -(subcarriers // 2)
    if (
        indices.ndim != 1
        or indices.dtype.kind == "c"
        or not len(indices)
        or not ((indices >= lowest) & (indices < subcarriers) & (indices % 1 == 0)).all()
    ):
        allowed = f"None, a count, or indices from {lowest} to {subcarriers - 1}"
        raise _checks.refuse("active", active, allowed)
    unique = np.unique(indices.astype(int) % subcarriers)
    if len(unique) < len(indices):
        raise _checks.refuse("active", active, "a list that names each subcarrier once")
    return np.asarray(unique)
