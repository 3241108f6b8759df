"""A band of a real signal, and the way between it and the complex baseband."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ... import _checks
from ..._arrays import ComplexArray, IntArray, finite
from .resampler import Resampler, low_pass

USUAL_RATE = 48_000
# With this, the default 208 of 256 subcarriers fill 98% of the band.
_RATE_PER_WIDTH = 6 / 5
# I and Q stay within 0.9, so the envelope stays within 1.3, and a little more between samples.
_GAIN = 2 / 3
_SKIRT_HZ = 200
# The filters grow with the ratio of the two rates.
_MOST_RATE_PER_WIDTH = 2000


@dataclass(frozen=True)
class Passband:
    low: float
    high: float

    @classmethod
    def from_text(cls, text: str) -> "Passband":
        try:
            low, high = map(float, text.split(".."))
        except ValueError:
            low = high = 0
        if not 0 <= low < high <= _checks.MAX_SAMPLE_RATE:
            raise _checks.refuse("--passband", text, "LOW..HIGH in Hz, such as 2000..10000")
        return cls(low, high)

    def __str__(self) -> str:
        return f"{self.low:.10g}..{self.high:.10g}"

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    @property
    def baseband_rate(self) -> float:
        """It depends on nothing else, so both ends agree, whatever their sound cards do."""
        return self.width * _RATE_PER_WIDTH

    @property
    def steepest_slope(self) -> float:
        """In Hz, from what a filter passes to what it stops. This bounds its length."""
        return float(np.clip(_SKIRT_HZ, self.width / 100, self.width / 10))

    def check_rate(self, rate: float) -> None:
        if self.high > rate / 2:
            raise ValueError(
                f"--passband {self} does not fit: a real signal at {rate:.10g} samples a second "
                f"ends at {rate / 2:.10g} Hz; lower the band, or use a higher sample rate"
            )
        if self.width < rate / _MOST_RATE_PER_WIDTH:
            raise ValueError(
                f"--passband {self} is {self.width:.10g} Hz wide; at {rate:.10g} samples a second "
                f"it needs {rate / _MOST_RATE_PER_WIDTH:.10g} Hz or more"
            )

    def check_subcarriers(self, active: IntArray, subcarriers: int) -> None:
        """active: indices from 0 to M - 1."""
        most = int(subcarriers / 2 / _RATE_PER_WIDTH)
        if np.minimum(active, subcarriers - active).max() > most:
            raise ValueError(
                f"--passband holds only the subcarriers -{most}..{most} of {subcarriers}; keep "
                "--active within them"
            )


class _Carrier:
    def __init__(self, band: Passband, rate: float) -> None:
        band.check_rate(rate)
        self._step, self._turns = band.centre / rate, 0.0

    def next(self, count: int) -> ComplexArray:
        turns = self._turns + self._step * np.arange(count + 1)
        self._turns = turns[-1] % 1
        return np.exp(2j * np.pi * turns[:-1]).astype(np.complex64)


class Upconverter:
    """s(t) = g Re{x(t) exp(j 2 pi centre t)}, with x filtered to the band. [antenna, sample]"""

    def __init__(self, band: Passband, rate: float, antennas: int) -> None:
        self._carrier = _Carrier(band, rate)
        # In a band far wider than sound, part of the slope lies inside.
        stops = band.width / 2 + min(_SKIRT_HZ, band.steepest_slope)
        self._taps = low_pass(band.baseband_rate, stops - band.steepest_slope, stops)
        self._state = np.zeros((antennas, len(self._taps) - 1), np.complex64)
        self._resampler = Resampler(band.baseband_rate, rate, antennas, band.width / 2)
        self.length = len(self._taps) + self._resampler.length
        """So many zeros bring out all that it holds."""

    def process(self, samples: ComplexArray) -> Iterator[ComplexArray]:
        """The real parts are the signal."""
        from scipy.signal import lfilter  # Slow to import.

        if samples.size:
            filtered, self._state = lfilter(self._taps, np.float32(1), samples, zi=self._state)
            for part in self._resampler.process(filtered):
                yield _GAIN * part * self._carrier.next(part.shape[1])


class Downconverter:
    """x(t) = (2 / g) LP{s(t) exp(-j 2 pi centre t)}, which undoes the Upconverter."""

    def __init__(self, band: Passband, rate: float, antennas: int) -> None:
        self._carrier = _Carrier(band, rate)
        # The band's mirror images, about 0 and half the rate, would pass for other senders.
        to_mirror = min(2 * band.low, rate - 2 * band.high)
        slope = max(to_mirror, band.steepest_slope)
        self._resampler = Resampler(rate, band.baseband_rate, antennas, band.width / 2, slope)
        self.length = self._resampler.length
        """So many zeros bring out all that it holds."""

    def process(self, sound: ComplexArray) -> ComplexArray:
        mixed = finite(sound) * (2 / _GAIN * self._carrier.next(sound.shape[1]).conj())
        return np.concatenate([mixed[:, :0], *self._resampler.process(mixed)], axis=1)
