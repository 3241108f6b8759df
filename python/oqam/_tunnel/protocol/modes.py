"""The pairs of modulation and code rate that stations ask each other for."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache

_BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}


@cache
def _information_bits(modulation: str, code_rate: str) -> float:
    return float(_BITS_PER_SYMBOL[modulation] * Fraction(code_rate))


@dataclass(frozen=True)
class Mode:
    modulation: str
    code_rate: str

    @property
    def bits_per_symbol(self) -> float:
        """Of information, per QAM symbol."""
        return _information_bits(self.modulation, self.code_rate)

    def __str__(self) -> str:
        return f"{self.modulation} {self.code_rate}"


@dataclass(frozen=True)
class Rung:
    number: int
    """On the wire."""
    mode: Mode
    least_snr_db: float
    """An Es/N0 at which AWGN loses at most about one full frame in 50."""


LADDER = (
    Rung(1, Mode("bpsk", "1/3"), -4.3),
    Rung(2, Mode("bpsk", "1/2"), -2.4),
    Rung(3, Mode("qpsk", "1/3"), -1.2),
    Rung(4, Mode("qpsk", "1/2"), 1.1),
    Rung(5, Mode("qpsk", "2/3"), 3.1),
    Rung(6, Mode("qpsk", "3/4"), 4.2),
    Rung(7, Mode("qpsk", "5/6"), 5.4),
    Rung(8, Mode("16qam", "1/2"), 6.5),
    Rung(9, Mode("16qam", "2/3"), 9.0),
    Rung(10, Mode("16qam", "3/4"), 10.3),
    Rung(11, Mode("16qam", "5/6"), 11.7),
    Rung(12, Mode("64qam", "2/3"), 13.9),
    Rung(13, Mode("64qam", "3/4"), 15.5),
    Rung(14, Mode("64qam", "5/6"), 17.1),
    Rung(15, Mode("256qam", "2/3"), 18.7),
    Rung(16, Mode("256qam", "3/4"), 20.5),
    Rung(17, Mode("256qam", "5/6"), 22.7),
)
"""By rising rate."""
SAFEST_MODE = LADDER[0].mode
STURDY = (
    Rung(18, Mode("16qam", "1/3"), 3.8),
    Rung(19, Mode("64qam", "1/3"), 8.6),
    Rung(20, Mode("256qam", "1/3"), 13.2),
    Rung(21, Mode("64qam", "1/2"), 11.0),
    Rung(22, Mode("256qam", "1/2"), 15.9),
)
"""Each has the rate of a rung and a stronger code, which outlasts a signal on many subcarriers."""
RUNGS = LADDER + STURDY
_PLACES = {rung.mode.bits_per_symbol: place for place, rung in enumerate(LADDER)}


def place_of(mode: Mode) -> int:
    """On the ladder, by its rate. 0 for a mode that is not there."""
    return _PLACES.get(mode.bits_per_symbol, 0)
