"""OFDM/OQAM as a simulated system."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ... import _checks, _native
from ..._arrays import ComplexArray, RealArray
from ..._channel_state.estimate import ChannelEstimate, MovingEstimate
from ..._equalization.burst import Burst
from ..._equalization.equalizers import equalization_step
from ..._estimation.estimators import ESTIMATORS, chosen_estimator, estimation_step
from ..._estimation.estimators.tap_window import expected_power
from ..._framing.frame_format import FrameFormat, plan_of
from ..._framing.layout import Layout
from ..._framing.plan import FramePlan
from ..._framing.precoding import Precoding
from ..._stages.demodulation import despread_runs, equalize_frame, estimate_frame
from .._engine.plugins import loaded
from .._scenario.effects import idle
from .._scenario.method import Method, name_of
from .._scenario.power import scaling
from .._scenario.scenario import Scenario
from .air import Air, Truth
from .bounds import BOUNDS, Bound
from .options import Options
from .parts import (
    LINK_ESTIMATOR,
    estimator_options,
    is_links_own,
    made_equalizer,
    made_estimator,
    preamble_of,
)
from .signals import OqamSignal
from .system import System


class OqamSystem(System):
    def __init__(
        self, scenario: Scenario, method: Method, options: Options, coded_bits: int | None
    ) -> None:
        super().__init__(scenario, method, options, coded_bits)
        self.signal = OqamSignal(self.bank, self.modulation)
        self.air = Air(scenario, self.signal)
        self.format = self._scaled_format(
            *preamble_of(method, options, self.air.paths.channel_length)
        )
        self._plan = plan_of(self.format)
        if self._coded_cells:
            self._layout = Layout.holding(self._plan, self._coded_cells)
        else:
            self._layout = _layout_of(self._plan, int(scenario.data_symbols or 0))
        self.signal.precoder = self._plan.precoder
        self.cells = self._layout.capacity
        self.burst_samples = self.bank.samples_for(self._layout.symbols) - 2 * self._plan.cut
        self.training_time = self._plan.pilot_time - self._plan.cut
        self.extra_samples = min(self.air.paths.channel_length, self.bank.hop - 1)

        usual = LINK_ESTIMATOR if is_links_own(method) and not self.precoding.pilots else None
        estimator = chosen_estimator(loaded(method.estimator) or usual, self.format)
        if isinstance(estimator, str):
            estimator = _checks.choice("estimator", estimator, [*ESTIMATORS, *BOUNDS, "perfect"])
        self.estimator = name_of(estimator)
        self._follows_channel = estimator == "mmse-2d"
        self._recipe: tuple[Any, dict[str, Any]] | None = None
        if estimator in list(BOUNDS):
            self.bound = self._bound(options)
        elif estimator != "perfect":
            self._recipe = estimator, estimator_options(estimator, options, self.air)
        self.idle |= idle(["known_noise"], f"on {self.estimator}", not self._recipe)
        equalizer = made_equalizer(loaded(method.equalizer), self.format, options)
        self._equalizer = equalization_step(equalizer, self.format, {})
        if coded_bits and self._equalizer.one_tap_rule == _native.OneTapRule.biased_mmse:
            # LLRs have to undo the bias, and what is left then is this.
            self._equalizer = equalization_step("mmse", self.format, {})

    def design_estimator(self) -> None:
        if self._recipe:
            estimator, chosen = self._recipe
            made = made_estimator(estimator, self.format, chosen)
            self._estimator = estimation_step(made, self.format, {})

    def transmit(self, data: RealArray) -> ComplexArray:
        return self.format.modulate(data)

    def estimated_truth(self, truth: Truth) -> ComplexArray:
        if not self._follows_channel:
            return super().estimated_truth(truth)
        starts = self.signal.starts(self._layout.symbols)[self._plan.preamble_symbols :]
        return truth.responses(starts - self._plan.cut, self.bank.taps**2)

    def squared_error(
        self, samples: ComplexArray, noise_variance: float, true_response: ComplexArray
    ) -> float:
        estimate = self._estimator.estimate(samples, self._told(noise_variance))
        if isinstance(estimate, MovingEstimate):
            return self._error_of(estimate.responses[self._plan.preamble_symbols :], true_response)
        return self._error_of(estimate.response, true_response)

    def true_responses(self, truth: Truth) -> ComplexArray:
        symbols = 1 if truth.is_steady else self._layout.symbols
        return truth.responses(self.signal.starts(symbols) - self._plan.cut, self.bank.taps**2)

    def receive(
        self, samples: ComplexArray, noise_variance: float, true_responses: ComplexArray | None
    ) -> tuple[RealArray, RealArray]:
        burst = Burst(self.bank, self._plan.restore(samples))
        estimates = self._estimates(samples, noise_variance, true_responses)
        result = equalize_frame(self._plan, self._equalizer, burst, estimates)
        return result.data, result.variance

    def llrs(
        self, samples: ComplexArray, noise_variance: float, true_responses: ComplexArray | None
    ) -> RealArray:
        if not (demapper := self._equalizer.joint_demapper()):
            return super().llrs(samples, noise_variance, true_responses)
        burst = Burst(self.bank, self._plan.restore(samples))
        estimates = self._estimates(samples, noise_variance, true_responses)
        runs = despread_runs(self._layout, burst, estimates)
        return np.concatenate([demapper(*run) for run in runs], axis=1)

    def _estimates(
        self, samples: ComplexArray, noise_variance: float, true_responses: ComplexArray | None
    ) -> list[ChannelEstimate]:
        if true_responses is None:
            return estimate_frame(self._plan, self._estimator, samples, self._told(noise_variance))
        if len(true_responses) == 1:
            return [ChannelEstimate(true_responses[0], 0, noise_variance)]
        return [MovingEstimate(true_responses[0], 0, noise_variance, responses=true_responses)]

    def _scaled_format(self, preamble: Any, options: dict[str, Any]) -> FrameFormat:
        scenario, usual = self.scenario, asdict(Precoding())
        precoding = {k: v for k, v in asdict(self.precoding).items() if v != usual[k]}

        def make(gain: float, tail: int | None) -> FrameFormat:
            return FrameFormat(
                scenario.waveform,
                preamble,
                scenario.tx_antennas,
                gain,
                midamble_period=scenario.midamble_period,
                leading_guard=scenario.leading_guard,
                extra_guards=scenario.extra_guards,
                tail=tail,
                tail_method=scenario.tail_method,
                **{**precoding, **options},
            )

        plain = plan_of(make(1, None))
        span = plain.training.shape[1]
        on_air = expected_power(plain, span) / scenario.tx_antennas
        if plain.carrying and plain.carrying.slots is not None:
            on_air += np.count_nonzero(plain.carrying.slots) / span
        cells = plain.preamble.grid[..., self.bank.active]
        scaled = scaling(str(scenario.power), cells, plain.training, on_air, data_power=2)
        # What pilots and their helpers take beyond the data's power counts in Es.
        excess = plain.precoder.mean_power if plain.precoder else 1
        self.signal_power, self.symbol_energy = scaled.signal_power * excess, 2 * excess
        return make(scaled.preamble_gain * scenario.preamble_gain, scenario.tail)

    def _bound(self, options: Options) -> Bound:
        kind = BOUNDS[self.estimator]
        # The estimators of these formats learn from what follows the preamble.
        reads_data = bool(self.precoding.pilots) or self._plan.preamble.estimator in ("hu", "du")
        chosen = options.of(kind, known_data=reads_data)
        if not isinstance(chosen["known_data"], bool):
            raise _checks.refuse("known_data", chosen["known_data"], "true or false")
        unused = {"channel_length"} - options.known
        options.disregard(idle(unused, "on bound, which knows the profile; crb takes it"))
        return kind(self._plan, self.air, **chosen)


def _layout_of(plan: FramePlan, data_symbols: int) -> Layout:
    """With at least so many data symbols, and no idle ones at its end."""
    if plan.precoder is None:
        return Layout(plan, data_symbols)
    last_run = (
        (data_symbols - 1) % plan.midamble_period + 1 if plan.midamble_period else data_symbols
    )
    whole = Layout(plan, max(0, data_symbols - last_run) + plan.precoder.whole_run(last_run))
    return Layout.holding(plan, whole.capacity)
