"""The OFDM baselines as simulated systems."""

from functools import partial

import numpy as np

from ... import _checks
from ..._arrays import ComplexArray, IntArray, RealArray, power
from ..._channel_state.estimate import ChannelEstimate, MovingEstimate
from ..._equalization.equalizers.maximum_likelihood import check_two_antennas
from ..._equalization.equalizers.one_tap import equalize_cells
from ..._equalization.joint_detection import JointDetector, combine_alamouti, most_likely, whitened
from ..._estimation.estimators.scattered.follower import ChannelFollower
from ..._framing.precoding import Precoding
from ..._framing.precoding.precoder import Precoder
from ..._ofdm.cp_ofdm import ESTIMATORS, RULES, CpOfdm, TapSmoother
from ..._ofdm.precoding import SymbolsWithPilots, ofdm_precoder
from ..._ofdm.symbols import OfdmSymbols
from ..._waveform.filter_bank import FilterBank
from .._scenario.effects import idle
from .._scenario.method import Method
from .._scenario.power import scaling
from .._scenario.scenario import Scenario
from .air import Air, Truth
from .baselines import BASELINES, baseline_name
from .ofdm_pilots import OfdmFrame
from .options import Options
from .parts import with_true_channel
from .paths import paths_of
from .signals import OfdmSignal
from .system import System

_OF_OQAM = (
    "prototype", "shape", "leading_guard", "extra_guards", "tail", "tail_method", "auxiliaries",
    "block_symbols", "guard_symbols",
)  # fmt: skip


