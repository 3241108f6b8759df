"""The OFDM baselines as simulated systems."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ... import _checks
from ..._arrays import ComplexArray, RealArray, power
from ..._channel_state.estimate import ChannelEstimate, MovingEstimate, channel_state
from ..._equalization.equalizers.maximum_likelihood import check_two_antennas
from ..._equalization.equalizers.one_tap import equalize_cells
from ..._equalization.joint_detection import (
    JointDetector,
    combine_alamouti,
    joint_llrs,
    most_likely,
    whitened,
)
from ..._estimation.estimator import EstimationStep
from ..._estimation.estimators import estimation_step
from ..._estimation.estimators.scattered.follower import ChannelFollower
from ..._framing.precoding import Precoding
from ..._ofdm.cp_ofdm import RULES, CpOfdm
from ..._ofdm.estimators import OFDM_ESTIMATOR
from ..._ofdm.ofdm_format import OfdmFormat
from ..._ofdm.precoding import SymbolsWithPilots, ofdm_precoder
from ..._ofdm.symbols import OfdmSymbols
from ..._waveform.filter_bank import FilterBank
from .._engine.plugins import loaded
from .._scenario.effects import idle
from .._scenario.method import Method, name_of
from .._scenario.power import scaling
from .._scenario.scenario import Scenario
from .air import Air, Truth
from .baselines import BASELINES, baseline_name
from .ofdm_pilots import OfdmFrame
from .options import Options
from .parts import made_estimator, with_true_channel
from .paths import paths_of
from .signals import OfdmSignal
from .system import System

_OF_OQAM = (
    "prototype", "shape", "leading_guard", "extra_guards", "tail", "tail_method", "auxiliaries",
    "block_symbols", "guard_symbols",
)  # fmt: skip


class OfdmSystem(System):
    """A frame lasts as many QAM symbols as OQAM's, and has its midambles as often."""

    format: OfdmFormat
    signal: OfdmSignal

    def __init__(
        self, scenario: Scenario, method: Method, options: Options, coded_bits: int | None
    ) -> None:
        super().__init__(scenario, method, options, coded_bits)
        estimator = loaded(method.estimator) or ("mmse-2d" if self.precoding.pilots else "ls")
        if isinstance(estimator, str):
            names = (*OFDM_ESTIMATOR.table, "mmse-2d", "perfect")
            estimator = _checks.choice("estimator", estimator, names)
        self.estimator = name_of(estimator)
        of_oqam = idle(_OF_OQAM, "on an OFDM baseline")
        self.idle |= of_oqam | idle(["known_noise"], "on perfect", self.is_told_channel)
        is_plain = self.precoding.spreading == "hadamard" and not self.precoding.is_alamouti
        self.idle |= idle(["spreading"], "on OFDM, whose symbols are orthogonal already", is_plain)
        options.disregard({name: of_oqam[name] for name in options.known & of_oqam.keys()})
        self._precoder = ofdm_precoder(self.bank, self.precoding)
        equalizer = _checks.choice("equalizer", method.equalizer, (*RULES, "ml"))
        self._rule, self._detector = RULES.get(equalizer, RULES["mmse"]), self._joint(equalizer)

        name = str(baseline_name(method))
        chosen = options.of(BASELINES[name])
        is_ideal = name == "cp-ofdm" and not chosen
        symbols_for = self._ideal_symbols if is_ideal else partial(BASELINES[name], **chosen)
        self.signal = OfdmSignal(self.bank, self.modulation, symbols_for)
        self.air = Air(scenario, self.signal)
        self.data_reaches_preamble = not is_ideal or self.estimator == "mmse-2d"
        if self.precoding != Precoding():
            self.signal.precoder = self._precoder
        self._ofdm = self._scaled_ofdm(pays_for_prefix=not is_ideal)
        self.format = OfdmFormat(self._ofdm, name, self._precoder, scenario.midamble_period)
        if self.estimator == "mmse-2d":
            chosen = with_true_channel(options.of(ChannelFollower), options, self.air)
            self._follower = ChannelFollower(self._pilots().pattern, **chosen)
        elif not self.is_told_channel:
            self._estimator = self._made_estimator(estimator, options)
        unused = {"first_tap", "channel_length"} - options.known
        options.disregard(idle(unused, f"on {self.estimator}"))

        # An OFDM symbol holds as much as two of OQAM.
        data_symbols = self._precoder.whole_run(-(-int(scenario.data_symbols or 0) // 2))
        if self._coded_cells:
            data_symbols = self.format.symbols_holding(self._coded_cells)
        self._trainings, self._data_rows = self.format.rows(data_symbols)
        self._symbols = self._trainings.size + len(self._data_rows)
        self.cells = self._precoder.capacity(len(self._data_rows))
        self.burst_samples = self.signal.symbols.samples_for(self._symbols)
        self.training_time = self._ofdm.pilot_time
        self.extra_samples = 0

    def transmit(self, data: RealArray) -> ComplexArray:
        """With no data, it is the preamble alone."""
        if not data.size:
            return self.signal.synthesize(self._ofdm.preamble)
        return self.signal.synthesize(self.format.assemble(data, self._trainings, self._data_rows))

    def estimated_truth(self, truth: Truth) -> ComplexArray:
        if self.estimator != "mmse-2d":
            return super().estimated_truth(truth)
        starts = self.signal.starts(self._symbols)[self._data_rows]
        return truth.responses(starts, self.signal.received_pulse)

    def squared_error(
        self, samples: ComplexArray, noise_variance: float, true_response: ComplexArray
    ) -> float:
        if self.estimator == "mmse-2d":
            moving = self._from_pilots(self.signal.analyze(samples), noise_variance)
            return self._error_of(moving.responses[self._data_rows], true_response)
        estimate = self._estimator.estimate(samples, self._told(noise_variance))
        return self._error_of(estimate.response, true_response)

    def true_responses(self, truth: Truth) -> ComplexArray:
        starts = self.signal.starts(self._symbols)[self._data_rows]
        return truth.responses(
            starts[:1] if truth.is_steady else starts, self.signal.received_pulse
        )

    def receive(
        self, samples: ComplexArray, noise_variance: float, true_responses: ComplexArray | None
    ) -> tuple[RealArray, RealArray]:
        heard = self._heard(samples, noise_variance, true_responses)
        if self._detector:
            return self._detector(*self._whitened(*heard))
        equalized = equalize_cells(*heard, self._rule)
        return self._precoder.decode(equalized.grid, equalized.variance)

    def llrs(
        self, samples: ComplexArray, noise_variance: float, true_responses: ComplexArray | None
    ) -> RealArray:
        if self.equalizer != "ml":
            return super().llrs(samples, noise_variance, true_responses)
        heard = self._heard(samples, noise_variance, true_responses)
        return joint_llrs(self.modulation, *self._whitened(*heard))

    def _heard(
        self, samples: ComplexArray, noise_variance: float, true_responses: ComplexArray | None
    ) -> tuple[ComplexArray, ComplexArray, ChannelEstimate]:
        """The data's cells, the channel [symbol, subcarrier, rx, tx], and the variances."""
        grid = self.signal.analyze(samples)
        if true_responses is not None:
            responses = true_responses
            estimate = ChannelEstimate(responses[0], 0, noise_variance)
        elif self.estimator == "mmse-2d":
            estimate = self._from_pilots(grid, noise_variance)
            grid, responses = estimate.cleaned(grid), estimate.responses[self._data_rows]
        else:
            responses, estimate = self._follow_channel(samples, noise_variance)
        data = grid[:, self._data_rows]
        return data, np.broadcast_to(responses, (data.shape[1], *responses.shape[1:])), estimate

    def _whitened(
        self, data: ComplexArray, responses: ComplexArray, estimate: ChannelEstimate
    ) -> tuple[ComplexArray, ComplexArray]:
        active = self.bank.active
        state = channel_state(estimate, responses.shape[1:])
        state.add_error_to_noise()
        return whitened(data[..., active], responses[:, active], state.noise[active].astype(float))

    def _made_estimator(self, estimator: Any, options: Options) -> EstimationStep:
        chosen = options.of(OFDM_ESTIMATOR.factory_of(estimator))
        made = made_estimator(estimator, self.format, with_true_channel(chosen, options, self.air))
        if isinstance(made, EstimationStep) and not made.was_made_for(self.format):
            raise ValueError("its estimator was made for another format; give its name or class")
        return estimation_step(made, self.format, {})

    def _joint(self, equalizer: str) -> JointDetector | None:
        if self.precoding.is_alamouti:
            return combine_alamouti
        if equalizer != "ml":
            return None
        check_two_antennas(self.scenario.tx_antennas)
        if self.precoding.spreading == "pruned-dft":
            raise ValueError("the equalizer ml cannot try symbols that are spread over the band")
        return partial(most_likely, self.modulation.levels)

    def _pilots(self) -> SymbolsWithPilots:
        if not isinstance(self._precoder, SymbolsWithPilots):
            raise ValueError("the estimator mmse-2d reads scattered pilots; give it pilots=coded")
        return self._precoder

    def _from_pilots(self, grid: ComplexArray, noise: float) -> MovingEstimate:
        if not self.scenario.known_noise:
            noise = self._ofdm.noise_in(self._ofdm.least_squares(grid))
        frame = OfdmFrame(self.signal, self._pilots(), self.transmit, grid[:, : self._symbols])
        return self._follower.follow(frame, noise)

    def _follow_channel(
        self, samples: ComplexArray, noise_variance: float
    ) -> tuple[ComplexArray, ChannelEstimate]:
        """Linear between the trainings, as [data symbol, subcarrier, rx, tx], and its errors."""
        first = self._estimator.estimate(samples, self._told(noise_variance))
        if len(self._trainings) == 1:
            return first.response[np.newaxis], first
        starts = self._trainings[1:, 0] * self.signal.period
        later = [self._estimator.estimate(samples[:, at:], first.noise_variance) for at in starts]
        responses = np.array([each.response for each in (first, *later)])
        errors = np.array([each.error_variance for each in (first, *later)])
        position = np.interp(self._data_rows, self._trainings.mean(axis=1), range(len(errors)))
        earlier, share = position.astype(int), position % 1
        error = np.mean((1 - share) ** 2 * errors[earlier] + share**2 * errors[earlier + 1])
        share = share[:, None, None, None]
        between = (1 - share) * responses[earlier] + share * responses[earlier + 1]
        return between, replace(first, error_variance=float(error))

    def _ideal_symbols(self, bank: FilterBank) -> OfdmSymbols:
        """The paper's baseline: the shortest prefix and suffix that cover the echoes and timing."""
        paths, late = paths_of(self.scenario), round(self.scenario.timing_error)
        prefix = paths.channel_length - 1 + max(0, -late)
        return OfdmSymbols(bank.subcarriers, prefix, suffix=-paths.first_tap + max(0, late))

    def _scaled_ofdm(self, pays_for_prefix: bool) -> CpOfdm:
        scenario, symbols = self.scenario, self.signal.symbols
        preamble = CpOfdm(self.bank, scenario.tx_antennas, symbols).preamble
        burst = symbols.synthesize(preamble)
        on_air = float(power(burst).sum()) / (scenario.tx_antennas**2 * symbols.period)
        scaled = scaling(str(scenario.power), preamble[..., self.bank.mask], burst, on_air, 2)
        gain, self.signal_power = scaled.preamble_gain, scaled.signal_power
        excess = np.sum(symbols.sent_window**2) / self.bank.subcarriers if pays_for_prefix else 1
        self.symbol_energy = 2 * float(excess)
        if scenario.power == "data":
            # Its pilots are as strong as its data already.
            gain, self.signal_power = 1, self.symbol_energy
        return CpOfdm(self.bank, scenario.tx_antennas, symbols, gain * scenario.preamble_gain)
