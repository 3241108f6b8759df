"""The flags of gr_oqam channel for other people's signals, and for the sender's amplifier."""

import argparse
import math
from typing import Any

from .. import _checks
from .._propagation.interferer import KINDS, Interferer

_SETTINGS = {"frequency": float, "width": float, "every": int, "length": int, "start": int}
_EXAMPLE = "fm,20,frequency=0.2,width=0.05"


def add_interferers(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("a crowded band; levels are against the signal's power")
    group.add_argument(
        "--interferer",
        action="append",
        default=[],
        metavar="KIND,DB[,NAME=VALUE...]",
        help=f"{', '.join(KINDS)}, with frequency and width in cycles per sample, and on for "
        f"length samples in every so many, or once from start; such as {_EXAMPLE}; may be repeated",
    )
    group.add_argument(
        "--impulses",
        metavar="DB[,NAME=VALUE...]",
        help="bursts of white noise; default every=10000,length=20",
    )
    return group


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_interferers(parser).add_argument(
        "--saturation",
        type=float,
        metavar="DB",
        help="the sender's amplifier gives at most so much more than the mean power",
    )


def interferers_from(arguments: argparse.Namespace, signal_power: float) -> list[Interferer]:
    found = []
    for text in arguments.interferer:
        kind, _, rest = text.partition(",")
        found.append(_interferer(f"--interferer {text}", kind, rest, {}, signal_power))
    if arguments.impulses is not None:
        flag = f"--impulses {arguments.impulses}"
        found.append(
            _interferer(flag, "noise", arguments.impulses, {"every": 10_000}, signal_power)
        )
    return found


def saturation_from(arguments: argparse.Namespace, power_per_antenna: float) -> float | None:
    if arguments.saturation is None:
        return None
    headroom_db = _checks.number("--saturation", arguments.saturation, -40, 100)
    return math.sqrt(power_per_antenna * 10 ** (headroom_db / 10))


def _interferer(
    flag: str, kind: str, text: str, usual: dict[str, Any], signal_power: float
) -> Interferer:
    level, *pairs = text.split(",")
    settings = dict(usual)
    try:
        level_db = float(level)
        for pair in pairs:
            name, value = pair.split("=")
            settings[name.strip()] = _SETTINGS[name.strip()](value)
    except (KeyError, ValueError):
        raise ValueError(
            f"{flag}: give the power in dB, and then any of {', '.join(_SETTINGS)}, as in "
            f"--interferer {_EXAMPLE}"
        ) from None
    if "length" in settings and not settings.keys() & {"every", "start"}:
        raise ValueError(f"{flag}: a length needs every=SAMPLES or start=PLACE too")
    try:
        gain = 10 ** (_checks.number("the power in dB", level_db, -200, 200) / 10)
        return Interferer(kind, gain * signal_power, **settings)
    except ValueError as error:
        raise ValueError(f"{flag}: {error}") from None
