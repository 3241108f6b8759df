"""The settings that both ends of a link share."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, by_antenna, frozen, numeric, padded
from .._waveform.waveform import Waveform
from . import tails
from .layout import Layout
from .preamble import MAX_PREAMBLE_SYMBOLS, CarryingPreamble, Preamble, repeated
from .preambles import PREAMBLES


class FrameFormat:
    """A waveform and the training that frames carry. It cannot be changed once made.

    waveform: None gives the packet link's: 208 of 256 subcarriers, PHYDYAS with overlap 4.
    preamble: a name, a grid, a Preamble, or a function (waveform, tx_antennas) that returns one
        of the last two. By default e-iam-c, or low-papr with the default waveform.
    preamble_gain: scales the pilots' amplitude.
    midamble_period: repeats the preamble after so many data symbols, and at the frame's end.
    leading_guard: False leaves out the preamble's silent first symbol.
    extra_guards: more silent symbols between the repeats of a MIMO preamble.
    tail: samples of ramp to keep at each end of a burst. None keeps all.
    tail_method: virtual or truncate.
    Other keywords go to the preamble: channel_length for sparse, spacing for help-pilot.
    """

    def __init__(
        self,
        waveform: Waveform | None = None,
        preamble: Any = None,
        tx_antennas: int = 1,
        preamble_gain: float = 1.0,
        *,
        midamble_period: int | None = None,
        leading_guard: bool = True,
        extra_guards: int = 0,
        tail: int | None = None,
        tail_method: str = "virtual",
        **preamble_options: Any,
    ) -> None:
        if preamble is None:
            preamble = "low-papr" if waveform is None else "e-iam-c"
        if waveform is None:
            waveform = Waveform(subcarriers=256, overlap=4, active=208)
        _checks.instance("waveform", waveform, Waveform)
        self._waveform = waveform
        self._tx_antennas = _checks.antennas("tx_antennas", tx_antennas)
        self._gain = _checks.number("preamble_gain", preamble_gain, 1e-3, 1e3)
        self._extra_guards = _checks.integer("extra_guards", extra_guards, 0, 16)
        self._options = preamble_options
        self._name = None
        if isinstance(preamble, str):
            self._name = _checks.choice("preamble", preamble, PREAMBLES)
            preamble = PREAMBLES[self._name]
        design = self._design(preamble)

        self._omits_guard = not leading_guard
        if self._omits_guard:
            if isinstance(design, CarryingPreamble) or design.grid[:, 0].any():
                raise ValueError("leading_guard=False: this preamble starts with no guard symbol")
            symbols = [symbol - 1 for symbol in design.pilot_symbols]
            design = replace(design, grid=design.grid[:, 1:], pilot_symbols=symbols)
        self._preamble = replace(design, grid=frozen(self._gain * design.grid))
        self._carrying = self._preamble if isinstance(self._preamble, CarryingPreamble) else None

        if midamble_period is not None:
            midamble_period = _checks.integer("midamble_period", midamble_period, 1, 2**24)
        self._period = midamble_period or (self._carrying.usual_period if self._carrying else None)
        self._tail_method = _checks.choice("tail_method", tail_method, tails.TAIL_METHODS)
        ramp = tails.ramp_length(waveform)
        self._tail = None if tail is None else _checks.integer("tail", tail, 0, ramp)
        self._cut = 0 if self._tail is None else ramp - self._tail

    @property
    def waveform(self) -> Waveform:
        return self._waveform

    @property
    def tx_antennas(self) -> int:
        return self._tx_antennas

    @property
    def preamble_grid(self) -> Array:
        """[antenna, symbol, subcarrier]. Data follows directly."""
        return self._preamble.grid

    @property
    def pilot_symbols(self) -> tuple[int, ...]:
        """The symbols of the preamble at which per-subcarrier estimators read."""
        return tuple(self._preamble.pilot_symbols)

    @property
    def pseudo_pilots(self) -> Array:
        """What an ideal channel delivers there, as [antenna, pilot symbol, subcarrier]."""
        return self._known_response[:, list(self.pilot_symbols)]

    def frame_grid(self, data: ArrayLike) -> Array:
        """The grid of the shortest frame that holds real `data` [antenna, value]."""
        values = by_antenna("data", data, self._tx_antennas)
        if values.dtype.kind == "c":
            raise ValueError("data must be real: send a QAM symbol as two values")
        return Layout.holding(self, values.shape[1]).assemble(values)

    def modulate(self, data: ArrayLike) -> Array:
        """The samples [antenna, sample] of that frame, with its tails shortened if so set."""
        return self._shorten(self._waveform.synthesize(self.frame_grid(data)))

    def _design(self, preamble: Any) -> Preamble:
        if callable(preamble):
            _checks.options_for(f"preamble {self._name or 'function'}", preamble, self._options)
            preamble = preamble(self._waveform, self._tx_antennas, **self._options)
        elif self._options:
            raise ValueError(f"{', '.join(self._options)}: a preamble grid takes no options")
        design = preamble if isinstance(preamble, Preamble) else Preamble(preamble)
        design = _checked(design, self._waveform, self._tx_antennas)
        if len(design.grid) < self._tx_antennas:
            return repeated(design, self._tx_antennas, self._extra_guards)
        if self._extra_guards and self._tx_antennas > 1:
            raise _checks.refuse(
                "extra_guards", self._extra_guards, "0: this preamble has no repeats"
            )
        return design

    @cached_property
    def _training(self) -> Array:
        """The preamble's samples as sent, with zeros where the head is cut."""
        samples = self._waveform.synthesize(self.preamble_grid)
        if self._cut:
            return tails.silence_head(self._waveform, samples, self._cut, self._tail_method)
        return samples

    @cached_property
    def _known_response(self) -> Array:
        # Measured through both banks: the closed form is wrong at the edges of the band.
        return frozen(self._waveform.analyze(self._training))

    @cached_property
    def _leak(self) -> Array:
        """The real part of the preamble's response, with equal margins of symbols on each side."""
        hop = self._waveform._hop
        margin = 4 * hop * -(-len(self._waveform.taps) // (4 * hop))
        samples = padded(self._training, margin, self._training.shape[1] + 2 * margin)
        return frozen(self._waveform.analyze(samples).real)

    @property
    def _pilot_subcarriers(self) -> Array:
        return np.asarray(self._preamble.pilot_subcarriers)

    @cached_property
    def _midamble_format(self) -> "FrameFormat":
        """The format that describes a midamble, which unlike the preamble is never cut."""
        if not self._cut:
            return self
        return FrameFormat(self._waveform, self._preamble, self._tx_antennas)

    def _shorten(self, samples: Array) -> Array:
        if not self._cut:
            return samples
        for silence in (tails.silence_head, tails.silence_tail):
            samples = silence(self._waveform, samples, self._cut, self._tail_method)
        return samples[:, self._cut : -self._cut]

    def _restore(self, samples: Array) -> Array:
        """A received burst with zeros in place of the ramps that were cut."""
        return padded(samples, self._cut, samples.shape[-1] + 2 * self._cut)

    def _arguments(self) -> dict[str, Any]:
        """What, beside the waveform, makes a format with a named preamble again."""
        return {
            "preamble": self._name,
            "tx_antennas": self._tx_antennas,
            "preamble_gain": self._gain,
            "leading_guard": not self._omits_guard,
            "extra_guards": self._extra_guards,
            **self._options,
        }

    def __str__(self) -> str:
        # Short, because GRC shows it on every block.
        return f"{self._name or 'own'}, M={self._waveform.subcarriers}"

    def __repr__(self) -> str:
        preamble = self._name or "own preamble"
        return f"<FrameFormat: {preamble}, {self._tx_antennas} antenna(s), {self._waveform!r}>"


def _checked(design: Preamble, waveform: Waveform, antennas: int) -> Preamble:
    """The design with its defaults filled in and its inactive subcarriers silent."""
    grid = numeric("preamble", design.grid)
    shape = grid.shape
    grid = grid[np.newaxis] if grid.ndim == 2 else grid
    if (
        grid.ndim != 3
        or len(grid) not in (1, antennas)
        or not 1 <= grid.shape[1] <= MAX_PREAMBLE_SYMBOLS
        or grid.shape[2] != waveform.subcarriers
    ):
        raise ValueError(
            f"preamble has shape {shape}; it must be [1 or {antennas} antennas, "
            f"1 to {MAX_PREAMBLE_SYMBOLS} symbols, {waveform.subcarriers} subcarriers]"
        )
    last = grid.shape[1] - 1
    symbols = [_checks.integer("pilot_symbols", n, 0, last) for n in design.pilot_symbols]
    pilots = waveform.active
    if design.pilot_subcarriers is not None:
        pilots = np.intersect1d(pilots, np.asarray(design.pilot_subcarriers) % grid.shape[2])
    if not np.isfinite(grid).all() or not grid[..., pilots].any():
        raise ValueError("preamble must be finite, with a pilot on some active subcarrier")
    return replace(
        design,
        grid=np.where(waveform._mask(), grid, 0).astype(complex),
        pilot_symbols=symbols or [grid.shape[1] // 2],
        pilot_subcarriers=pilots,
    )
