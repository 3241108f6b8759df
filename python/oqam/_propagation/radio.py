"""What a pair of real radios does to a signal, for trying a link without them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import ComplexArray, IntArray, RealArray, by_antenna, power
from .interferer import Interferer, InterfererSource

_KERNEL_REACH = 24
_KERNEL_PHASES = 256
_KAISER_BETA = 8
_VALUES_AT_ONCE = 8192
_MAX_INTERFERERS = 16
_MAX_REPEATED = 4096


class EmulatedRadio:
    """The radios' faults, in the order in which they happen. All antennas share them.

    saturation: the largest amplitude of the sender's amplifier, by Rapp's model with p = 2.
    interferers: up to 16 oqam.Interferer.
    clock_ppm: how much faster it samples than the transmitter. Exact to 0.44 of the sample rate.
    cfo: carrier offset, in cycles per sample.
    cfo_drift: how much that offset grows with each sample.
    cfo_steps: pairs (place, change), each of which adds to the offset from that sample on.
    phase_noise: the RMS step of the carrier's phase per sample, in radians.
    iq_gain_db, iq_phase_degrees: the imbalance of Q against I.
    gain_db: before the converter, whose full scale is ±1.
    gain_steps: pairs (place, change in dB), each of which adds to the gain from that sample on.
    noise_variance, dc: added at the converter's input.
    adc_bits: rounds and clips. None does neither.
    drop_every, drop_length: overruns, which lose so many samples after each so many.
    slips: pairs (place, count). So many samples are lost from that place on. A negative count
        repeats the ones before it, up to 4096.

    A place counts the radio's samples from 0, as if none were lost or repeated.
    """

    def __init__(
        self,
        *,
        antennas: int = 1,
        saturation: float | None = None,
        interferers: Sequence[Interferer] = (),
        clock_ppm: float = 0.0,
        cfo: float = 0.0,
        cfo_drift: float = 0.0,
        cfo_steps: Sequence[tuple[int, float]] = (),
        phase_noise: float = 0.0,
        iq_gain_db: float = 0.0,
        iq_phase_degrees: float = 0.0,
        gain_db: float = 0.0,
        gain_steps: Sequence[tuple[int, float]] = (),
        noise_variance: float = 0.0,
        dc: complex = 0,
        adc_bits: int | None = None,
        drop_every: int | None = None,
        drop_length: int = 1000,
        slips: Sequence[tuple[int, int]] = (),
        seed: int = 0,
    ) -> None:
        self._antennas = _checks.antennas("antennas", antennas)
        clock_ppm = _checks.number("clock_ppm", clock_ppm or 0, -1e4, 1e4)
        self._cfo = _checks.number("cfo", cfo, -0.5, 0.5)
        self._cfo_drift = _checks.number("cfo_drift", cfo_drift, -1e-3, 1e-3)
        self._cfo_steps = _events("cfo_steps", cfo_steps, "change", _checks.number, -0.5, 0.5)
        self._phase_noise = _checks.number("phase_noise", phase_noise, 0, 1)
        self._q_gain = 10 ** (_checks.number("iq_gain_db", iq_gain_db, -20, 20) / 20)
        self._skew = np.radians(_checks.number("iq_phase_degrees", iq_phase_degrees, -45, 45))
        self._gain = 10 ** (_checks.number("gain_db", gain_db, -200, 200) / 20)
        self._gain_steps = _events("gain_steps", gain_steps, "change", _checks.number, -200, 200)
        for total_db in gain_db + np.cumsum(self._gain_steps[:, 1]):
            _checks.number("gain_db with its gain_steps", float(total_db), -200, 200)
        self._deviation = np.sqrt(_checks.number("noise_variance", noise_variance, 0, 1e30) / 2)
        if not isinstance(dc, int | float | complex | np.number) or not np.isfinite(dc):
            raise _checks.refuse("dc", dc, "a finite complex number")
        self._dc = complex(dc)
        self._steps = (
            None if adc_bits is None else 2 ** (_checks.integer("adc_bits", adc_bits, 1, 24) - 1)
        )
        self._drop_every = (
            None if drop_every is None else _checks.integer("drop_every", drop_every, 1, 2**53)
        )
        self._drop_length = _checks.integer("drop_length", drop_length, 1, 2**31)
        self._slips = _events(
            "slips", slips, "count", _checks.integer, -_MAX_REPEATED, 2**31
        ).astype(int)
        if np.any(self._slips.sum(axis=1) < 0):
            raise _checks.refuse("slips", slips, "late enough to have the samples that they repeat")
        self._saturation = (
            None if saturation is None else _checks.number("saturation", saturation, 1e-15, 1e15)
        )
        seeds = np.random.SeedSequence(_checks.integer("seed", seed, 0, _checks.MAX_SEED))
        wander, noise = map(np.random.default_rng, seeds.spawn(2))
        clock = _Resampler(clock_ppm, self._antennas) if clock_ppm else None
        self._state = _State(wander, noise, clock, np.zeros((self._antennas, 0), np.complex64))
        self._interferer_seeds = seeds.spawn(_MAX_INTERFERERS)
        self.set_interferers(interferers)

    def set_interferers(self, interferers: Sequence[Interferer]) -> None:
        """They take the place of the old ones from the next sample on."""
        is_list = isinstance(interferers, list | tuple) and len(interferers) <= _MAX_INTERFERERS
        if not (is_list and all(isinstance(each, Interferer) for each in interferers)):
            raise _checks.refuse(
                "interferers", interferers, f"a list of up to {_MAX_INTERFERERS} oqam.Interferer"
            )
        self._state.interferers = list(interferers)
        self._state.sources = [
            InterfererSource(interferer, self._antennas, seed)
            for interferer, seed in zip(interferers, self._interferer_seeds, strict=False)
        ]

    def apply(self, samples: ArrayLike, last: bool = False) -> ComplexArray:
        """The next samples [antenna, sample]. A clock offset holds 24 back until `last`."""
        rows = by_antenna("samples", samples, self._antennas).astype(np.complex64)
        if self._saturation:
            rows = saturated(rows, self._saturation)
        for source in self._state.sources:
            rows += source.samples(self._state.heard, rows.shape[1])
        self._state.heard += rows.shape[1]
        if self._state.clock:
            rows = self._state.clock.resample(rows, last)
        count = rows.shape[1]
        # NaN and infinity in the input pass through, as they would in a recording.
        with np.errstate(invalid="ignore", over="ignore"):
            rows = self._convert(self._mix(rows))
        rows = self._slip(rows)
        self._state.position += count
        return rows[0] if np.ndim(samples) == 1 else rows

    def _mix(self, rows: ComplexArray) -> ComplexArray:
        count = rows.shape[1]
        cfo = self._cfo + self._state.drifted
        if count and (cfo or self._cfo_drift or self._cfo_steps.size or self._phase_noise):
            changes = self._cfo_drift * np.arange(count) + self._stepped(self._cfo_steps, count)
            self._state.drifted += self._cfo_drift * count
            steps = 2 * np.pi * (cfo + changes)
            if self._phase_noise:
                steps += self._phase_noise * self._state.wander.standard_normal(count)
            phases = (self._state.phase + np.cumsum(steps)) % (2 * np.pi)
            self._state.phase = phases[-1]
            angles = phases.astype(np.float32)
            rows *= np.cos(angles) + 1j * np.sin(angles)
        if self._q_gain != 1 or self._skew:
            rows.imag = self._q_gain * (
                rows.imag * np.cos(self._skew) + rows.real * np.sin(self._skew)
            )
        return rows

    def _convert(self, rows: ComplexArray) -> ComplexArray:
        if self._gain_steps.size:
            rows *= 10 ** (self._stepped(self._gain_steps, rows.shape[1]) / 20)
        rows = np.ascontiguousarray(rows * np.float32(self._gain) + np.complex64(self._dc))
        if self._deviation:
            noise = self._state.noise.standard_normal((rows.shape[1], 2 * len(rows)), np.float32)
            rows += np.float32(self._deviation) * noise.view(np.complex64).T
        if self._steps:
            values = rows.view(np.float32)
            values[:] = (
                np.clip(np.round(values * self._steps), -self._steps, self._steps - 1) / self._steps
            )
        return rows

    def _stepped(self, steps: RealArray, count: int) -> RealArray:
        """For each of the next samples, the sum of the steps up to it."""
        places, changes = steps.T
        passed = np.searchsorted(places - self._state.position, np.arange(count), "right")
        return np.asarray(np.cumsum(np.append(0, changes))[passed])

    def _slip(self, rows: ComplexArray) -> ComplexArray:
        count, earlier = rows.shape[1], self._state.recent
        self._state.recent = np.hstack([earlier, rows[:, -_MAX_REPEATED:]])[:, -_MAX_REPEATED:]
        if not (self._drop_every or self._slips.size):
            return rows
        is_kept = np.ones(count, bool)
        if self._drop_every:
            period = self._drop_every + self._drop_length
            is_kept = (self._state.position + np.arange(count)) % period < self._drop_every
        places: list[int] = []
        repeated: list[int] = []
        for place, slip in self._slips - (self._state.position, 0):
            if slip > 0:
                is_kept[max(0, place) : max(0, place + slip)] = False
            elif 0 <= place < count:
                places += [place] * -slip
                repeated += range(place + slip, place)
        kept = np.flatnonzero(is_kept)
        order = np.insert(kept, np.searchsorted(kept, places), repeated)
        return np.hstack([earlier, rows])[:, earlier.shape[1] + order]


def _events(
    name: str, pairs: Any, what: str, check: Callable[..., float], low: float, high: float
) -> RealArray:
    """[event, (place, value)], in the order of their places."""
    try:
        given = [(place, value) for place, value in pairs]
    except (TypeError, ValueError):
        raise _checks.refuse(name, pairs, f"a list of pairs (place, {what})") from None
    events = [
        (
            _checks.integer(f"{name}: place", place, 0, 2**53),
            check(f"{name}: {what}", value, low, high),
        )
        for place, value in given
    ]
    return np.array(sorted(events), float).reshape(-1, 2)


@dataclass
class _State:
    """What a radio carries from one call to the next."""

    wander: np.random.Generator
    noise: np.random.Generator
    clock: "_Resampler | None"
    recent: ComplexArray
    interferers: list[Interferer] = field(default_factory=list)
    sources: list[InterfererSource] = field(default_factory=list)
    phase: float = 0.0
    drifted: float = 0.0
    heard: int = 0
    position: int = 0
    """Samples so far on the sender's clock, and on its own."""


