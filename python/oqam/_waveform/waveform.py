"""The filter banks' settings, as users give them."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import ComplexArray, IntArray, RealArray, numeric
from . import prototypes
from .allocation import active_indices
from .filter_bank import FilterBank
from .interference import InterferenceWeights

WAVEFORM_SETTINGS = ("subcarriers", "overlap", "prototype", "active", "shape")


class Waveform:
    """An OFDM/OQAM waveform. It cannot be changed once made. Equal ones give the same signal.

    subcarriers: M, even, from 4 to 16,384.
    overlap: K. A named prototype has K * M taps; your own taps set K themselves.
    prototype: phydyas, hermite, iota, egf, rrc, real symmetric taps, or a file of them.
    active: None for all, a count or a share such as "81%" (centred, DC left empty), signed
        indices, or ranges of them such as "-104..-1,1..104".
    shape: the spreading factor of egf (2), or the roll-off of rrc (1).
    """

    def __init__(
        self,
        subcarriers: int = 512,
        overlap: int = 3,
        prototype: str | os.PathLike[str] | ArrayLike = "phydyas",
        active: int | str | ArrayLike | None = None,
        *,
        shape: float | None = None,
    ) -> None:
        size = _checks.integer("subcarriers", subcarriers, 4, _checks.MAX_SUBCARRIERS)
        if size % 2:
            raise _checks.refuse("subcarriers", subcarriers, "even, from 4 to 16384")
        indices = active_indices(active, size)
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
        self._shape = shape
        self._bank = FilterBank(size, taps / np.linalg.norm(taps), indices)

    @property
    def subcarriers(self) -> int:
        return self._bank.subcarriers

    @property
    def overlap(self) -> int:
        return self._overlap

    @property
    def taps(self) -> RealArray:
        """The prototype, with unit energy."""
        return self._bank.taps

    @property
    def active(self) -> IntArray:
        """The subcarriers that frames use, as ascending indices from 0 to M - 1."""
        return self._bank.active

    def synthesize(self, grid: ArrayLike) -> ComplexArray:
        """A real or complex grid [..., symbol, subcarrier] as complex64 [..., sample]."""
        values = numeric("grid", grid)
        if values.ndim < 2 or values.shape[-1] != self.subcarriers:
            raise ValueError(
                f"grid has shape {values.shape}; it must be [..., symbol, subcarrier] "
                f"with {self.subcarriers} subcarriers"
            )
        return self._bank.synthesize(values)

    def analyze(self, samples: ArrayLike) -> ComplexArray:
        """[..., sample] as a complex64 grid of the whole symbols in it. Its real part is data."""
        values = numeric("samples", samples)
        if values.ndim == 0 or 0 < values.shape[-1] < len(self.taps):
            raise ValueError(
                f"samples has shape {values.shape}; it must be [..., sample], "
                f"and one symbol takes {len(self.taps)} samples"
            )
        return self._bank.analyze(values)

    def interference_weights(self) -> InterferenceWeights:
        """The paper's beta, gamma, delta and epsilon: what a cell gets from its neighbours."""
        return self._bank.interference_weights()

    def _arguments(self) -> dict[str, Any]:
        count = len(self.active)
        active: Any = self._bank.frequencies.tolist()
        if count == self.subcarriers:
            active = None
        elif np.array_equal(self.active, active_indices(count, self.subcarriers)):
            active = count
        arguments = {
            "subcarriers": self.subcarriers,
            "overlap": self._overlap,
            "prototype": self._name or self.taps.tolist(),
            "active": active,
        }
        return arguments if self._shape is None else {**arguments, "shape": float(self._shape)}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Waveform) and self._bank.identity == other._bank.identity

    def __hash__(self) -> int:
        return hash(self._bank.identity)

    def __str__(self) -> str:
        return f"M={self.subcarriers}, K={self._overlap}"

    def __repr__(self) -> str:
        prototype = self._name or f"{len(self.taps)} taps"
        return (
            f"<Waveform: {len(self.active)} of {self.subcarriers} subcarriers, "
            f"overlap {self._overlap}, {prototype}>"
        )


# These two are functions, because a member with a plain name would be public for good.
def bank_of(waveform: Waveform) -> FilterBank:
    return waveform._bank  # noqa: SLF001


def waveform_arguments(waveform: Waveform) -> dict[str, Any]:
    """What makes this waveform again, in types that JSON holds."""
    return waveform._arguments()  # noqa: SLF001


def changed_waveform(waveform: Waveform, changes: Mapping[str, Any]) -> Waveform:
    """With other values for some arguments. A count of active subcarriers keeps its share of M."""
    if not changes:
        return waveform
    arguments = waveform_arguments(waveform)
    if "prototype" in changes:
        arguments.pop("shape", None)
    size = _checks.integer(
        "subcarriers", changes.get("subcarriers", waveform.subcarriers), 4, _checks.MAX_SUBCARRIERS
    )
    if isinstance(arguments["active"], int):
        arguments["active"] = arguments["active"] * size // waveform.subcarriers
    arguments.update(changes)
    if isinstance(arguments["active"], str | int) and str(arguments["active"]).strip() == str(size):
        arguments["active"] = None
    return Waveform(**arguments)
