"""The paper's baseline: CP-OFDM with a pseudo-random QPSK preamble, for the simulator and blocks.

QAM symbols have an energy of 2, as two OQAM cells do. So Es/N0 means the same, and the same
equaliser serves.
"""

import numpy as np

from .. import _native
from .._arrays import ComplexArray, power
from .._channel_state.responses import interpolate
from .._estimation.estimators.delay_profile import DelayProfileReader
from .._estimation.estimators.tap_fit import LEAST_SQUARES_LOADING
from .._estimation.estimators.tap_window import TapWindow
from .._framing.preamble import hadamard
from .._framing.sequences import known_qpsk
from .._waveform.filter_bank import FilterBank
from .symbols import OfdmSymbols

ESTIMATORS = ("ls", "smooth")
RULES = {"mmse": _native.OneTapRule.mmse, "zf": _native.OneTapRule.zero_forcing}
# Exponential noise seldom exceeds so many times its mean. Below that, this is its own mean.
_NOISE_REACH = 4
_MEAN_WITHIN_REACH = 1 - _NOISE_REACH / np.expm1(_NOISE_REACH)


class CpOfdm:
    """A frame is a preamble symbol for each antenna, with Hadamard signs, and then the data."""

    def __init__(
        self, bank: FilterBank, antennas: int, symbols: OfdmSymbols, pilot_gain: float = 1
    ) -> None:
        self.bank, self.symbols = bank, symbols
        pilots = pilot_gain * np.sqrt(2) * known_qpsk("cp-ofdm", bank.subcarriers) * bank.mask
        self.preamble = hadamard(antennas)[:, :, None] * pilots
        """[antenna, symbol, subcarrier]"""
        self.pilot_time = symbols.lead + antennas * symbols.period // 2
        self.noise_gain = 1 / float(power(self.preamble).sum(axis=1).max())
        """The variance of the least-squares estimate, per unit of noise."""

    def modulate(self, data: ComplexArray) -> ComplexArray:
        """QAM symbols [antenna, symbol, active subcarrier] as a frame [antenna, sample]."""
        grid = np.concatenate([self.preamble, self.bank.on_active(data)], axis=1)
        return self.symbols.synthesize(grid)

    def least_squares(self, grid: ComplexArray) -> ComplexArray:
        """H = Y C^H / |C|^2 on each subcarrier, as [subcarrier, rx, tx]."""
        heard = grid[:, : len(self.preamble)]
        return np.asarray(np.einsum("rnm,tnm->mrt", heard, self.preamble.conj()) * self.noise_gain)

    def noise_in(self, least_squares: ComplexArray) -> float:
        """The noise variance, from the delays at which the estimate holds no echo.

        Most do not, and there the power is exponential, with a median of ln 2 times its mean.
        That tells the echoes apart, and the rest are averaged.
        """
        frequencies = self.bank.frequencies
        band = np.arange(frequencies[0], frequencies[-1] + 1)
        taper = np.hanning(len(band) + 2)[1:-1]
        bridged = interpolate(least_squares, self.bank.active)[band]
        profile = power(np.fft.ifft(bridged * taper[:, None, None], axis=0, norm="forward"))
        measured = np.sum(taper[self.bank.mask[band]] ** 2)
        quiet = profile[profile <= _NOISE_REACH * np.median(profile) / np.log(2)]
        return float(quiet.mean() / _MEAN_WITHIN_REACH / measured / self.noise_gain)


class TapSmoother:
    """Keeps of a response what a window of taps explains on the active subcarriers.

    With no `channel_length`, that is M/4 taps, and any other paths that stand out of the noise.
    """

    def __init__(
        self, bank: FilterBank, *, first_tap: int = 0, channel_length: int | None = None
    ) -> None:
        size = bank.subcarriers
        length = max(1, size // 4) if channel_length is None else channel_length
        window = TapWindow.checked(size, 1, first_tap, length)
        gram = window.mean_over(bank.mask)
        self._bins = window.delays % size
        loading = LEAST_SQUARES_LOADING * np.eye(window.length)
        self._solver = np.linalg.inv(gram + loading) / bank.mask.mean()
        self._noise_share = float(np.vdot(gram, self._solver).real / size)
        self._profile = DelayProfileReader(bank, bank.active) if channel_length is None else None

    def smooth(self, response: ComplexArray, error_variance: float) -> tuple[ComplexArray, float]:
        """The response [subcarrier, rx, tx] and its error variance, both smoothed."""
        taps = np.zeros_like(response)
        taps[self._bins] = np.tensordot(self._solver, np.fft.ifft(response, axis=0)[self._bins], 1)
        fitted, error = np.fft.fft(taps, axis=0), self._noise_share * error_variance
        if self._profile is None:
            return fitted, error
        others, their_error = self._profile.paths_in(response - fitted, error_variance)
        return fitted + others, error + their_error
