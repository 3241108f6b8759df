"""What a simulation holds fixed while methods and SNR vary."""

import hashlib
import os
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ... import _checks, _native
from ..._arrays import Array, ComplexArray, numeric
from ..._framing.modulation import modulation_name
from ..._framing.precoding import PRECODING_SETTINGS, Precoding
from ..._link.air_format import coding_of
from ..._link.formats import version_numbered
from ..._propagation.fading import FadingChannel
from ..._propagation.profiles import PROFILES, find_profile
from ..._propagation.radio import EmulatedRadio
from ..._tables.tap_files import read_channel_taps
from ..._waveform.waveform import Waveform, waveform_arguments
from .power import POWER_RULES

_LIGHT_KMH = 299_792_458 * 3.6
_MOST_TAP_VALUES = 2**20
# Longer lists of taps are recorded by their digest.
_MOST_RECORDED_TAPS = 64


class UnchosenWaveform(Waveform):
    """The paper's. Its class says that the user gave none, in a copy of a scenario too."""


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """What a simulation holds fixed. See also FadingChannel, FrameFormat and EmulatedRadio.

    A measure refuses a setting that differs from its default and would have no effect.

    waveform: if not given, nmse, ber and bler take the paper's, and the others the link's.
    power: output, input, energy, peak or data. By default output for nmse, and else data.
    data_symbols: per frame. By default enough to cover what any estimator reads. Spreading
        over blocks rounds it up to whole ones. In `bler` and `per`, the payload sets it.
    channel_length: given to every preamble and estimator that takes one.
    timing_error: samples by which the receiver starts late. It may be fractional.
    known_noise: whether estimators are told the noise variance.
    preamble_gain: boosts the pilots beyond what `power` gives them.
    channel_taps: in place of `channel`: [tap] or [rx, tx, tap], or a file. They are not scaled.
        With one more axis in front, trials take those channels in turn.
    speed_kmh, carrier_hz: in place of `doppler`.
    saturation: the amplifier's largest output, in dB above the data's mean power.
    neighbor_db: fills the unused subcarriers with an unsynchronised signal of the same kind, so
        much stronger per subcarrier. It keeps `neighbor_guard` subcarriers away.
    dc, adc_bits: of a converter whose full scale is 12 dB above the data's RMS.
    code_rate, payload_bytes: of `bler` and `per`. frame_version: of the packets of `per`.
    second_pass: whether the receiver of `per` reads a damaged frame again.
    """

    waveform: Waveform = field(default_factory=UnchosenWaveform)
    channel: Any = "veh-a"
    sample_rate: float = 5.6e6
    doppler: float = 0.0
    fractional: bool = False
    delay_spread_ns: float | None = None
    tx_antennas: int = 1
    rx_antennas: int = 1
    correlation: float = 0.0
    power: str | None = None
    modulation: str = "qpsk"
    data_symbols: int | None = None
    channel_length: int | None = None
    timing_error: float = 0
    known_noise: bool = True
    midamble_period: int | None = None
    leading_guard: bool = True
    extra_guards: int = 0
    tail: int | None = None
    tail_method: str = "virtual"
    preamble_gain: float = 1.0
    pilots: str | None = None
    pilot_pattern: str = Precoding.pilot_pattern
    pilot_spacing: int = Precoding.pilot_spacing
    pilot_period: int = Precoding.pilot_period
    auxiliaries: int = Precoding.auxiliaries
    spreading: str | None = None
    block_symbols: int = Precoding.block_symbols
    guard_symbols: int | None = None
    mimo: str = Precoding.mimo
    channel_taps: Any = None
    speed_kmh: float | None = None
    carrier_hz: float | None = None
    saturation: float | None = None
    neighbor_db: float | None = None
    neighbor_guard: int = 1
    cfo: float = 0.0
    phase_noise: float = 0.0
    clock_ppm: float = 0.0
    iq_gain_db: float = 0.0
    iq_phase_degrees: float = 0.0
    dc: complex = 0
    adc_bits: int | None = None
    code_rate: str = "1/2"
    frame_version: int = 2
    payload_bytes: int = 1500
    second_pass: bool = True

    def __post_init__(self) -> None:
        _checks.instance("waveform", self.waveform, Waveform)
        # A sweep of the overlap has to work the usual number out again.
        object.__setattr__(self, "_given_data_symbols", self.data_symbols)
        checked = {**_checked_frame(self), **_checked_radio(self), **_checked_channel(self)}
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        channel_of(self)
        precoding_of(self).checked(self.tx_antennas)


