"""What every measure provides."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from .._engine.tally import Tally
from .._scenario.effects import Idle
from .._scenario.method import Method
from .._scenario.scenario import Scenario
from .._systems.options import Options

Row = dict[str, Any]


class Measure:
    """An object is one method in one scenario. Making it checks both, and designs the receiver."""

    settings: ClassVar[tuple[str, ...]]
    """Those that it depends on."""
    usual_methods: ClassVar[tuple[str, ...]] = ("oqam",)
    usual_snrs_db: ClassVar[Sequence[float] | None] = None
    """None if it has no SNR."""
    usual_power: ClassVar[str] = "data"
    uses_paper_waveform: ClassVar[bool] = False
    counts_errors: ClassVar[bool] = False

    overhead: float
    ran: Row
    """The columns that say what ran, beyond the method's label."""
    idle: Idle
    """Of its `settings`, and of the method's parts, those that have no effect this time."""

    def __init__(self, scenario: Scenario, method: Method, options: Options) -> None:
        raise NotImplementedError

    @classmethod
    def usual_options(cls, scenario: Scenario) -> Mapping[str, Any]:
        """For the parts that have them, unless the user gives others."""
        return {"channel_length": scenario.channel_length, "modulation": scenario.modulation}

    def point(self, snr_db: float) -> Row:
        """The columns that say where on a curve a row lies."""
        return {"snr_db": snr_db} if self.usual_snrs_db else {}

    def tally(self, seed: int, trials: range, snrs_db: Sequence[float]) -> list[Tally]:
        """One for each SNR. A measure with no SNR gets a single value, which it ignores."""
        raise NotImplementedError

    @staticmethod
    def errors_in(tally: Tally, wanted: int) -> float:
        """How many of the `wanted` errors count as seen."""
        raise NotImplementedError

    @staticmethod
    def rows(tally: Tally, scenario: Scenario) -> list[Row]:
        """The columns of one point, or of a whole curve."""
        raise NotImplementedError
