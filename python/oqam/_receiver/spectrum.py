"""Who is in the band: the power per subcarrier, and the subcarriers that nobody uses."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import BoolArray, ComplexArray, IntArray, RealArray, by_antenna, power
from .._framing.frame_format import FrameFormat
from .._waveform.allocation import as_ranges
from .._waveform.waveform import Waveform, bank_of

# A subcarrier is taken if it is strong in a quarter of a segment. An impulse is shorter than that.
SEGMENT_SYMBOLS, _BUSY_QUANTILE = 64, 3 / 4
# Lower would meet the radio's roll-off. Higher would need more of the band to be empty.
_FLOOR_QUANTILE = 1 / 8
# A radio's filter cuts off up to this share on each side, and falls by this factor within it.
_EDGE_SHARE, _ROLL_OFF = 1 / 8, 4
# Without noise, the floor would be the filters' own far leakage.
_DYNAMIC_RANGE = 1e7
_MAX_AMPLITUDE = 1e12


@dataclass(frozen=True, eq=False)
class Spectrum:
    """What sense_spectrum found."""

    power: RealArray = field(repr=False)
    """The mean [subcarrier], in FFT order. White noise reads as its variance per sample."""
    noise_floor: float
    active: IntArray = field(repr=False)
    """The free subcarriers, as rising signed indices for a Waveform. There may be none."""
    ranges: str
    """The same as text, such as "-104..-1,1..39"."""


def sense_spectrum(
    samples: ArrayLike,
    waveform: Waveform | None = None,
    *,
    threshold_db: float = 6.0,
    guard: int = 1,
    noise_floor: float | None = None,
) -> Spectrum:
    """Measures samples [antenna, sample] through the analysis bank.

    waveform: only its active subcarriers are proposed. The default is the packet link's.
    threshold_db: a subcarrier is taken if it is so far above the floor in 16 of 64 symbols.
    guard: so many subcarriers on each side of a taken one are not proposed either.
    noise_floor: the noise's variance. None measures it, which needs an eighth of the band empty.
    """
    sensor = Sensor(waveform, threshold_db, guard, noise_floor)
    rows = by_antenna("samples", samples)
    if not (np.abs(rows) < _MAX_AMPLITUDE).all():
        raise ValueError("samples holds NaN, infinity or values above 1e12")
    return sensor.sense(rows)


class Sensor:
    """The checked settings of sense_spectrum."""

    def __init__(
        self, waveform: Waveform | None, threshold_db: float, guard: int, noise_floor: float | None
    ) -> None:
        if not isinstance(waveform, Waveform | None):
            raise _checks.refuse("waveform", waveform, "an oqam.Waveform or None")
        self.bank = bank_of(waveform or FrameFormat().waveform)
        self._threshold = 10 ** (_checks.number("threshold_db", threshold_db, 1, 100) / 10)
        self._guard = _checks.integer("guard", guard, 0, self.bank.subcarriers // 2)
        self._known_floor = (
            None if noise_floor is None else _checks.number("noise_floor", noise_floor, 0, 1e30)
        )

    def sense(self, samples: ComplexArray) -> Spectrum:
        segments = self._segments(samples)
        total = np.zeros(self.bank.subcarriers)
        is_taken = np.zeros(self.bank.subcarriers, bool)
        for segment in segments:
            powers = power(self.bank.analyze(segment)).mean(axis=0, dtype=float)
            total += powers.mean(axis=0)
            # For noise, this quantile of the power is -ln(1 - quantile) times its mean.
            levels = np.quantile(powers, _BUSY_QUANTILE, axis=0) / -np.log(1 - _BUSY_QUANTILE)
            is_taken |= levels > self._threshold * self._floor(levels)
        is_free = ~self._with_guards(is_taken)
        active = self.bank.frequencies[is_free[self.bank.frequencies]]
        mean = total / len(segments)
        return Spectrum(mean, self._floor(mean), active, as_ranges(active))

    def _segments(self, samples: ComplexArray) -> list[ComplexArray]:
        symbols = self.bank.symbols_in(samples.shape[1])
        if symbols < SEGMENT_SYMBOLS:
            needed = self.bank.samples_for(SEGMENT_SYMBOLS)
            raise ValueError(f"sensing needs {needed} samples or more, not {samples.shape[1]}")
        edges = np.linspace(0, symbols, symbols // SEGMENT_SYMBOLS + 1).astype(int)
        return [
            samples[:, first * self.bank.hop : self.bank.samples_for(end)]
            for first, end in zip(edges, edges[1:], strict=False)
        ]

    def _floor(self, powers: RealArray) -> float:
        if self._known_floor is not None:
            return self._known_floor
        quiet = np.quantile(_passband(powers), _FLOOR_QUANTILE)
        return float(max(quiet, powers.max() / _DYNAMIC_RANGE))

    def _with_guards(self, is_taken: BoolArray) -> BoolArray:
        shifts = range(-self._guard, self._guard + 1)
        return np.asarray(np.any([np.roll(is_taken, shift) for shift in shifts], axis=0))


def _passband(powers: RealArray) -> RealArray:
    """Without the band's edges, if a filter slopes off there. An empty band would be level."""
    rising = np.fft.fftshift(powers)
    edge = int(_EDGE_SHARE * len(rising))
    if edge < 4:
        return powers
    outer = np.r_[rising[: edge // 3], rising[-(edge // 3) :]]
    inner = np.r_[rising[edge // 2 : edge * 3 // 4], rising[-(edge * 3 // 4) : -(edge // 2)]]
    is_filtered = np.median(inner) > _ROLL_OFF * np.median(outer)
    return np.asarray(rising[edge:-edge] if is_filtered else rising)
