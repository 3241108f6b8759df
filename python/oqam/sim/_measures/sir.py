"""The signal-to-interference ratio (SIR) behind a perfect one-tap equaliser, with no noise.

The cell of symbol n on subcarrier m comes out as y = g x + interference, with the gain

    g = sum over l of exp(-j 2 pi m l / M) sum over t of q(t) p(t - l) h(l, t_n + t)

for the sent pulse p, the received pulse q and the taps h, carrier included. Once the phase of g
is removed, the signal is |g| x and the interference is the rest. For OQAM, only real parts count.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._arrays import ComplexArray, IntArray, decibels, padded, power
from ..._framing.precoding import Precoding
from .._engine.tally import Tally
from .._scenario.effects import idle
from .._scenario.method import Method
from .._scenario.scenario import Scenario
from .._scenario.settings import AIR, FRAME, SENDER
from .._systems import system_for
from .._systems.air import Truth
from .._systems.options import Options
from .intervals import ratio_interval
from .measure import Measure, Row

_MEASURED_SYMBOLS = 8
# The taps are read so often, and are linear between. That errs by less than -65 dB.
_DOPPLER_TURNS_PER_STEP = 0.01
_LEAST_POWER = 1e-30


class SignalToInterference(Measure):
    settings = (*SENDER, *FRAME, *AIR)

    def __init__(self, scenario: Scenario, method: Method, options: Options) -> None:
        if (scenario.tx_antennas, scenario.rx_antennas) != (1, 1):
            raise ValueError("sir is defined for one antenna at each end")
        if method.equalizer not in ("mmse", "zf"):
            raise ValueError("sir is defined behind a perfect one-tap equaliser, and no other")
        system = system_for(scenario, method, options)
        if system.precoding != Precoding():
            raise ValueError("sir is that of plain cells, with no pilots or spreading")
        self._signal, self._air, self.overhead = system.signal, system.air, system.overhead
        self.ran = {}
        self.idle = system.idle | idle(
            ["preamble_gain", "tail_method"], "on sir, which is that of the data"
        )
        self.idle |= idle(
            ["estimator"], "on sir, which is told the channel", not system.is_told_channel
        )
        spread = len(self._air.paths.tap_powers) + abs(self._air.late)
        self._margin = self._signal.reach + -(-spread // self._signal.period)

    def tally(self, seed: int, trials: range, snrs_db: Sequence[float]) -> list[Tally]:
        wanted, unwanted = np.array([self._powers(seed, trial) for trial in trials]).T
        return [Tally.of({"signal": wanted, "interference": unwanted}, product=wanted * unwanted)]

    def _powers(self, seed: int, trial: int) -> tuple[float, float]:
        signal, air = self._signal, self._air
        symbols = _MEASURED_SYMBOLS + 2 * self._margin
        grid = signal.random_grid(air.start(seed, trial), 1, symbols)
        sent = signal.synthesize(grid)
        heard, truth = air.carry(sent, sent.shape[1])

        inner, active = np.s_[self._margin : -self._margin], signal.bank.active
        data = grid[0, inner][:, active]
        received = signal.analyze(air.convert(heard))[0, inner][:, active]
        gain = self._gains(truth, signal.starts(symbols)[inner])[:, active]
        aligned = received * np.exp(-1j * np.angle(gain))
        wanted = np.abs(gain) * data
        unwanted = (aligned if np.iscomplexobj(data) else aligned.real) - wanted
        return float(power(wanted).mean()) + _LEAST_POWER, float(
            power(unwanted).mean()
        ) + _LEAST_POWER

    def _gains(self, truth: Truth, starts: IntArray) -> ComplexArray:
        """g as [symbol, subcarrier]."""
        sent, received = self._signal.sent_pulse, self._signal.received_pulse
        times = np.arange(starts[0], starts[-1] + len(received))
        steps = 1 + int(len(times) * truth.paths.doppler / _DOPPLER_TURNS_PER_STEP)
        knots = np.linspace(times[0], times[-1], 1 + min(steps, len(times)))
        at_knots = np.array([truth.taps(time)[0, 0] for time in knots])
        carrier = 1 if truth.carrier is None else truth.carrier[times]

        by_delay = np.zeros((len(starts), truth.subcarriers), complex)
        for tap in np.flatnonzero(truth.paths.tap_powers):
            delay = truth.first_tap + int(tap)
            path = np.interp(times, knots, at_knots[:, tap]) * carrier
            by_symbol = sliding_window_view(path, len(received))[starts - starts[0]]
            weights = received * padded(sent, delay, len(received))
            by_delay[:, delay % truth.subcarriers] += by_symbol @ weights
        centres = starts + np.average(np.arange(len(received)), weights=received)
        return np.asarray(np.fft.fft(by_delay) * truth.clock_turns(centres))

    @staticmethod
    def rows(tally: Tally, scenario: Scenario) -> list[Row]:
        wanted, unwanted = tally.draws("signal"), tally.draws("interference")
        interval = ratio_interval(wanted, unwanted, float(tally.sums["product"]))
        ratio, low, high = decibels([float(wanted.total / unwanted.total), *interval]).tolist()
        return [{"sir_db": ratio, "sir_low_db": low, "sir_high_db": high}]
