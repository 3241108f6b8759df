"""How data values become cells, where a cell is not simply one value."""

from dataclasses import dataclass, fields

from ... import _checks
from ..._waveform.filter_bank import FilterBank
from .auxiliary import AuxiliaryPilots
from .coded import CodedPilots
from .hadamard import HadamardSpreading
from .pilot_pattern import PILOT_PATTERNS, PilotPattern
from .precoder import Precoder
from .pruned_dft import PrunedDftSpreading

PILOTS = ("auxiliary", "coded")
SPREADINGS = ("pruned-dft", "hadamard")
MIMO_MODES = ("multiplexing", "alamouti")


@dataclass(frozen=True, kw_only=True)
class Precoding:
    """The settings, as FrameFormat takes them. Those of a method that is not used do nothing."""

    pilots: str | None = None
    pilot_pattern: str = "diamond"
    pilot_spacing: int = 6
    pilot_period: int = 8
    auxiliaries: int = 2
    spreading: str | None = None
    block_symbols: int = 16
    guard_symbols: int | None = None
    mimo: str = "multiplexing"

    def checked(self, antennas: int) -> "Precoding":
        """With names in their usual spelling, and the spreading that Alamouti's code needs."""
        checked = Precoding(
            pilots=_optional_choice("pilots", self.pilots, PILOTS),
            pilot_pattern=_checks.choice("pilot_pattern", self.pilot_pattern, PILOT_PATTERNS),
            pilot_spacing=_checks.integer("pilot_spacing", self.pilot_spacing, 3, 256),
            pilot_period=_checks.integer("pilot_period", self.pilot_period, 3, 64),
            auxiliaries=_checks.integer("auxiliaries", self.auxiliaries, 1, 4),
            spreading=self._checked_spreading(),
            block_symbols=_checked_block(self.block_symbols),
            guard_symbols=_optional_guards(self.guard_symbols),
            mimo=_checks.choice("mimo", self.mimo, MIMO_MODES),
        )
        _check_combination(checked, antennas)
        return checked

    @property
    def is_alamouti(self) -> bool:
        return self.mimo == "alamouti"

    def pattern(self, bank: FilterBank) -> PilotPattern:
        is_diamond = self.pilot_pattern == "diamond"
        return PilotPattern(bank, is_diamond, self.pilot_spacing, self.pilot_period)

    def precoder(self, bank: FilterBank) -> Precoder | None:
        if self.pilots == "auxiliary":
            return AuxiliaryPilots(self.pattern(bank), self.auxiliaries)
        if self.pilots == "coded":
            return CodedPilots(self.pattern(bank))
        if self.spreading == "pruned-dft":
            return PrunedDftSpreading(bank)
        if self.spreading == "hadamard":
            return HadamardSpreading(bank, self.block_symbols, self.guard_symbols, self.is_alamouti)
        return None

    def _checked_spreading(self) -> str | None:
        spreading = _optional_choice("spreading", self.spreading, SPREADINGS)
        is_alamouti = _checks.choice("mimo", self.mimo, MIMO_MODES) == "alamouti"
        return spreading or ("hadamard" if is_alamouti else None)


PRECODING_SETTINGS = tuple(each.name for each in fields(Precoding))


def _optional_choice(name: str, value: object, table: tuple[str, ...]) -> str | None:
    chosen = _checks.choice(name, "none" if value is None else value, ("none", *table))
    return None if chosen == "none" else chosen


def _optional_guards(value: object) -> int | None:
    return None if value is None else _checks.integer("guard_symbols", value, 0, 64)


def _checked_block(value: object) -> int:
    symbols = _checks.integer("block_symbols", value, 4, 256)
    if symbols & (symbols - 1):
        raise _checks.refuse("block_symbols", value, "a power of two from 4 to 256")
    return symbols


def _check_combination(settings: Precoding, antennas: int) -> None:
    if settings.is_alamouti and antennas != 2:
        raise ValueError(f"mimo=alamouti is a code for 2 transmit antennas, not {antennas}")
    if settings.is_alamouti and settings.spreading == "pruned-dft":
        raise ValueError(
            "mimo=alamouti needs spreading=hadamard: pruned-dft spreads a symbol over the whole "
            "band, and the code needs one channel for each pair of symbols"
        )
    if settings.pilots and antennas != 1:
        raise ValueError(
            f"pilots={settings.pilots} needs 1 transmit antenna, not {antennas}: only an antenna's "
            "own data is cancelled on its pilots. Use midambles to follow several"
        )
    if settings.pilots and settings.spreading:
        raise ValueError(
            f"pilots={settings.pilots} cannot go with spreading={settings.spreading}: spread data "
            "fills every cell, and leaves none for a pilot. Use midambles with it"
        )