def usual_data_symbols(waveform: Waveform) -> int:
    return 4 * waveform.overlap + 4


def _checked_frame(scenario: Scenario) -> dict[str, Any]:
    size, data_symbols = scenario.waveform.subcarriers, scenario.data_symbols
    if data_symbols is None:
        data_symbols = usual_data_symbols(scenario.waveform)
    for name in ("fractional", "known_noise", "leading_guard", "second_pass"):
        if isinstance(value := getattr(scenario, name), str):
            raise _checks.refuse(name, value, "true or false")
    version = version_numbered(scenario.frame_version)
    _, rate = coding_of(scenario.modulation, scenario.code_rate, version)
    checked = {
        "modulation": modulation_name(scenario.modulation),
        "power": scenario.power and _checks.choice("power", scenario.power, POWER_RULES),
        "data_symbols": _checks.integer(
            "data_symbols", data_symbols, 0, _checks.MAX_FRAME_SAMPLES // size
        ),
        "preamble_gain": _checks.number("preamble_gain", scenario.preamble_gain, 1e-3, 1e3),
        "code_rate": rate,
        "frame_version": version.number,
        "payload_bytes": _checks.integer(
            "payload_bytes", scenario.payload_bytes, 0, _native.MAX_PAYLOAD
        ),
    }
    if scenario.channel_length is not None:
        checked["channel_length"] = _checks.integer(
            "channel_length", scenario.channel_length, 1, size
        )
    return checked


