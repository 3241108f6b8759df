"""Power delay profiles."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .. import _checks
from .._arrays import numeric
from .._tables.profile_files import read_profile


@dataclass(frozen=True)
class DelayProfile:
    """Paths with Rayleigh fading. Their powers are scaled to a total of 1.

    With `line_of_sight`, the first path has a constant modulus. Without `fading`, no path fades.
    """

    delays_ns: Sequence[float]
    powers_db: Sequence[float]
    line_of_sight: bool = False
    fading: bool = True

    def __post_init__(self) -> None:
        delays, powers = numeric("delays_ns", self.delays_ns), numeric("powers_db", self.powers_db)
        if (
            delays.ndim != 1
            or delays.shape != powers.shape
            or not 1 <= len(delays) <= _checks.MAX_PATHS
        ):
            raise ValueError(
                f"delays_ns has shape {delays.shape} and powers_db {powers.shape}; "
                f"they must be equally long lists of 1 to {_checks.MAX_PATHS} paths"
            )
        for name, values, low, high in (
            ("delays_ns", delays, 0, 1e12),
            ("powers_db", powers, -300, 300),
        ):
            checked = tuple(_checks.number(name, value, low, high) for value in values.tolist())
            object.__setattr__(self, name, checked)


def _profile(
    delays: str, powers: str, scale: float = 1, line_of_sight: bool = False
) -> DelayProfile:
    return DelayProfile(
        [scale * float(delay) for delay in delays.split()],
        [float(power) for power in powers.split()],
        line_of_sight,
    )


# The TDL tables give delays relative to the delay spread. This is their "nominal" one.
_TDL_SPREAD_NS = 100.0

PROFILES = {
    "awgn": DelayProfile([0], [0], fading=False),
    "flat": DelayProfile([0], [0]),
    # ITU-R M.1225
    "veh-a": _profile("0 310 710 1090 1730 2510", "0 -1 -9 -10 -15 -20"),
    "veh-b": _profile("0 300 8900 12900 17100 20000", "-2.5 0 -12.8 -10 -25.2 -16"),
    "ped-a": _profile("0 110 190 410", "0 -9.7 -19.2 -22.8"),
    "ped-b": _profile("0 200 800 1200 2300 3700", "0 -0.9 -4.9 -8 -7.8 -23.9"),
    # 3GPP TS 36.104, annex B
    "epa": _profile("0 30 70 90 110 190 410", "0 -1 -2 -3 -8 -17.2 -20.8"),
    "eva": _profile(
        "0 30 150 310 370 710 1090 1730 2510", "0 -1.5 -1.4 -3.6 -0.6 -9.1 -7 -12 -16.9"
    ),
    "etu": _profile("0 50 120 200 230 500 1600 2300 5000", "-1 -1 -1 0 0 0 -3 -5 -7"),
    # 3GPP TR 38.901, section 7.7.2
    "tdl-a": _profile(
        "0 .3819 .4025 .5868 .461 .5375 .6708 .575 .7618 1.5375 1.8978 2.2242 2.1718 2.4942 "
        "2.5119 3.0582 4.081 4.4579 4.5695 4.7966 5.0066 5.3043 9.6586",
        "-13.4 0 -2.2 -4 -6 -8.2 -9.9 -10.5 -7.5 -15.9 -6.6 -16.7 -12.4 -15.2 -10.8 -11.3 -12.7 "
        "-16.2 -18.3 -18.9 -16.6 -19.9 -29.7",
        _TDL_SPREAD_NS,
    ),
    "tdl-b": _profile(
        "0 .1072 .2155 .2095 .287 .2986 .3752 .5055 .3681 .3697 .57 .5283 1.1021 1.2756 1.5474 "
        "1.7842 2.0169 2.8294 3.0219 3.6187 4.1067 4.279 4.7834",
        "0 -2.2 -4 -3.2 -9.8 -1.2 -3.4 -5.2 -7.6 -3 -8.9 -9 -4.8 -5.7 -7.5 -1.9 -7.6 -12.2 -9.8 "
        "-11.4 -14.9 -9.2 -11.3",
        _TDL_SPREAD_NS,
    ),
    "tdl-c": _profile(
        "0 .2099 .2219 .2329 .2176 .6366 .6448 .656 .6584 .7935 .8213 .9336 1.2285 1.3083 2.1704 "
        "2.7105 4.2589 4.6003 5.4902 5.6077 6.3065 6.6374 7.0427 8.6523",
        "-4.4 -1.2 -3.5 -5.2 -2.5 0 -2.2 -3.9 -7.4 -7.1 -10.7 -11.1 -5.1 -6.8 -8.7 -13.2 -13.9 "
        "-13.9 -15.8 -17.1 -16 -15.7 -21.6 -22.8",
        _TDL_SPREAD_NS,
    ),
    "tdl-d": _profile(
        "0 0 .035 .612 1.363 1.405 1.804 2.596 1.775 4.042 7.937 9.424 9.708 12.525",
        "-0.2 -13.5 -18.8 -21 -22.8 -17.9 -20.1 -21.9 -22.9 -27.8 -23.6 -24.8 -30 -27.7",
        _TDL_SPREAD_NS,
        line_of_sight=True,
    ),
    "tdl-e": _profile(
        "0 0 .5133 .544 .563 .544 .7112 1.9092 1.9293 1.9589 2.6426 3.7136 5.4524 12.0034 20.6519",
        "-0.03 -22.03 -15.8 -18.1 -19.8 -22.9 -22.4 -18.6 -20.8 -22.6 -22.3 -25.6 -20.2 -29.8 "
        "-29.2",
        _TDL_SPREAD_NS,
        line_of_sight=True,
    ),
    # 3GPP TS 38.101-4, annex B.2.1
    "tdl-a30": _profile(
        "0 10 15 20 25 50 65 75 105 135 150 290",
        "-15.5 0 -5.1 -5.1 -9.6 -8.2 -13.1 -11.5 -11 -16.2 -16.6 -26.2",
    ),
    "tdl-b100": _profile(
        "0 10 20 30 35 45 55 120 170 245 330 480",
        "0 -2.2 -0.6 -0.6 -0.3 -1.2 -5.9 -2.2 -0.8 -6.3 -7.5 -7.1",
    ),
    "tdl-c300": _profile(
        "0 65 70 190 195 200 240 325 520 1045 1510 2595",
        "-6.9 0 -7.7 -2.5 -2.4 -9.9 -8 -6.6 -7.1 -13 -14.2 -16",
    ),
}
_SCALABLE = [f"tdl-{letter}" for letter in "abcde"]


def find_profile(profile: Any, delay_spread_ns: float | None = None) -> DelayProfile:
    """A profile from a name, a file or itself."""
    name = _checks.spelling(profile) if isinstance(profile, str) else ""
    if delay_spread_ns is not None and name not in _SCALABLE:
        allowed = f"None, except for the TDL profiles that scale: {', '.join(_SCALABLE)}"
        raise _checks.refuse("delay_spread_ns", delay_spread_ns, allowed)
    if name in PROFILES:
        found = PROFILES[name]
        if delay_spread_ns is None:
            return found
        scale = _checks.number("delay_spread_ns", delay_spread_ns, 0, 1e9) / _TDL_SPREAD_NS
        delays = [scale * delay for delay in found.delays_ns]
        return DelayProfile(delays, found.powers_db, found.line_of_sight)
    if isinstance(profile, DelayProfile):
        return profile
    if isinstance(profile, str | os.PathLike) and os.path.exists(profile):
        return _read_profile(profile)
    raise ValueError(
        f"channel profile {profile!r}: must be one of {', '.join(PROFILES)}, a DelayProfile, "
        "or a file of delays and powers that exists"
    )


def _read_profile(path: str | os.PathLike[str]) -> DelayProfile:
    delays_ns, powers_db = read_profile(path)
    try:
        return DelayProfile(delays_ns.tolist(), powers_db.tolist())
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