def hand_over(old: EmulatedRadio, new: EmulatedRadio) -> None:
    """Lets a radio with other settings go on where the old one stands."""
    running, fresh = old._state, new._state  # noqa: SLF001
    if running.interferers != fresh.interferers:
        running.interferers, running.sources = fresh.interferers, fresh.sources
    if running.clock:
        running.clock.set_lag(fresh.clock.lag if fresh.clock else 0)
    else:
        running.clock = fresh.clock
    new._state = running  # noqa: SLF001


def saturated(samples: ComplexArray, saturation: float) -> ComplexArray:
    """y = x / (1 + |x / saturation|^4)^(1/4)"""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(samples / np.sqrt(np.hypot(1, power(samples / saturation))), np.complex64)


class _Resampler:
    """A windowed sinc. So close to a ratio of 1, one filter serves a whole run of samples."""

    def __init__(self, ppm: float, antennas: int) -> None:
        self.lag = 1 - 1 / (1 + ppm * 1e-6)
        """Output n is read at the input's place n - first_lag - n * lag."""
        self._first_lag = 0.0
        self._held = np.zeros((antennas, _KERNEL_REACH), np.complex64)
        self._first_held = -_KERNEL_REACH
        self._produced = 0
        offsets = (
            np.arange(-_KERNEL_REACH, _KERNEL_REACH + 1)
            - np.linspace(0, 1, _KERNEL_PHASES + 1)[:, None]
        )
        window = np.i0(_KAISER_BETA * np.sqrt(1 - (offsets / (_KERNEL_REACH + 1)) ** 2)) / np.i0(
            _KAISER_BETA
        )
        self._kernels = (np.sinc(offsets) * window).astype(np.float32)

    def set_lag(self, lag: float) -> None:
        self._first_lag += self._produced * (self.lag - lag)
        self.lag = lag

    def resample(self, rows: ComplexArray, last: bool) -> ComplexArray:
        silence = np.zeros((len(rows), _KERNEL_REACH * last), np.complex64)
        held = np.concatenate([self._held, rows, silence], axis=1)
        usable = self._first_held + held.shape[1] - _KERNEL_REACH
        end = max(self._produced, int((usable - 1 + self._first_lag) / (1 - self.lag)))
        parts = [
            self._interpolate(held, np.arange(first, min(end, first + _VALUES_AT_ONCE)))
            for first in range(self._produced, end, _VALUES_AT_ONCE)
        ]
        self._produced = end
        next_place = int(end * (1 - self.lag) - self._first_lag)
        spent = max(0, next_place - _KERNEL_REACH - 1 - self._first_held)
        self._held, self._first_held = held[:, spent:], self._first_held + spent
        return np.concatenate([held[:, :0], *parts], axis=1)

    def _interpolate(self, held: ComplexArray, outputs: IntArray) -> ComplexArray:
        """Each run of outputs that lies between the same two filters blends their results."""
        position = -(self._first_lag + outputs * self.lag) * _KERNEL_PHASES
        steps = np.floor(position).astype(int)
        share = (position - steps).astype(np.float32)
        result = np.empty((len(held), len(outputs)), np.complex64)
        edges = np.r_[0, np.flatnonzero(np.diff(steps)) + 1, len(outputs)]
        width = 2 * _KERNEL_REACH + 1
        windows = np.lib.stride_tricks.sliding_window_view(held, width, axis=1)
        for first, last in zip(edges, edges[1:], strict=False):
            shift, phase = divmod(int(steps[first]), _KERNEL_PHASES)
            start = outputs[first] + shift - _KERNEL_REACH - self._first_held
            both = (
                np.ascontiguousarray(windows[:, start : start + last - first])
                @ self._kernels[phase : phase + 2].T
            )
            result[:, first:last] = both[..., 0] + share[first:last] * (both[..., 1] - both[..., 0])
        return result