def _checked_radio(scenario: Scenario) -> dict[str, Any]:
    size = scenario.waveform.subcarriers
    for name, low, high in (("saturation", -40, 100), ("neighbor_db", -100, 100)):
        if (value := getattr(scenario, name)) is not None:
            _checks.number(name, value, low, high)
    faults = ("cfo", "phase_noise", "clock_ppm", "iq_gain_db", "iq_phase_degrees", "dc", "adc_bits")
    EmulatedRadio(**{name: getattr(scenario, name) for name in faults})
    late = _checks.number("timing_error", scenario.timing_error, -size // 4, size // 4)
    return {
        "timing_error": int(late) if late.is_integer() else late,
        "neighbor_guard": _checks.integer("neighbor_guard", scenario.neighbor_guard, 0, size // 2),
    }


def _checked_channel(scenario: Scenario) -> dict[str, Any]:
    """Files are read here, once: workers on other machines cannot see them."""
    if isinstance(scenario.channel, list | tuple | np.ndarray):
        raise _checks.refuse("channel", scenario.channel, "a profile; give taps as channel_taps")
    checked: dict[str, Any] = {
        "_profile": find_profile(scenario.channel, scenario.delay_spread_ns),
        "_taps": None,
    }
    doppler = doppler_of(scenario)
    if (given := scenario.channel_taps) is None:
        return checked
    if doppler:
        raise ValueError("channel_taps stand still, so they can have no doppler or speed_kmh")
    if isinstance(given, str | os.PathLike):
        taps = read_channel_taps(given, _checks.MAX_CHANNEL_TAPS)
        return {**checked, "_taps": _checked_taps(taps, scenario)}
    taps = numeric("channel_taps", given)
    # As tuples, so that scenarios can still be compared.
    return {**checked, "_taps": _checked_taps(taps, scenario), "channel_taps": _as_tuples(taps)}


def _checked_taps(given: Array, scenario: Scenario) -> ComplexArray:
    """As [draw, rx, tx, tap]."""
    taps = numeric("channel_taps", given)
    links = (scenario.rx_antennas, scenario.tx_antennas)
    its_links = taps.shape[-3:-1] if taps.ndim > 2 else (1, 1)
    if not (1 <= taps.ndim <= 4 and taps.size and its_links == links):
        raise ValueError(
            f"channel_taps has shape {taps.shape}; it must be [tap] for one antenna at each end, "
            f"or [rx, tx, tap] with {links[0]} rx and {links[1]} tx, or a list of either"
        )
    if taps.shape[-1] > _checks.MAX_CHANNEL_TAPS or taps.size > _MOST_TAP_VALUES:
        raise ValueError(
            f"channel_taps has shape {taps.shape}; the limits are {_checks.MAX_CHANNEL_TAPS} "
            f"taps and {_MOST_TAP_VALUES} values in all"
        )
    draws = taps.reshape(-1, *links, taps.shape[-1]).astype(complex)
    peaks = np.abs(draws).max(axis=(1, 2, 3))
    if not ((peaks >= 1e-9) & (peaks <= 1e9)).all():
        raise ValueError("channel_taps must be finite, with a largest tap from 1e-9 to 1e9")
    return draws


def _as_tuples(values: Array) -> tuple[Any, ...]:
    return tuple(map(_as_tuples, values) if values.ndim > 1 else values.tolist())


def doppler_of(scenario: Scenario) -> float:
    """The largest shift in Hz, however it was given."""
    if scenario.carrier_hz is not None:
        _checks.number("carrier_hz", scenario.carrier_hz, 1, 1e15)
    if scenario.speed_kmh is None:
        return scenario.doppler
    if scenario.doppler or scenario.carrier_hz is None:
        raise ValueError("speed_kmh takes the place of doppler, and needs carrier_hz")
    speed = _checks.number("speed_kmh", scenario.speed_kmh, 0, 1e6)
    return scenario.carrier_hz * speed / _LIGHT_KMH


def channel_of(scenario: Scenario) -> FadingChannel:
    return FadingChannel(
        vars(scenario)["_profile"],
        scenario.sample_rate,
        tx_antennas=scenario.tx_antennas,
        rx_antennas=scenario.rx_antennas,
        doppler=doppler_of(scenario),
        correlation=scenario.correlation,
        fractional=scenario.fractional,
    )


def precoding_of(scenario: Scenario) -> Precoding:
    return Precoding(**{name: getattr(scenario, name) for name in PRECODING_SETTINGS})


def taps_of(scenario: Scenario) -> ComplexArray | None:
    """The user's own, as [draw, rx, tx, tap]."""
    return vars(scenario)["_taps"]


def scenario_arguments(scenario: Scenario) -> dict[str, Any]:
    """What makes it again."""
    arguments = {each.name: getattr(scenario, each.name) for each in fields(scenario)}
    return {**arguments, "data_symbols": vars(scenario)["_given_data_symbols"]}


def scenario_settings(scenario: Scenario) -> dict[str, Any]:
    """As a result file records them."""
    settings = {each.name: getattr(scenario, each.name) for each in fields(scenario)}
    settings["doppler"] = doppler_of(scenario)
    if not (isinstance(scenario.channel, str) and _checks.spelling(scenario.channel) in PROFILES):
        settings["channel"] = repr(vars(scenario)["_profile"])
    if (taps := taps_of(scenario)) is not None:
        settings["channel"], settings["channel_taps"] = "own taps", _taps_text(taps)
    return {**waveform_arguments(settings.pop("waveform")), **settings}


def _taps_text(taps: ComplexArray) -> str:
    if taps.size == taps.shape[-1] <= _MOST_RECORDED_TAPS:
        return "[" + ", ".join(repr(tap).strip("()") for tap in taps.ravel().tolist()) + "]"
    return f"shape {taps.shape}, SHA-256 {hashlib.sha256(taps.tobytes()).hexdigest()[:16]}"
