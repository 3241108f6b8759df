"""Who is in the band: the power per subcarrier, and the subcarriers that nobody uses."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from . import _checks
from ._arrays import BoolArray, ComplexArray, IntArray, RealArray, by_antenna, decibels, power
from ._framing.frame_format import FrameFormat
from ._waveform.allocation import as_ranges
from ._waveform.waveform import Waveform, bank_of

# A subcarrier is taken if it is strong in a quarter of a segment. An impulse is shorter than that.
SEGMENT_SYMBOLS, _BUSY_QUANTILE = 64, 3 / 4
# Lower would meet the radio's roll-off. Higher would need more of the band to be empty.
_FLOOR_QUANTILE = 1 / 8
# A radio's filter cuts off up to this share on each side, and falls by this factor within it.
_EDGE_SHARE, _ROLL_OFF = 1 / 8, 4
# Without noise, the floor would be the filters' own far leakage.
_DYNAMIC_RANGE = 1e7
# The response is fitted to slopes over this share of the band, inside this frequency.
_SLOPE_SPAN, _FITTED_BAND = 1 / 32, 0.41
_DEEPEST_DROOP_DB = 30
# Pauses are sought in blocks far shorter than the prototype, and must fill this share of the time.
_PAUSE_BLOCK, _PAUSE_SHARE = 64, 1 / 20
_STRETCH_SAMPLES = 2**20


@dataclass(frozen=True, eq=False)
class Spectrum:
    """What sense_spectrum found."""

    power: RealArray = field(repr=False)
    """The mean [subcarrier], in FFT order. White noise reads as its variance per sample."""
    noise_floor: float
    """The noise's variance, as it is in the middle of the band."""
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
    noise_floor: the noise's variance. None measures it, and follows the radio's response. That
        needs an eighth of the band empty, or all of it for a twentieth of the time.
    """
    sensor = Sensor(waveform, threshold_db, guard, noise_floor)
    rows = by_antenna("samples", samples)
    if not (np.abs(rows) < _checks.MAX_AMPLITUDE).all():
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
        means, quantiles = [], []
        for segment in self._segments(samples):
            powers = power(self.bank.analyze(segment)).mean(axis=0, dtype=float)
            means.append(powers.mean(axis=0))
            quantiles.append(np.quantile(powers, _BUSY_QUANTILE, axis=0))
        mean = np.mean(means, axis=0)
        # For noise, this quantile of the power is -ln(1 - quantile) times its mean.
        levels = np.array(quantiles) / -np.log(1 - _BUSY_QUANTILE)
        if self._known_floor is None:
            response = _response(np.quantile(means, 1 / 4, axis=0))
            levels /= response
            in_pauses = _floor_in_pauses(samples, response)
            floors = np.array([[_floor(each, in_pauses)] for each in levels])
            floor = _floor(mean / response, in_pauses)
        else:
            floor = self._known_floor
            floors = np.array(floor)
        is_free = ~self._with_guards((levels > self._threshold * floors).any(axis=0))
        active = self.bank.frequencies[is_free[self.bank.frequencies]]
        return Spectrum(mean, floor, active, as_ranges(active))

    def sense_stream(self, blocks: Iterable[ComplexArray]) -> Spectrum:
        """Free is what is free in every stretch. The last stretch takes the rest."""
        least = max(_STRETCH_SAMPLES, self.bank.samples_for(SEGMENT_SYMBOLS))
        total, weighted, floors = 0, np.zeros(self.bank.subcarriers), []
        active = self.bank.frequencies
        for stretch in _stretches(blocks, least):
            found = self.sense(stretch)
            total += stretch.shape[1]
            weighted += stretch.shape[1] * found.power
            floors.append(found.noise_floor)
            active = np.intersect1d(active, found.active)
        return Spectrum(weighted / total, float(np.median(floors)), active, as_ranges(active))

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

    def _with_guards(self, is_taken: BoolArray) -> BoolArray:
        shifts = range(-self._guard, self._guard + 1)
        return np.asarray(np.any([np.roll(is_taken, shift) for shift in shifts], axis=0))


def _stretches(blocks: Iterable[ComplexArray], least: int) -> Iterator[ComplexArray]:
    held: ComplexArray | None = None
    for block in blocks:
        held = block if held is None else np.concatenate([held, block], axis=1)
        if held.shape[1] >= 2 * least:
            yield held[:, :least]
            held = held[:, least:]
    yield np.zeros((1, 0), np.complex64) if held is None else held


def _response(powers: RealArray) -> RealArray:
    """The radio's power gain [subcarrier], as a f + b f² + c f⁴ in dB.

    It is fitted to the spectrum's slopes. Noise and flat signals share those, whatever their
    levels, and the signals' edges are outliers.
    """
    frequencies = fft.fftshift(fft.fftfreq(len(powers)))
    span = int(_SLOPE_SPAN * len(powers))
    if not span or not powers.any():
        return np.ones(len(powers))
    levels_db = decibels(fft.fftshift(np.maximum(powers, powers.max() / _DYNAMIC_RANGE)))
    basis = frequencies[:, None] ** np.array([1, 2, 4])
    terms, slopes = (each[span:] - each[:-span] for each in (basis, levels_db))
    inside = np.maximum(-frequencies[:-span], frequencies[span:]) < _FITTED_BAND
    fit = _robust_fit(terms[inside], slopes[inside])
    if fit[2] > 0:  # A curve that levels out again is a signal that sinks into the noise.
        fit = np.r_[_robust_fit(terms[inside, :2], slopes[inside]), 0]
    # So a slope counts only as far as the quietest quarter of the band has it too.
    heights = levels_db[span:] + levels_db[:-span]
    is_quiet = heights <= np.quantile(heights, 1 / 4)
    fit *= np.clip(_robust_fit((terms @ fit)[is_quiet, None], slopes[is_quiet]), 0, 1)
    gain_db = np.clip(basis @ fit, -_DEEPEST_DROOP_DB, _DEEPEST_DROOP_DB)
    return np.asarray(fft.ifftshift(10 ** (gain_db / 10)))


def _robust_fit(terms: RealArray, values: RealArray) -> RealArray:
    """Reweighted least squares: first for the least absolute error, then with Tukey's biweight."""
    errors = values
    for step in range(30):
        scaled = np.abs(errors) / (np.median(np.abs(errors)) + 1e-9)
        roots = (
            np.maximum(scaled, 0.1) ** -0.5 if step < 20 else np.maximum(1 - (scaled / 6) ** 2, 0)
        )
        fit = np.linalg.lstsq(terms * roots[:, None], values * roots, rcond=None)[0]
        errors = values - terms @ fit
    return np.asarray(fit)


