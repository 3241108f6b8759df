"""The fading channel on arrays, and the design that its kernel runs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._arrays import ComplexArray, RealArray, by_antenna, frozen, numeric, padded
from .profiles import DelayProfile, find_profile

FRACTIONAL_REACH = 24
_EXACT_BAND = 0.42
_MOST_RESPONSE_VALUES = 2**27


class FadingChannel:
    """Multipath fading and Gaussian noise between any antennas.

    profile: a name such as veh-a, a DelayProfile, or a file of delays (ns) and powers (dB).
    doppler: the largest shift in Hz. At 0, each frame gets an independent channel.
    correlation: between neighbouring antennas at each end (Kronecker model, exponential).
    noise_variance: per complex sample and receive antenna.
    fractional: keeps delays as they are, instead of rounding them to samples.
    delay_spread_ns: scales tdl-a to tdl-e. The default is 100.
    """

    def __init__(
        self,
        profile: Any = "veh-a",
        sample_rate: float = 5.6e6,
        *,
        tx_antennas: int = 1,
        rx_antennas: int = 1,
        doppler: float = 0.0,
        correlation: float = 0.0,
        noise_variance: float = 0.0,
        fractional: bool = False,
        delay_spread_ns: float | None = None,
        seed: int = 0,
    ) -> None:
        sample_rate = _checks.number("sample_rate", sample_rate, 1, _checks.MAX_SAMPLE_RATE)
        self._tx_antennas = _checks.antennas("tx_antennas", tx_antennas)
        rx_antennas = _checks.antennas("rx_antennas", rx_antennas)
        shift = normalized_doppler(doppler, sample_rate)
        self._moving = shift > 0
        paths, lookahead, self._tap_powers = _design_paths(
            find_profile(profile, delay_spread_ns), sample_rate, fractional
        )
        correlation = _checks.number("correlation", correlation, 0, 1)
        self._settings = _native.FadingSettings(
            tx_antennas=self._tx_antennas,
            rx_antennas=rx_antennas,
            paths=paths,
            lookahead=lookahead,
            mixing=_mixing(correlation, rx_antennas, self._tx_antennas),
            doppler=shift,
            noise_variance=_checks.number("noise_variance", noise_variance, 0, 1e30),
            seed=_checks.integer("seed", seed, 0, _checks.MAX_SEED),
        )
        self._kernel = _native.FadingChannel(self._settings)
        self._taps = self._kernel.taps()
        self._used = False
        self._frame_length = 0

    @property
    def taps(self) -> ComplexArray:
        """The impulse response [rx, tx, tap] at the start of the latest frame."""
        return self._taps

    @property
    def first_tap(self) -> int:
        """The delay of taps[..., 0]: 0, or negative for the precursors of fractional delays."""
        return -int(self._settings.lookahead)

    @property
    def tap_powers(self) -> RealArray:
        """The mean power of each of `taps`, as [tap]. They add up to 1."""
        return self._tap_powers

    def response(self, subcarriers: int, times: ArrayLike | None = None) -> ComplexArray:
        """The DFT of `taps`, as [subcarrier, rx, tx].

        times: samples from the start of the latest frame, for [time, subcarrier, rx, tx].
        """
        size = _checks.integer("subcarriers", subcarriers, 1, 2**20)
        if times is None:
            return response_of(self._taps, self.first_tap, size)
        moments = numeric("times", times)
        if moments.dtype.kind == "c" or not np.isfinite(moments).all():
            raise _checks.refuse("times", times, "finite, real numbers of samples")
        if moments.size * size * self._taps[..., 0].size > _MOST_RESPONSE_VALUES:
            raise ValueError(
                f"{moments.size} times of {size} subcarriers are more than the limit of "
                f"{_MOST_RESPONSE_VALUES} values; ask for them in parts"
            )
        responses = np.empty((*moments.shape, size, *self._taps.shape[:2]), complex)
        for index, time in np.ndenumerate(moments):
            taps = self._kernel.taps(float(time) - self._frame_length)
            responses[index] = response_of(taps, self.first_tap, size)
        return responses

    def apply(self, samples: ArrayLike) -> ComplexArray:
        """One frame [tx, sample] as received, [rx, sample], equally long and not delayed.

        Echoes that outlast the frame fall into the next one. One row in gives one row out, if
        there is one receive antenna.
        """
        rows = by_antenna("samples", samples, self._tx_antennas)
        if self._used and not self._moving:
            self._kernel.redraw()
        self._used = True
        self._taps = self._kernel.taps()
        self._frame_length = rows.shape[1]
        received = self._kernel.process(rows, drain=True)
        return received[0] if np.ndim(samples) == 1 and len(received) == 1 else received


def settings_of(channel: FadingChannel) -> _native.FadingSettings:
    """For a kernel or a block that streams the same channel."""
    return channel._settings  # noqa: SLF001


def normalized_doppler(doppler: float, sample_rate: float) -> float:
    """In cycles per sample."""
    return _checks.number("doppler", doppler, 0, sample_rate / 2) / sample_rate


def response_of(taps: ComplexArray, first_tap: int, subcarriers: int) -> ComplexArray:
    """[rx, tx, tap] as [subcarrier, rx, tx]. Taps beyond M wrap around, as their phases do."""
    start = first_tap % subcarriers
    turns = -(-(start + taps.shape[2]) // subcarriers)
    by_turn = padded(taps, start, turns * subcarriers).reshape(*taps.shape[:2], turns, subcarriers)
    return np.fft.fft(by_turn.sum(axis=2, dtype=complex).transpose(2, 0, 1), axis=0)


def _design_paths(
    profile: DelayProfile, sample_rate: float, fractional: bool
) -> tuple[list[_native.FadingPath], int, RealArray]:
    """The paths, the tap of zero delay, and each tap's mean power."""
    delays = np.array(profile.delays_ns) * 1e-9 * sample_rate
    if delays.max() > _checks.MAX_CHANNEL_TAPS:
        raise ValueError(
            f"at sample_rate={sample_rate:g}, the longest delay is {delays.max():.0f} samples; "
            f"the limit is {_checks.MAX_CHANNEL_TAPS}"
        )
    powers = 10 ** (np.array(profile.powers_db) / 10)
    whole = np.round(delays).astype(int)
    fractions = np.where(fractional & (np.abs(delays - whole) > 1e-6), delays - whole, 0)
    lookahead = FRACTIONAL_REACH if fractions.any() else 0
    paths = []
    tap_powers = np.zeros(whole.max() + 2 * lookahead + 1)
    length = lookahead + 1
    for index, amplitude in enumerate(np.sqrt(powers / powers.sum())):
        kind = _native.PathKind.rayleigh if profile.fading else _native.PathKind.fixed
        if profile.fading and profile.line_of_sight and index == 0:
            kind = _native.PathKind.line_of_sight
        shape = fractional_delay(fractions[index]) if fractions[index] else np.ones(1)
        first_tap = lookahead + whole[index] - len(shape) // 2
        paths.append(_native.FadingPath(kind=kind, first_tap=first_tap, shape=amplitude * shape))
        tap_powers[first_tap : first_tap + len(shape)] += (amplitude * shape) ** 2
        length = max(length, first_tap + len(shape))
    return paths, lookahead, frozen(tap_powers[:length])


def fractional_delay(fraction: float) -> RealArray:
    """An all-pass filter, so that any signal keeps its power, which a windowed sinc would not.

    The delay is exact to 0.42 of the sample rate. From there the phase returns smoothly to 0.
    """
    frequencies = np.fft.rfftfreq(1024, 1.0)
    progress = np.clip((frequencies - _EXACT_BAND) / (1 - 2 * _EXACT_BAND), 0, 1)
    turned_back = progress - np.sin(2 * np.pi * progress) / (2 * np.pi)
    taps = np.fft.irfft(np.exp(-2j * np.pi * fraction * (frequencies - turned_back)))
    return np.asarray(np.roll(taps, FRACTIONAL_REACH)[: 2 * FRACTIONAL_REACH + 1])


def _mixing(correlation: float, rx_antennas: int, tx_antennas: int) -> list[float]:
    def root(antennas: int) -> RealArray:
        index = np.arange(antennas)
        values, vectors = np.linalg.eigh(correlation ** np.abs(index - index[:, None]))
        return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)

    return list(np.kron(root(rx_antennas), root(tx_antennas)).ravel()) if correlation else []