class OfdmSystem(System):
    """A frame lasts as many QAM symbols as OQAM's, and has its midambles as often."""

    signal: OfdmSignal

    def __init__(self, scenario: Scenario, method: Method, options: Options) -> None:
        super().__init__(scenario, method, options)
        usual = "mmse-2d" if self.precoding.pilots else "ls"
        self.estimator = _checks.choice(
            "estimator", method.estimator or usual, (*ESTIMATORS, "mmse-2d", "perfect")
        )
        of_oqam = idle(_OF_OQAM, "on an OFDM baseline")
        self.idle |= of_oqam | idle(["known_noise"], "on perfect", self.is_told_channel)
        is_plain = self.precoding.spreading == "hadamard" and not self.precoding.is_alamouti
        self.idle |= idle(["spreading"], "on OFDM, whose symbols are orthogonal already", is_plain)
        options.disregard({name: of_oqam[name] for name in options.known & of_oqam.keys()})
        self._precoder = ofdm_precoder(self.bank, self.precoding)
        equalizer = _checks.choice("equalizer", method.equalizer, (*RULES, "ml"))
        self._rule, self._detector = RULES.get(equalizer, RULES["mmse"]), self._joint(equalizer)
        if self.estimator == "smooth":
            self._smoother = TapSmoother(self.bank, **options.of(TapSmoother))
        elif self.estimator != "mmse-2d":
            options.disregard(idle(["first_tap", "channel_length"], f"on {self.estimator}"))

        name = str(baseline_name(method))
        chosen = options.of(BASELINES[name])
        is_ideal = name == "cp-ofdm" and not chosen
        symbols_for = self._ideal_symbols if is_ideal else partial(BASELINES[name], **chosen)
        self.signal = OfdmSignal(self.bank, self.modulation, symbols_for)
        self.air = Air(scenario, self.signal)
        self.data_reaches_preamble = not is_ideal or self.estimator == "mmse-2d"
        if self.precoding != Precoding():
            self.signal.precoder = self._precoder
        if self.estimator == "mmse-2d":
            chosen = with_true_channel(options.of(ChannelFollower), options, self.air)
            self._follower = ChannelFollower(self._pilots().pattern, **chosen)
        self._ofdm = self._scaled_ofdm(pays_for_prefix=not is_ideal)

        self._trainings, self._data_rows = _frame_rows(scenario, self._precoder)
        self._symbols = self._trainings.size + len(self._data_rows)
        self.cells = self._precoder.capacity(len(self._data_rows))
        self.burst_samples = self.signal.symbols.samples_for(self._symbols)
        self.training_time = self._ofdm.pilot_time
        self.extra_samples = 0

    def transmit(self, data: RealArray) -> ComplexArray:
        """With no data, it is the preamble alone."""
        if not data.size:
            return self.signal.synthesize(self._ofdm.preamble)
        grid = np.zeros((self.scenario.tx_antennas, self._symbols, self.bank.subcarriers), complex)
        grid[:, self._trainings] = self._ofdm.preamble[:, np.newaxis]
        grid[:, self._data_rows] = self._precoder.encode(data, len(self._data_rows))
        return self.signal.synthesize(grid)

    def estimated_truth(self, truth: Truth) -> ComplexArray:
        if self.estimator != "mmse-2d":
            return super().estimated_truth(truth)
        starts = self.signal.starts(self._symbols)[self._data_rows]
        return truth.responses(starts, self.signal.received_pulse)

    def squared_error(
        self, samples: ComplexArray, noise_variance: float, true_response: ComplexArray
    ) -> float:
        grid = self.signal.analyze(samples)
        noise = self._noise(grid, noise_variance)
        if self.estimator == "mmse-2d":
            responses = self._from_pilots(grid, noise).responses[self._data_rows]
            return self._error_of(responses, true_response)
        return self._error_of(self._estimate(grid, noise), true_response)

    def true_responses(self, truth: Truth) -> ComplexArray:
        starts = self.signal.starts(self._symbols)[self._data_rows]
        return truth.responses(
            starts[:1] if truth.is_steady else starts, self.signal.received_pulse
        )

    def receive(
        self, samples: ComplexArray, noise_variance: float, true_responses: ComplexArray | None
    ) -> RealArray:
        grid = self.signal.analyze(samples)
        noise = self._noise(grid, noise_variance)
        estimate = ChannelEstimate(np.empty(0, complex), 0, noise)
        if true_responses is not None:
            responses = true_responses
        elif self.estimator == "mmse-2d":
            estimate = self._from_pilots(grid, noise)
            grid, responses = estimate.cleaned(grid), estimate.responses[self._data_rows]
        else:
            responses = self._follow_channel(grid, noise)
        data = grid[:, self._data_rows]
        responses = np.broadcast_to(responses, (data.shape[1], *responses.shape[1:]))
        if self._detector:
            cells = data[..., self.bank.active], responses[:, self.bank.active]
            return self._detector(*whitened(*cells, np.array(noise)))[0]
        equalized = equalize_cells(data, responses, estimate, self._rule)
        return self._precoder.decode(equalized.grid, equalized.variance)[0]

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

    def _noise(self, grid: ComplexArray, noise_variance: float) -> float:
        if self.scenario.known_noise or self.is_told_channel:
            return noise_variance
        return self._ofdm.noise_in(self._ofdm.least_squares(grid))

    def _from_pilots(self, grid: ComplexArray, noise: float) -> MovingEstimate:
        frame = OfdmFrame(self.signal, self._pilots(), self.transmit, grid[:, : self._symbols])
        return self._follower.follow(frame, noise)

    def _follow_channel(self, grid: ComplexArray, noise: float) -> ComplexArray:
        """Linear between the trainings, as [data symbol, subcarrier, rx, tx]."""
        estimates = np.array([self._estimate(grid[:, rows], noise) for rows in self._trainings])
        if len(estimates) == 1:
            return estimates
        position = np.interp(self._data_rows, self._trainings.mean(axis=1), range(len(estimates)))
        earlier = position.astype(int)
        share = (position - earlier)[:, None, None, None]
        return np.asarray((1 - share) * estimates[earlier] + share * estimates[earlier + 1])

    def _estimate(self, training: ComplexArray, noise: float) -> ComplexArray:
        response = self._ofdm.least_squares(training)
        if self.estimator != "smooth":
            return response
        return self._smoother.smooth(response, noise * self._ofdm.noise_gain)[0]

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
        if scenario.power == "data":
            gain = 1  # Its pilots are as strong as its data already.
            if pays_for_prefix:
                self.signal_power *= np.sum(symbols.sent_window**2) / self.bank.subcarriers
        return CpOfdm(self.bank, scenario.tx_antennas, symbols, gain * scenario.preamble_gain)


def _frame_rows(scenario: Scenario, precoder: Precoder) -> tuple[IntArray, IntArray]:
    """The symbols of each training, as [copy, antenna], and those of the data."""
    antennas = scenario.tx_antennas
    # An OFDM symbol holds as much as two of OQAM.
    data_symbols = precoder.whole_run(-(-int(scenario.data_symbols or 0) // 2))
    data_before = np.zeros(1, int)
    if scenario.midamble_period is not None:
        if isinstance(precoder, SymbolsWithPilots):
            allowed = "None: scattered pilots take its place"
            raise _checks.refuse("midamble_period", scenario.midamble_period, allowed)
        period = -(-_checks.integer("midamble_period", scenario.midamble_period, 1, 2**24) // 2)
        data_before = np.r_[0 : data_symbols : precoder.whole_run(period), data_symbols]
    starts = data_before + antennas * np.arange(len(data_before))
    trainings = starts[:, None] + np.arange(antennas)
    return trainings, np.setdiff1d(np.arange(trainings.size + data_symbols), trainings)
