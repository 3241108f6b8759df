"""CP-OFDM as a simulated system, with the shortest prefix that the channel allows."""

import numpy as np

from .. import _checks
from .._arrays import ComplexArray, RealArray, power
from .._ofdm.cp_ofdm import ESTIMATORS, RULES, CpOfdm, TapSmoother, with_prefix
from .._receiver.equalized import check_separable
from .._receiver.estimate import ChannelEstimate
from ._method import Method
from ._power import scaling
from ._scenario import Scenario
from ._trial import Reception, System


class CpOfdmSystem(System):
    def __init__(self, scenario: Scenario, method: Method, metric: str) -> None:
        super().__init__(scenario)
        estimators = (*ESTIMATORS, "perfect") if metric == "ber" else ESTIMATORS
        self._estimator = _checks.choice("estimator", method.estimator or "ls", estimators)
        self._rule = RULES[_checks.choice("equalizer", method.equalizer, RULES)]
        if unknown := set(method.options) - {"channel_length", "first_tap"}:
            raise ValueError(f"it has no option {', '.join(sorted(unknown))}")
        if metric == "ber":
            check_separable(scenario.tx_antennas, scenario.rx_antennas)
            if scenario.midamble_period:
                raise ValueError("it has no midambles, so midamble_period would not be fair to it")
        prefix = self.channel_length - 1 + max(0, -scenario.timing_error)
        suffix = -self.channel.first_tap + max(0, scenario.timing_error)
        preamble = CpOfdm(self.bank, scenario.tx_antennas, prefix, suffix).preamble
        burst = with_prefix(preamble, prefix, suffix)
        on_air = float(power(burst).mean())
        scaled = scaling(str(scenario.power), preamble[..., self.bank.mask], burst, on_air, 2)
        # Its pilots are as strong as its data already.
        gain = 1 if scenario.power == "data" else scaled.preamble_gain
        self._ofdm = CpOfdm(self.bank, scenario.tx_antennas, prefix, suffix, gain)
        self.signal_power = scaled.signal_power
        data_symbols = -(-int(scenario.data_symbols or 0) // 2) if metric == "ber" else 0
        self.cells = 2 * data_symbols * len(self.waveform.active)
        self.training_times = [self._ofdm.pilot_time]
        self.extra_samples = 0
        if self._estimator == "smooth":
            usual = scenario.channel_length or self.waveform.subcarriers // 4
            length = method.options.get("channel_length", usual)
            self._smoother = TapSmoother(self.bank, method.options.get("first_tap", 0), length)

    def transmit(self, data: RealArray) -> ComplexArray:
        symbols = data[:, ::2] + 1j * data[:, 1::2]
        return self._ofdm.modulate(symbols.reshape(len(data), -1, len(self.waveform.active)))

    def squared_error(self, reception: Reception) -> float:
        grid = self._ofdm.analyze(reception.samples)
        return self.error_of(self._estimate(grid, reception), reception)

    def receive(self, reception: Reception) -> RealArray:
        grid = self._ofdm.analyze(reception.samples)
        estimate = ChannelEstimate(self._estimate(grid, reception), 0, reception.noise_variance)
        symbols, _ = self._ofdm.equalize(grid, estimate, self._rule)
        return np.asarray(symbols.reshape(len(symbols), -1).view(np.float32))

    def _estimate(self, grid: ComplexArray, reception: Reception) -> ComplexArray:
        if self._estimator == "perfect":
            return reception.truths[0]
        response = self._ofdm.least_squares(grid)
        return self._smoother.smooth(response) if self._estimator == "smooth" else response
