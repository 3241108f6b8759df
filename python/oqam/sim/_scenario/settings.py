"""A scenario's settings by name, as sweeps, studies and the command line change them."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from ... import _checks
from ..._framing.precoding import PRECODING_SETTINGS
from ..._waveform.waveform import WAVEFORM_SETTINGS, Waveform, changed_waveform
from .scenario import Scenario, scenario_arguments

# Each measure depends on some of these groups.
SENDER = (
    "waveform", *WAVEFORM_SETTINGS, "modulation", "tx_antennas", "saturation", "preamble_gain",
    "leading_guard", "extra_guards",
)  # fmt: skip
FRAME = ("data_symbols", "midamble_period", "tail", "tail_method")
AIR = (
    "channel", "channel_taps", "sample_rate", "doppler", "speed_kmh", "carrier_hz", "fractional",
    "delay_spread_ns", "antennas", "rx_antennas", "correlation", "timing_error", "neighbor_db",
    "neighbor_guard", "cfo", "phase_noise", "clock_ppm", "iq_gain_db", "iq_phase_degrees", "dc",
    "adc_bits",
)  # fmt: skip
PRECODING = PRECODING_SETTINGS
ESTIMATION = ("power", "channel_length", "known_noise")
PACKETS = ("code_rate", "frame_version", "payload_bytes", "channel_length", "second_pass")
ALL_SETTINGS = tuple(dict.fromkeys([*SENDER, *FRAME, *PRECODING, *AIR, *ESTIMATION, *PACKETS]))


def changed(scenario: Scenario, changes: Mapping[str, Any], used: Collection[str]) -> Scenario:
    """Settings that are not `used` return to their defaults."""
    given = {**scenario_arguments(scenario), **changes}
    arguments = {name: value for name, value in given.items() if name in used}
    of_waveform = {name: arguments.pop(name) for name in WAVEFORM_SETTINGS if name in arguments}
    _checks.instance("waveform", arguments["waveform"], Waveform)
    arguments["waveform"] = changed_waveform(arguments["waveform"], of_waveform)
    if "antennas" in arguments:
        both = _antennas(arguments.pop("antennas"))
        arguments |= {name: count for name, count in both.items() if name not in changes}
    return Scenario(**arguments)


def _antennas(text: Any) -> dict[str, int]:
    if not (match := re.fullmatch(r"(\d{1,9})[xX×](\d{1,9})", str(text))):
        raise _checks.refuse("antennas", text, "transmit x receive, such as 2x2")
    return {"tx_antennas": int(match[1]), "rx_antennas": int(match[2])}
