"""Packet loss and goodput of the packet link itself: it has to find and decode each burst."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ... import _native
from ..._arrays import ComplexArray, padded
from ..._equalization.equalizers import EQUALIZER
from ..._framing.frame_format import FrameFormat
from ..._framing.modulation import MODULATIONS
from ..._link.air_format import SEQUENCE_NUMBERS, AirFormat, coding_of
from ..._link.formats import version_numbered
from ..._link.receiver import USUAL_MAX_CFO, ReceiverSettings
from ..._link.transmitter import Transmitter
from ..._link.users import users_of
from ..._waveform.waveform import bank_of
from .._engine.plugins import loaded
from .._engine.tally import Tally
from .._scenario.method import Method, name_of
from .._scenario.scenario import Scenario
from .._scenario.settings import AIR, PACKETS, SENDER
from .._systems.air import Air, unit_noise
from .._systems.baselines import baseline_name
from .._systems.options import Options
from .._systems.parts import (
    LINK_ESTIMATOR,
    estimator_options,
    made_equalizer,
    made_estimator,
    preamble_of,
)
from .._systems.paths import paths_of
from .._systems.signals import OqamSignal
from .intervals import share_interval
from .measure import Measure, Row

_LOSSES = ("missed", "header_failures", "crc_failures")
# A burst has from 1 to 8 times M samples of noise before it, and as many after it.
_SHORTEST_GAP, _LONGEST_GAP = 1, 8
_CRC_BYTES = 4


class PacketLoss(Measure):
    settings = (*SENDER, *AIR, *PACKETS)
    usual_methods = ("low-papr",)
    usual_snrs_db = range(0, 21, 2)
    counts_errors = True

    def __init__(self, scenario: Scenario, method: Method, options: Options) -> None:
        if baseline_name(method):
            raise ValueError("per runs the packet link, which is OQAM; compare baselines by bler")
        self._scenario = scenario
        paths = paths_of(scenario)
        preamble, chosen = preamble_of(method, options, paths.channel_length)
        frame_format = FrameFormat(
            scenario.waveform,
            preamble,
            scenario.tx_antennas,
            scenario.preamble_gain,
            leading_guard=scenario.leading_guard,
            extra_guards=scenario.extra_guards,
            **chosen,
        )
        self._transmitter = Transmitter(
            frame_format,
            scenario.modulation,
            scenario.code_rate,
            frame_version=scenario.frame_version,
        )
        signal = OqamSignal(bank_of(scenario.waveform), MODULATIONS[scenario.modulation])
        self._air = Air(scenario, signal, self._transmitter.symbol_energy)
        self._design = self._receiver_design(frame_format, method, options)
        self._burst_samples = self._transmitter.modulate(bytes(scenario.payload_bytes)).shape[1]
        self.ran["true_code_rate"], self.idle = _true_code_rate(frame_format, scenario), {}
        bits_per_symbol = signal.modulation.bits_per_symbol * Fraction(scenario.code_rate)
        bits_per_sample = bits_per_symbol * scenario.tx_antennas * signal.bank.mask.mean()
        self.overhead = float(
            1 - 8 * scenario.payload_bytes / bits_per_sample / self._burst_samples
        )

    def _receiver_design(
        self, frame_format: FrameFormat, method: Method, options: Options
    ) -> _native.ReceiverDesign:
        estimator, equalizer = loaded(method.estimator) or LINK_ESTIMATOR, loaded(method.equalizer)
        self.ran = {"estimator": name_of(estimator), "equalizer": name_of(equalizer)}
        chosen = estimator_options(estimator, options, None)
        if not isinstance(estimator, str):
            estimator, chosen = made_estimator(estimator, frame_format, chosen), {}
        if not isinstance(equalizer, str) or options.of(EQUALIZER.factory_of(equalizer)):
            equalizer = made_equalizer(equalizer, frame_format, options)
        max_cfo = options.get("max_cfo", USUAL_MAX_CFO)
        users, antennas = users_of(frame_format), self._scenario.rx_antennas
        return ReceiverSettings(
            users, antennas, max_cfo, estimator, equalizer, chosen, self._scenario.second_pass
        ).design()

    def tally(self, seed: int, trials: range, snrs_db: Sequence[float]) -> list[Tally]:
        """A receiver learns from one packet for the next, so each chunk and SNR has a new one."""
        air, size = self._air, self._scenario.waveform.subcarriers
        receivers = [_native.Receiver(self._design) for _ in snrs_db]
        variances = self._transmitter.symbol_energy / 10 ** (np.array(snrs_db) / 10)
        outcomes = np.empty((len(snrs_db), len(trials)), object)
        for index, trial in enumerate(trials):
            random = air.start(seed, trial)
            before, after = random.integers(_SHORTEST_GAP * size, _LONGEST_GAP * size, 2).tolist()
            payload = random.bytes(self._scenario.payload_bytes)
            burst = self._transmitter.modulate(payload, trial % SEQUENCE_NUMBERS)
            length = before + burst.shape[1] + air.paths.channel_length + after
            heard, _ = air.carry(padded(burst, before, length), length)
            noise = unit_noise(random, heard)
            outcomes[:, index] = [
                _outcome(receiver, air.receive(heard, noise, variance), payload)
                for receiver, variance in zip(receivers, variances, strict=True)
            ]
        samples = np.full(len(trials), self._burst_samples)
        return [
            Tally.of({}, samples=samples, **{loss: row == loss for loss in _LOSSES})
            for row in outcomes
        ]

    @staticmethod
    def errors_in(tally: Tally, wanted: int) -> float:
        return _lost(tally)

    @staticmethod
    def rows(tally: Tally, scenario: Scenario) -> list[Row]:
        causes = {loss: int(tally.sums[loss]) for loss in _LOSSES}
        return [loss_columns("per", _lost(tally), tally, scenario) | causes]


def loss_columns(name: str, lost: int, tally: Tally, scenario: Scenario) -> Row:
    """The share of payloads lost, and the goodput in bit/s, for bursts with no gap between them."""
    share, (low, high) = lost / tally.trials, share_interval(lost, tally.trials)
    rate = 8 * scenario.payload_bytes * scenario.sample_rate / tally.mean("samples")
    return {
        name: share,
        f"{name}_low": low,
        f"{name}_high": high,
        "goodput": rate * (1 - share),
        "goodput_low": rate * (1 - high),
        "goodput_high": rate * (1 - low),
    }


def _true_code_rate(frame_format: FrameFormat, scenario: Scenario) -> float:
    """The payload and its CRC, over the coded bits sent. Those fill whole symbols."""
    version = version_numbered(scenario.frame_version)
    coding = coding_of(scenario.modulation, scenario.code_rate, version)
    cells = (
        AirFormat(frame_format, version).make_coder().payload_cells(*coding, scenario.payload_bytes)
    )
    coded_bits = cells / 2 * MODULATIONS[scenario.modulation].bits_per_symbol
    return 8 * (scenario.payload_bytes + _CRC_BYTES) / coded_bits


def _lost(tally: Tally) -> int:
    return int(sum(tally.sums[loss] for loss in _LOSSES))


def _outcome(receiver: _native.Receiver, samples: ComplexArray, payload: bytes) -> str:
    receiver.process(samples)
    receiver.flush()
    reports = receiver.take_reports()
    if any(
        each.outcome == _native.Outcome.received and each.payload == payload for each in reports
    ):
        return "received"
    if any(each.header for each in reports):
        return "crc_failures"
    return "header_failures" if reports else "missed"
