"""OFDM/OQAM as a simulated system."""

from typing import Any

import numpy as np

from .. import _checks
from .._arrays import ComplexArray, RealArray
from .._framing.frame_format import FrameFormat, plan_of
from .._framing.layout import Layout
from .._framing.preambles import PREAMBLES
from .._receiver.burst import Burst
from .._receiver.demodulation import equalize_frame, estimate_frame
from .._receiver.equalized import check_separable
from .._receiver.equalizers import EQUALIZER, equalization_step
from .._receiver.estimate import ChannelEstimate
from .._receiver.estimators import ESTIMATOR, ESTIMATORS, estimation_step
from .._receiver.estimators.signal_model import SignalModel
from .._receiver.estimators.tap_fit import LEAST_SQUARES_LOADING
from .._receiver.estimators.tap_window import TapWindow, expected_power
from .._receiver.methods import MethodKind
from ._method import Method, loaded
from ._power import scaling
from ._scenario import Scenario
from ._trial import Reception, System

# These are told the channel, so they are no estimators that a receiver could run.
_ORACLES = ("perfect", "bound")
_PREAMBLE = MethodKind("preamble", "grid", PREAMBLES)


class OqamSystem(System):
    def __init__(self, scenario: Scenario, method: Method, metric: str) -> None:
        super().__init__(scenario)
        self._unused = set(method.options)
        self._offered = {
            "channel_length": scenario.channel_length,
            "modulation": scenario.modulation,
            **method.options,
        }
        self.format = self._scaled_format(loaded(method.preamble))
        self._plan = plan_of(self.format)
        layout = Layout(self._plan, int(scenario.data_symbols or 0))
        self.cells = layout.capacity
        middle = len(self.waveform.taps) // 2 - self._plan.cut
        self.training_times = [
            int(centre * self.bank.hop) + middle for centre in layout.training_times
        ]
        self.extra_samples = min(self.channel_length, self.bank.hop - 1)

        estimator = loaded(method.estimator) or self._plan.preamble.estimator
        if isinstance(estimator, str):
            estimator = _checks.choice("estimator", estimator, [*ESTIMATORS, *_ORACLES])
        self._oracle = estimator if estimator in _ORACLES else None
        if self._oracle == ("bound" if metric == "ber" else "perfect"):
            raise ValueError(f"the estimator {estimator} has no meaning for {metric}")
        if self._oracle == "bound":
            self._bound_gain = self._no_data_noise_gain()
        elif not self._oracle:
            options = self._options(ESTIMATOR, estimator)
            self._estimator = estimation_step(estimator, self.format, options)
        equalizer = loaded(method.equalizer)
        options = self._options(EQUALIZER, equalizer)
        self._equalizer = equalization_step(equalizer, self.format, options)
        if metric == "ber":
            check_separable(scenario.tx_antennas, scenario.rx_antennas)
        if self._unused:
            raise ValueError(f"no part of it has the option {', '.join(sorted(self._unused))}")

    def transmit(self, data: RealArray) -> ComplexArray:
        return self.format.modulate(data)

    def squared_error(self, reception: Reception) -> float:
        if self._oracle:
            return self._bound_gain * reception.noise_variance
        estimate = self._estimator.estimate(reception.samples, self._told(reception))
        return self.error_of(estimate.response, reception)

    def receive(self, reception: Reception) -> RealArray:
        if self._oracle:
            estimates = [
                ChannelEstimate(truth, 0, reception.noise_variance) for truth in reception.truths
            ]
        else:
            estimates = estimate_frame(
                self._plan, self._estimator, reception.samples, self._told(reception)
            )
        burst = Burst(self.bank, self._plan.restore(reception.samples))
        return equalize_frame(self._plan, self._equalizer, burst, estimates).data

    def _told(self, reception: Reception) -> float | None:
        return reception.noise_variance if self.scenario.known_noise else None

    def _options(self, kind: MethodKind, part: Any, **more: Any) -> dict[str, Any]:
        offered = {
            **more,
            **{name: value for name, value in self._offered.items() if value is not None},
        }
        options = kind.accepted(part, offered)
        self._unused -= set(options)
        return options

    def _scaled_format(self, preamble: Any) -> FrameFormat:
        scenario, options = self.scenario, {}
        if isinstance(preamble, str) or callable(preamble):
            # The paper designs a sparse preamble for the true length of the channel.
            options = self._options(_PREAMBLE, preamble, channel_length=self.channel_length)

        def make(gain: float, tail: int | None) -> FrameFormat:
            return FrameFormat(
                self.waveform,
                preamble,
                scenario.tx_antennas,
                gain,
                midamble_period=scenario.midamble_period,
                leading_guard=scenario.leading_guard,
                extra_guards=scenario.extra_guards,
                tail=tail,
                tail_method=scenario.tail_method,
                **options,
            )

        plain = plan_of(make(1, None))
        span = plain.training.shape[1]
        on_air = expected_power(plain, span) / scenario.tx_antennas
        if plain.carrying and plain.carrying.slots is not None:
            on_air += np.count_nonzero(plain.carrying.slots) / span
        cells = plain.preamble.grid[..., self.waveform.active]
        scaled = scaling(str(scenario.power), cells, plain.training, on_air, data_power=2)
        self.signal_power = scaled.signal_power
        return make(scaled.preamble_gain, scenario.tail)

    def _no_data_noise_gain(self) -> float:
        """The squared error of least squares per unit of noise: a trace, with nothing simulated."""
        self._unused.discard("channel_length")
        length = self._offered["channel_length"] or self.channel_length
        window = TapWindow.checked(self._plan, 0, length)
        model = SignalModel(self._plan, window, range(length), after_data=False)
        gram = model.gram(model.weights(np.inf))
        gram += LEAST_SQUARES_LOADING * gram[0, 0].real * np.eye(len(gram))
        per_entry = np.trace(np.linalg.solve(gram, window.mean_over(self.bank.mask))).real
        links = self.scenario.tx_antennas * self.scenario.rx_antennas
        return float(per_entry * links * len(self.waveform.active))
