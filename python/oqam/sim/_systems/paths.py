"""The multipath of a scenario, drawn anew for each trial."""

import numpy as np

from ... import _native
from ..._arrays import ComplexArray, RealArray, padded, power
from ..._propagation.fading import FRACTIONAL_REACH, fractional_delay, settings_of
from .._scenario.scenario import Scenario, channel_of, doppler_of, taps_of


class Paths:
    """Taps are [rx, tx, tap], and the first has the delay `first_tap`."""

    first_tap: int
    tap_powers: RealArray
    is_random: bool
    """Whether trials meet different taps."""
    doppler = 0.0
    """Cycles per sample."""
    correlation = 0.0
    """Between neighbouring antennas."""

    @property
    def channel_length(self) -> int:
        """Taps from the delay 0 on."""
        return self.first_tap + len(self.tap_powers)

    def shapes(self) -> RealArray:
        """[tap, path]: the taps are these times gains that are independent, and of power 1."""
        used = np.flatnonzero(self.tap_powers)
        return np.asarray(
            (np.arange(len(self.tap_powers))[:, None] == used) * self.tap_powers[used] ** 0.5
        )

    def restart(self, seed: int, trial: int) -> None:
        raise NotImplementedError

    def carry(self, sent: ComplexArray) -> ComplexArray:
        """[tx, sample] as [rx, sample], equally long. Once per trial."""
        raise NotImplementedError

    def taps(self, time: float) -> ComplexArray:
        """At a sample of what was carried."""
        raise NotImplementedError


class _FadingPaths(Paths):
    def __init__(self, scenario: Scenario) -> None:
        channel = channel_of(scenario)
        self.first_tap, self.tap_powers = channel.first_tap, channel.tap_powers
        self.is_random = vars(scenario)["_profile"].fading
        self.doppler = doppler_of(scenario) / scenario.sample_rate if self.is_random else 0
        self.correlation = scenario.correlation
        self._settings = settings_of(channel)
        self._kernel = _native.FadingChannel(self._settings)
        self._carried = 0

    def shapes(self) -> RealArray:
        paths, length = self._settings.paths, len(self.tap_powers)
        return np.array([padded(np.array(each.shape), each.first_tap, length) for each in paths]).T

    def restart(self, seed: int, trial: int) -> None:
        self._kernel.restart(seed)

    def carry(self, sent: ComplexArray) -> ComplexArray:
        self._carried = sent.shape[1]
        return self._kernel.process(sent, drain=True)

    def taps(self, time: float) -> ComplexArray:
        return self._kernel.taps(time - self._carried)


class _GivenPaths(Paths):
    def __init__(self, draws: ComplexArray) -> None:
        self._draws, self._taps = draws, draws[0]
        self.first_tap, self.tap_powers = 0, power(draws).mean(axis=(0, 1, 2))
        self.is_random = len(draws) > 1

    def restart(self, seed: int, trial: int) -> None:
        self._taps = self._draws[trial % len(self._draws)]

    def carry(self, sent: ComplexArray) -> ComplexArray:
        size = 1 << (sent.shape[1] + self._taps.shape[2]).bit_length()
        spectrum = np.einsum("rtk,tk->rk", np.fft.fft(self._taps, size), np.fft.fft(sent, size))
        return np.fft.ifft(spectrum)[:, : sent.shape[1]].astype(np.complex64)

    def taps(self, time: float) -> ComplexArray:
        return self._taps


class _ShiftedPaths(Paths):
    """Other paths, delayed by a fraction of a sample."""

    def __init__(self, paths: Paths, delay: float) -> None:
        self._paths, self._filter = paths, fractional_delay(delay)
        self.first_tap = paths.first_tap - FRACTIONAL_REACH
        self.tap_powers = np.convolve(paths.tap_powers, self._filter**2)
        self.is_random, self.doppler = paths.is_random, paths.doppler
        self.correlation = paths.correlation

    def shapes(self) -> RealArray:
        return np.asarray(np.apply_along_axis(np.convolve, 0, self._paths.shapes(), self._filter))

    def restart(self, seed: int, trial: int) -> None:
        self._paths.restart(seed, trial)

    def carry(self, sent: ComplexArray) -> ComplexArray:
        length = sent.shape[1]
        heard = self._paths.carry(padded(sent, 0, length + FRACTIONAL_REACH))
        return padded(self._filtered(heard), -FRACTIONAL_REACH, length)

    def taps(self, time: float) -> ComplexArray:
        return self._filtered(self._paths.taps(time))

    def _filtered(self, values: ComplexArray) -> ComplexArray:
        return np.apply_along_axis(np.convolve, -1, values, self._filter).astype(np.complex64)


def paths_of(scenario: Scenario) -> Paths:
    """With the fraction of the timing error, and without its whole samples."""
    taps = taps_of(scenario)
    paths = _FadingPaths(scenario) if taps is None else _GivenPaths(taps)
    delay = round(scenario.timing_error) - scenario.timing_error
    return _ShiftedPaths(paths, delay) if delay else paths
