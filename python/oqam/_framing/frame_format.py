"""The settings that both ends of a link share."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import ComplexArray, by_antenna, frozen, numeric
from .._waveform.waveform import Waveform, bank_of
from . import tails
from .layout import Layout
from .plan import FramePlan
from .preamble import MAX_PREAMBLE_SYMBOLS, CarryingPreamble, Preamble, repeated
from .preambles import PREAMBLES
from .precoding import PRECODING_SETTINGS, Precoding
from .precoding.pilot_pattern import ScatteredPilots


def link_waveform() -> Waveform:
    return Waveform(subcarriers=256, overlap=4, active=208)


class FrameFormat:
    """A waveform and the training that frames carry. It cannot be changed once made.

    Two formats are equal if they send and receive alike.

    waveform: None gives the packet link's: 208 of 256 subcarriers, PHYDYAS with overlap 4.
    preamble: a name, a grid, a Preamble, or a function (waveform, tx_antennas) that returns one
        of the last two. By default e-iam-c, or low-papr with the default waveform.
    preamble_gain: scales the pilots' amplitude.
    midamble_period: repeats the preamble after so many data symbols, and at the frame's end.
    leading_guard: False leaves out the preamble's silent first symbol.
    extra_guards: more silent symbols between the repeats of a MIMO preamble.
    tail: samples of ramp to keep at each end of a burst. None keeps all.
    tail_method: virtual or truncate.

    The packet link takes none of these keywords:
    pilots: auxiliary or coded scatters pilots through the data, for the estimator mmse-2d.
    pilot_pattern, pilot_spacing, pilot_period: diamond or rectangular, with a pilot every 6
        subcarriers in a row, and a row every 8 symbols.
    auxiliaries: cells that cancel the interference on an auxiliary pilot, 1 to 4. By default 2.
    spreading: pruned-dft for low peaks, or hadamard for the equaliser ml.
    block_symbols, guard_symbols: of hadamard. By default 16, and as many guards as the pulse needs.
    mimo: multiplexing sends a stream from each antenna, and alamouti one stream from two.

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
            waveform = link_waveform()
        _checks.instance("waveform", waveform, Waveform)
        self._waveform = waveform
        antennas = _checks.antennas("tx_antennas", tx_antennas)
        gain = _checks.number("preamble_gain", preamble_gain, 1e-3, 1e3)
        extra_guards = _checks.integer("extra_guards", extra_guards, 0, 16)
        name = (
            _checks.choice("preamble", preamble, PREAMBLES) if isinstance(preamble, str) else None
        )
        precoding = _take_precoding(preamble, preamble_options).checked(antennas)
        design = _designed(name, preamble, waveform, antennas, preamble_options)
        design = _for_each_antenna(design, antennas, extra_guards)
        if name == "low-papr" and precoding.spreading:
            # Its usual one, iam, would take back 2 dB of what spreading and diversity gain.
            design = replace(design, estimator="exact")
        if not leading_guard:
            design = _without_leading_guard(design)
        if midamble_period is not None:
            midamble_period = _checks.integer("midamble_period", midamble_period, 1, 2**24)
        elif isinstance(design, CarryingPreamble):
            midamble_period = design.usual_period
        ramp = tails.ramp_length(bank_of(waveform))
        self._plan = FramePlan(
            bank=bank_of(waveform),
            preamble=replace(design, grid=frozen(gain * design.grid)),
            preamble_gain=gain,
            designed_taps=preamble_options.get("channel_length"),
            midamble_period=midamble_period,
            omits_guard=not leading_guard,
            tail_method=_checks.choice("tail_method", tail_method, tails.TAIL_METHODS),
            cut=0 if tail is None else ramp - _checks.integer("tail", tail, 0, ramp),
            precoder=precoding.precoder(bank_of(waveform)),
            is_alamouti=precoding.is_alamouti,
        )
        _check_precoder(self._plan)
        self._arguments = {
            "preamble": name,
            "tx_antennas": antennas,
            "preamble_gain": gain,
            "leading_guard": bool(leading_guard),
            "extra_guards": extra_guards,
            **preamble_options,
        }

    @property
    def waveform(self) -> Waveform:
        return self._waveform

    @property
    def tx_antennas(self) -> int:
        return self._plan.tx_antennas

    @property
    def streams(self) -> int:
        """Of data: one for each antenna, or one in all with Alamouti's code."""
        return self._plan.streams

    @property
    def preamble_grid(self) -> ComplexArray:
        """[antenna, symbol, subcarrier]. Data follows directly."""
        return self._plan.preamble.grid

    @property
    def pilot_symbols(self) -> tuple[int, ...]:
        """The symbols of the preamble at which per-subcarrier estimators read."""
        return tuple(self._plan.pilot_symbols)

    @property
    def pseudo_pilots(self) -> ComplexArray:
        """What an ideal channel delivers there, as [antenna, pilot symbol, subcarrier]."""
        return self._plan.pseudo_pilots.copy()

    def frame_grid(self, data: ArrayLike) -> ComplexArray:
        """The grid of the shortest frame that holds real `data` [stream, value]."""
        values = by_antenna("data", data)
        if len(values) != self.streams:
            raise ValueError(
                f"data has shape {np.shape(data)}; it must be [stream, value], with {self.streams} "
                f"stream(s) for {self.tx_antennas} antenna(s)"
            )
        if values.dtype.kind == "c":
            raise ValueError("data must be real: send a QAM symbol as two values")
        return Layout.holding(self._plan, values.shape[1]).assemble(values)

    def modulate(self, data: ArrayLike) -> ComplexArray:
        """The samples [antenna, sample] of that frame, with its tails shortened if so set."""
        return self._plan.shorten(self._waveform.synthesize(self.frame_grid(data)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FrameFormat) and self._plan.identity == other._plan.identity

    def __hash__(self) -> int:
        # A user's estimator, which is part of the identity, may have no hash.
        return hash((self._waveform, self._plan.preamble.grid.shape))

    def __str__(self) -> str:
        # Short, because GRC shows it on every block.
        return f"{self._arguments['preamble'] or 'own'}, M={self._waveform.subcarriers}"

    def __repr__(self) -> str:
        preamble = self._arguments["preamble"] or "own preamble"
        if self._plan.precoder:
            preamble += f", {self._plan.precoder.description}"
        return f"<FrameFormat: {preamble}, {self.tx_antennas} antenna(s), {self._waveform!r}>"


# These three are functions, because a member with a plain name would be public for good.
def plan_of(frame_format: FrameFormat) -> FramePlan:
    _checks.instance("frame_format", frame_format, FrameFormat)
    return frame_format._plan  # noqa: SLF001


def format_arguments(frame_format: FrameFormat) -> dict[str, Any]:
    """What, beside the waveform, makes a link's format with a named preamble again."""
    return dict(frame_format._arguments)  # noqa: SLF001


def midamble_format(frame_format: FrameFormat) -> FrameFormat:
    """The format whose preamble is this one's midamble."""
    uncut = copy.copy(frame_format)
    uncut._plan = plan_of(frame_format).for_midambles  # noqa: SLF001
    return uncut


def _take_precoding(preamble: Any, options: dict[str, Any]) -> Precoding:
    """Takes its settings out of `options`, but for those that a user's preamble would take."""
    return Precoding(
        **{
            name: options.pop(name)
            for name in PRECODING_SETTINGS
            if name in options and not (callable(preamble) and _checks.takes(preamble, name))
        }
    )


def _check_precoder(plan: FramePlan) -> None:
    precoder, period = plan.precoder, plan.midamble_period
    if precoder is None:
        return
    if plan.carrying:
        raise ValueError(
            f"a preamble that carries data cannot go with {precoder.description}, as that data "
            "would be left out of it"
        )
    if period and isinstance(precoder, ScatteredPilots):
        raise _checks.refuse("midamble_period", period, "None: scattered pilots take its place")
    if period and period != precoder.whole_run(period):
        allowed = f"a whole number of blocks, such as {precoder.whole_run(period)}"
        raise _checks.refuse("midamble_period", period, f"{allowed}, for {precoder.description}")


def _designed(
    name: str | None, preamble: Any, waveform: Waveform, antennas: int, options: dict[str, Any]
) -> Preamble:
    if name:
        preamble = PREAMBLES[name]
    if callable(preamble):
        _checks.options_for(f"preamble {name or 'function'}", preamble, options)
        preamble = preamble(waveform, antennas, **options)
    elif options:
        raise ValueError(f"{', '.join(options)}: a preamble grid takes no options")
    design = preamble if isinstance(preamble, Preamble) else Preamble(preamble)
    return _checked(design, waveform, antennas)


def _for_each_antenna(design: Preamble, antennas: int, extra_guards: int) -> Preamble:
    if len(design.grid) < antennas:
        return repeated(design, antennas, extra_guards)
    if extra_guards and antennas > 1:
        raise _checks.refuse("extra_guards", extra_guards, "0: this preamble has no repeats")
    return design


def _without_leading_guard(design: Preamble) -> Preamble:
    if isinstance(design, CarryingPreamble) or design.grid[:, 0].any():
        raise ValueError("leading_guard=False: this preamble starts with no guard symbol")
    symbols = [symbol - 1 for symbol in design.pilot_symbols]
    return replace(design, grid=design.grid[:, 1:], pilot_symbols=symbols)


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
        grid=np.where(bank_of(waveform).mask, grid, 0).astype(complex),
        pilot_symbols=symbols or [grid.shape[1] // 2],
        pilot_subcarriers=pilots,
    )
