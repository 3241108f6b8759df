"""The OFDM baselines as simulated systems."""

from functools import partial

import numpy as np

from ... import _checks
from ..._arrays import ComplexArray, IntArray, RealArray, power
from ..._ofdm.cp_ofdm import ESTIMATORS, RULES, CpOfdm, TapSmoother
from ..._ofdm.symbols import OfdmSymbols
from ..._receiver.equalizers.one_tap import equalize_cells
from ..._receiver.estimate import ChannelEstimate
from ..._waveform.filter_bank import FilterBank
from .._air import Air, Truth
from .._method import Method
from .._paths import paths_of
from .._power import scaling
from .._scenario import Scenario
from .._signals import OfdmSignal, as_symbols
from .baselines import BASELINES, baseline_name
from .options import Options
from .system import Reception, System


class OfdmSystem(System):
    """A frame lasts as many QAM symbols as OQAM's, and has its midambles as often."""

    signal: OfdmSignal

    def __init__(self, scenario: Scenario, method: Method, options: Options) -> None:
        super().__init__(scenario)
        self._estimator = _checks.choice(
            "estimator", method.estimator or "ls", (*ESTIMATORS, "perfect")
        )
        self.oracle = "perfect" if self._estimator == "perfect" else None
        self._rule = RULES[_checks.choice("equalizer", method.equalizer, RULES)]
        first_tap = options.get("first_tap", 0)
        length = options.get("channel_length", self.bank.subcarriers // 4)
        if self._estimator == "smooth":
            self._smoother = TapSmoother(self.bank, first_tap, length)

        name = str(baseline_name(method))
        chosen = options.of(BASELINES[name])
        is_ideal = name == "cp-ofdm" and not chosen
        symbols_for = self._ideal_symbols if is_ideal else partial(BASELINES[name], **chosen)
        self.signal = OfdmSignal(self.bank, self.modulation, symbols_for)
        self.air = Air(scenario, self.signal)
        self.data_reaches_preamble = not is_ideal
        self._ofdm = self._scaled_ofdm(pays_for_prefix=not is_ideal)

        self._trainings, self._data_rows = _frame_rows(scenario)
        self._symbols = self._trainings.size + len(self._data_rows)
        self.cells = 2 * len(self._data_rows) * len(self.bank.active)
        self.frame_samples = self.signal.symbols.samples_for(self._symbols)
        self.training_time = self._ofdm.pilot_time
        self.extra_samples = 0

    def transmit(self, data: RealArray) -> ComplexArray:
        """With no data, it is the preamble alone."""
        if not data.size:
            return self.signal.synthesize(self._ofdm.preamble)
        grid = np.zeros((len(data), self._symbols, self.bank.subcarriers), complex)
        grid[:, self._trainings] = self._ofdm.preamble[:, np.newaxis]
        symbols = as_symbols(data).reshape(len(data), -1, len(self.bank.active))
        grid[:, self._data_rows] = self.bank.on_active(symbols)
        return self.signal.synthesize(grid)

    def squared_error(self, reception: Reception, true_response: ComplexArray) -> float:
        return self._error_of(self._estimate(self.signal.analyze(reception.samples)), true_response)

    def true_responses(self, truth: Truth) -> ComplexArray:
        starts = self.signal.starts(self._symbols)[self._data_rows]
        return truth.responses(
            starts[:1] if truth.is_steady else starts, self.signal.received_pulse
        )

    def receive(self, reception: Reception, true_responses: ComplexArray | None) -> RealArray:
        grid = self.signal.analyze(reception.samples)
        responses = self._follow_channel(grid) if true_responses is None else true_responses
        estimate = ChannelEstimate(responses[0], 0, reception.noise_variance)
        if len(responses) == 1:
            symbols, _ = self._ofdm.equalize(grid[:, self._data_rows], estimate, self._rule)
        else:
            equalized = equalize_cells(grid[:, self._data_rows], responses, estimate, self._rule)
            symbols = self.bank.from_active(equalized.grid)
        return np.asarray(symbols.reshape(len(symbols), -1).view(np.float32))

    def _follow_channel(self, grid: ComplexArray) -> ComplexArray:
        """Linear between the trainings, as [data symbol, subcarrier, rx, tx]."""
        estimates = np.array([self._estimate(grid[:, rows]) for rows in self._trainings])
        if len(estimates) == 1:
            return estimates
        position = np.interp(self._data_rows, self._trainings.mean(axis=1), range(len(estimates)))
        earlier = position.astype(int)
        share = (position - earlier)[:, None, None, None]
        return np.asarray((1 - share) * estimates[earlier] + share * estimates[earlier + 1])

    def _estimate(self, training: ComplexArray) -> ComplexArray:
        response = self._ofdm.least_squares(training)
        return self._smoother.smooth(response) if self._estimator == "smooth" else response

    def _ideal_symbols(self, bank: FilterBank) -> OfdmSymbols:
        """The paper's baseline: the shortest prefix and suffix that cover the echoes and timing."""
        paths, late = paths_of(self.scenario), round(self.scenario.timing_error)
        longest_delay = paths.first_tap + len(paths.tap_powers) - 1
        prefix = longest_delay + max(0, -late)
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


def _frame_rows(scenario: Scenario) -> tuple[IntArray, IntArray]:
    """The symbols of each training, as [copy, antenna], and those of the data."""
    antennas = scenario.tx_antennas
    # An OFDM symbol holds as much as two of OQAM.
    data_symbols = -(-int(scenario.data_symbols or 0) // 2)
    data_before = np.zeros(1, int)
    if scenario.midamble_period is not None:
        period = -(-_checks.integer("midamble_period", scenario.midamble_period, 1, 2**24) // 2)
        data_before = np.r_[0:data_symbols:period, data_symbols]
    starts = data_before + antennas * np.arange(len(data_before))
    trainings = starts[:, None] + np.arange(antennas)
    return trainings, np.setdiff1d(np.arange(trainings.size + data_symbols), trainings)
