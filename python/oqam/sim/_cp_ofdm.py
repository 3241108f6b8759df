"""The paper's baseline: CP-OFDM with the shortest prefix and a pseudo-random QPSK preamble."""

import numpy as np

from .. import _checks, _native
from .._arrays import ComplexArray, RealArray, power
from .._framing.preamble import hadamard
from .._framing.sequences import known_qpsk
from .._receiver.equalized import check_separable
from .._receiver.estimate import ChannelEstimate, channel_state
from .._receiver.estimators.tap_fit import LEAST_SQUARES_LOADING
from .._receiver.estimators.tap_window import TapWindow
from ._method import Method
from ._power import scaling
from ._scenario import Scenario
from ._trial import Reception, System

_RULES = {"mmse": _native.OneTapRule.mmse, "zf": _native.OneTapRule.zero_forcing}


def with_prefix(grid: ComplexArray, prefix: int, suffix: int = 0) -> ComplexArray:
    """[antenna, symbol, subcarrier] as OFDM samples [antenna, sample]."""
    size = grid.shape[-1]
    symbols = np.fft.ifft(grid, norm="ortho")[..., np.arange(-prefix, size + suffix) % size]
    return np.asarray(symbols.reshape(len(grid), -1))


class CpOfdmSystem(System):
    """QAM symbols have an energy of 2, as two OQAM cells do, so the same equaliser serves."""

    def __init__(self, scenario: Scenario, method: Method, metric: str) -> None:
        super().__init__(scenario)
        estimators = ("ls", "smooth", "perfect") if metric == "ber" else ("ls", "smooth")
        self._estimator = _checks.choice("estimator", method.estimator or "ls", estimators)
        self._rule = _RULES[_checks.choice("equalizer", method.equalizer, _RULES)]
        if unknown := set(method.options) - {"channel_length", "first_tap"}:
            raise ValueError(f"it has no option {', '.join(sorted(unknown))}")
        if metric == "ber":
            check_separable(scenario.tx_antennas, scenario.rx_antennas)
            if scenario.midamble_period:
                raise ValueError("it has no midambles, so midamble_period would not be fair to it")
        size, antennas, mask = (
            self.waveform.subcarriers,
            scenario.tx_antennas,
            self.bank.mask,
        )
        self._prefix = self.channel_length - 1 + max(0, -scenario.timing_error)
        self._suffix = -self.channel.first_tap + max(0, scenario.timing_error)
        self._period = self._prefix + size + self._suffix
        self._data_symbols = -(-int(scenario.data_symbols or 0) // 2) if metric == "ber" else 0

        pilots = np.sqrt(2) * known_qpsk("cp-ofdm", size) * mask
        grid = hadamard(antennas)[:, :, None] * pilots
        burst = with_prefix(grid, self._prefix, self._suffix)
        scaled = scaling(str(scenario.power), grid[..., mask], burst, float(power(burst).mean()), 2)
        # Its pilots are as strong as its data already.
        self._preamble = grid * (1 if scenario.power == "data" else scaled.preamble_gain)
        self.signal_power = scaled.signal_power
        self.cells = 2 * self._data_symbols * len(self.waveform.active)
        self.training_times = [burst.shape[1] // 2]
        self.extra_samples = 0
        self._inverse = self._preamble.conj() / power(self._preamble).sum(axis=1).max()
        if self._estimator == "smooth":
            length = method.options.get("channel_length", scenario.channel_length or size // 4)
            first = _checks.integer(
                "first_tap", method.options.get("first_tap", 0), -size // 2, size // 2
            )
            self._window = TapWindow(
                size, 1, first, _checks.integer("channel_length", length, 1, size)
            )
            gram = self._window.mean_over(mask)
            self._solver = (
                np.linalg.inv(gram + LEAST_SQUARES_LOADING * np.eye(len(gram))) / mask.mean()
            )

    def transmit(self, data: RealArray) -> ComplexArray:
        antennas, _, size = self._preamble.shape
        grid = np.zeros((antennas, self._data_symbols, size), complex)
        symbols = data[:, ::2] + 1j * data[:, 1::2]
        grid[..., self.waveform.active] = symbols.reshape(antennas, -1, len(self.waveform.active))
        return with_prefix(
            np.concatenate([self._preamble, grid], axis=1), self._prefix, self._suffix
        )

    def squared_error(self, reception: Reception) -> float:
        return self.error_of(self._estimate(self._demodulate(reception), reception), reception)

    def receive(self, reception: Reception) -> RealArray:
        grid = self._demodulate(reception)
        data = grid[:, len(self._preamble) :]
        response = self._estimate(grid, reception)
        size, rx, tx = response.shape
        state = channel_state(
            ChannelEstimate(response, 0, reception.noise_variance), (size, rx, tx)
        )
        equalized, _ = _native.equalize(data, state, self._rule)
        symbols = equalized.take(self.waveform.active, axis=-1)
        return np.asarray(symbols.reshape(len(symbols), -1).view(np.float32))

    def _demodulate(self, reception: Reception) -> ComplexArray:
        symbols = reception.samples.reshape(len(reception.samples), -1, self._period)
        return np.fft.fft(symbols[..., self._prefix : self._period - self._suffix], norm="ortho")

    def _estimate(self, grid: ComplexArray, reception: Reception) -> ComplexArray:
        if self._estimator == "perfect":
            return reception.truths[0]
        response: ComplexArray = np.einsum(
            "rnm,tnm->mrt", grid[:, : len(self._preamble)], self._inverse
        )
        if self._estimator == "smooth":
            bins = self._window.delays % len(response)
            taps = np.zeros_like(response)
            taps[bins] = np.tensordot(self._solver, np.fft.ifft(response, axis=0)[bins], 1)
            response = np.fft.fft(taps, axis=0)
        return response