def _floor_in_pauses(samples: ComplexArray, response: RealArray) -> float:
    """The noise in the quietest moments, for a signal that fills the band while it is on."""
    blocks = samples[:, : samples.shape[1] // _PAUSE_BLOCK * _PAUSE_BLOCK]
    window = np.hanning(_PAUSE_BLOCK).astype(np.float32)
    spectra = power(fft.fft(blocks.reshape(len(samples), -1, _PAUSE_BLOCK) * window)).mean(axis=0)
    gains = response[np.arange(_PAUSE_BLOCK) * len(response) // _PAUSE_BLOCK] * np.sum(window**2)
    # The median passes over narrow signals. Zeros are lost samples, or noise below the last bit.
    levels = np.median(spectra / gains, axis=1) / np.log(2)
    levels = levels[
        (levels > 0) & ((blocks != 0).any(axis=0).reshape(-1, _PAUSE_BLOCK).mean(axis=1) > 0.5)
    ]
    if not len(levels):
        return np.inf
    return float(np.median(levels[levels <= 2 * np.quantile(levels, _PAUSE_SHARE)]))


def _floor(powers: RealArray, in_pauses: float) -> float:
    quiet = np.quantile(_passband(powers), _FLOOR_QUANTILE)
    # The pauses give the rougher figure, so it counts only where it is clearly lower.
    lowest = in_pauses if in_pauses < quiet / 2 else quiet
    return float(max(lowest, powers.max() / _DYNAMIC_RANGE))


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
