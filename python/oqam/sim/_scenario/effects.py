"""Which settings a run would ignore. A user who gives one expects it to count, so it is refused."""

from collections.abc import Collection, Mapping
from typing import Any

from ..._framing.precoding import Precoding
from .scenario import Scenario, scenario_arguments, usual_data_symbols

Idle = dict[str, str]
"""By a setting's name, the words that follow "has no effect"."""

_ONLY_WITH = {"carrier_hz": "speed_kmh", "neighbor_guard": "neighbor_db", "tail_method": "tail"}
_OF_FADING = ("doppler", "speed_kmh", "carrier_hz", "correlation")


def idle(names: Collection[str], reason: str, condition: object = True) -> Idle:
    return dict.fromkeys(names, reason) if condition else {}


def given_settings(scenario: Scenario, changes: Mapping[str, Any]) -> list[str]:
    """Those that differ from their defaults. A default holds whether it is given or not."""
    usual = scenario_arguments(Scenario())
    given = {**scenario_arguments(scenario), **changes}
    # dataclasses.replace() hands on the number that a scenario has worked out.
    del given["waveform"]
    if given.get("data_symbols") == usual_data_symbols(scenario.waveform):
        del given["data_symbols"]
    return [name for name, value in given.items() if name not in usual or value != usual[name]]


def idle_in_scenario(scenario: Scenario) -> Idle:
    has_one_link = scenario.tx_antennas == scenario.rx_antennas == 1
    return {
        **{
            name: f"without {needed}"
            for name, needed in _ONLY_WITH.items()
            if getattr(scenario, needed) is None
        },
        **idle(["correlation"], "with one antenna at each end", has_one_link),
        **idle(["extra_guards"], "with one transmit antenna", scenario.tx_antennas == 1),
        **idle(
            _OF_FADING, "on a channel that does not fade", not vars(scenario)["_profile"].fading
        ),
        **idle(
            ["channel", "delay_spread_ns", "fractional", "correlation"],
            "with channel_taps",
            scenario.channel_taps is not None,
        ),
    }


def idle_in_precoding(precoding: Precoding) -> Idle:
    of_pilots = ["pilot_pattern", "pilot_spacing", "pilot_period"]
    of_blocks = ["block_symbols", "guard_symbols"]
    return {
        **idle(of_pilots, "without pilots", not precoding.pilots),
        **idle(["auxiliaries"], "without pilots=auxiliary", precoding.pilots != "auxiliary"),
        **idle(of_blocks, "without spreading=hadamard", precoding.spreading != "hadamard"),
    }
