"""What a simulation holds fixed while methods and SNR vary."""

from dataclasses import dataclass, field, fields
from typing import Any

from .. import _checks
from .._channel.fading import FadingChannel
from .._channel.profiles import PROFILES, find_profile
from .._framing.modulation import modulation_name
from .._waveform.waveform import Waveform, waveform_arguments
from ._power import POWER_RULES


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The defaults are the paper's. See FadingChannel and FrameFormat for their arguments.

    power: output, input, energy, peak or data. By default output for NMSE and data for BER.
    data_symbols: per frame. By default enough to cover what any estimator reads.
    channel_length: given to every preamble and estimator that takes one.
    timing_error: samples by which the receiver starts late.
    known_noise: whether estimators are told the noise variance.
    """

    waveform: Waveform = field(default_factory=Waveform)
    channel: Any = "veh-a"
    sample_rate: float = 5.6e6
    doppler: float = 0.0
    fractional: bool = False
    delay_spread_ns: float | None = None
    tx_antennas: int = 1
    rx_antennas: int = 1
    correlation: float = 0.2
    power: str | None = None
    modulation: str = "qpsk"
    data_symbols: int | None = None
    channel_length: int | None = None
    timing_error: int = 0
    known_noise: bool = True
    midamble_period: int | None = None
    leading_guard: bool = True
    extra_guards: int = 0
    tail: int | None = None
    tail_method: str = "virtual"

    def __post_init__(self) -> None:
        _checks.instance("waveform", self.waveform, Waveform)
        size = self.waveform.subcarriers
        data_symbols = (
            4 * self.waveform.overlap + 4 if self.data_symbols is None else self.data_symbols
        )
        checked = {
            "modulation": modulation_name(self.modulation),
            "power": self.power and _checks.choice("power", self.power, POWER_RULES),
            "data_symbols": _checks.integer(
                "data_symbols", data_symbols, 0, _checks.MAX_FRAME_SAMPLES // size
            ),
            "timing_error": _checks.integer(
                "timing_error", self.timing_error, -size // 4, size // 4
            ),
        }
        if self.channel_length is not None:
            checked["channel_length"] = _checks.integer(
                "channel_length", self.channel_length, 1, size
            )
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        # A file is read here, once: workers on other machines cannot see it.
        object.__setattr__(self, "_profile", find_profile(self.channel, self.delay_spread_ns))
        channel_of(self)


def channel_of(scenario: Scenario) -> FadingChannel:
    return FadingChannel(
        vars(scenario)["_profile"],
        scenario.sample_rate,
        tx_antennas=scenario.tx_antennas,
        rx_antennas=scenario.rx_antennas,
        doppler=scenario.doppler,
        correlation=scenario.correlation,
        fractional=scenario.fractional,
    )


def scenario_settings(scenario: Scenario) -> dict[str, Any]:
    """As a result file records them."""
    settings = {each.name: getattr(scenario, each.name) for each in fields(scenario)}
    if not (isinstance(scenario.channel, str) and _checks.spelling(scenario.channel) in PROFILES):
        settings["channel"] = repr(vars(scenario)["_profile"])
    return {**waveform_arguments(settings.pop("waveform")), **settings}
