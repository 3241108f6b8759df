"""Transmitters and receivers, as the measures use them."""

from .._scenario.method import Method
from .._scenario.scenario import Scenario
from .baselines import baseline_name
from .ofdm import OfdmSystem
from .options import Options
from .oqam import OqamSystem
from .system import System


def system_for(
    scenario: Scenario, method: Method, options: Options, coded_bits: int | None = None
) -> System:
    """coded_bits: frames are the shortest that hold so many, in place of `data_symbols`."""
    kind = OfdmSystem if baseline_name(method) else OqamSystem
    return kind(scenario, method, options, coded_bits)
