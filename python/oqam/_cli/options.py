"""Flags that several commands share."""

import argparse
from typing import Any

from .._equalization.equalizers import EQUALIZERS
from .._estimation.estimators import ESTIMATORS
from .._framing.frame_format import FrameFormat, format_arguments
from .._framing.modulation import MODULATIONS
from .._link.receiver import USUAL_MAX_CFO
from .._propagation.profiles import PROFILES
from .._samples import Passband
from .._waveform.prototypes import PROTOTYPES, is_name
from .._waveform.waveform import WAVEFORM_SETTINGS, Waveform, changed_waveform

PAPER_SAMPLE_RATE = 5.6e6
_FRAME = ("preamble", "tx_antennas", "preamble_gain")


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: vars(arguments)[name] for name in names if vars(arguments).get(name) is not None}


def add_waveform(parser: argparse.ArgumentParser, default: Waveform) -> None:
    group = parser.add_argument_group("waveform")
    group.add_argument(
        "--subcarriers", type=int, metavar="M", help=f"default {default.subcarriers}"
    )
    group.add_argument("--overlap", type=int, metavar="K", help=f"default {default.overlap}")
    group.add_argument("--prototype", help=f"{', '.join(PROTOTYPES)}, or a file of taps")
    group.add_argument("--shape", type=float, help="the roll-off of rrc, or the spreading of egf")
    group.add_argument(
        "--active",
        metavar="SET",
        help="a count, signed indices, or ranges such as -104..-1,1..39; default "
        f"{len(default.active)} of {default.subcarriers}, or that share",
    )


def waveform_from(arguments: argparse.Namespace, default: Waveform) -> Waveform:
    return changed_waveform(default, given(arguments, *WAVEFORM_SETTINGS))


def add_link_format(parser: argparse.ArgumentParser, has_antennas: bool = True) -> None:
    add_waveform(parser, FrameFormat().waveform)
    group = parser.add_argument_group("frame format")
    group.add_argument("--preamble", help="default low-papr")
    group.add_argument("--preamble-gain", type=float, metavar="GAIN", help="default 1")
    if has_antennas:
        group.add_argument("--tx-antennas", type=int, metavar="N", help="default 1")


def link_format_from(
    arguments: argparse.Namespace, default: FrameFormat | None = None
) -> FrameFormat:
    default = default or FrameFormat()
    waveform = waveform_from(arguments, default.waveform)
    for band in given(arguments, "passband").values():
        Passband.from_text(band).check_subcarriers(waveform.active, waveform.subcarriers)
    return FrameFormat(waveform, **{**format_arguments(default), **given(arguments, *_FRAME)})


def add_coding(parser: Any, has_versions: bool = True) -> None:
    parser.add_argument(
        "--modulation", default="qpsk", help=f"{', '.join(MODULATIONS)}; default qpsk"
    )
    parser.add_argument(
        "--code-rate",
        metavar="RATE",
        help="1/3, 1/2 (default), 2/3, 3/4, 5/6, or 1 for no code",
    )
    if not has_versions:
        return
    parser.add_argument(
        "--frame-version",
        type=int,
        metavar="N",
        help="2 (default) has an LDPC code; 1 a convolutional one, without the rates 1/3 and 5/6",
    )


def add_receiver(parser: argparse.ArgumentParser, searches: bool = True) -> Any:
    group = parser.add_argument_group("receiver")
    group.add_argument("--estimator", help=", ".join(ESTIMATORS))
    group.add_argument("--equalizer", help=", ".join(EQUALIZERS))
    group.add_argument("--channel-length", type=int, metavar="TAPS", help="for long echoes")
    if searches:
        meaning = "the largest carrier offset to search, in cycles per sample"
        group.add_argument(
            "--max-cfo", type=float, metavar="CFO", help=f"{meaning}; default {USUAL_MAX_CFO}"
        )
    return group


def receiver_from(arguments: argparse.Namespace) -> dict[str, Any]:
    return given(arguments, "estimator", "equalizer", "channel_length", "max_cfo")


def add_fading(parser: argparse.ArgumentParser, default: str) -> Any:
    group = parser.add_argument_group("channel")
    names = ", ".join(PROFILES)
    group.add_argument(
        "--channel",
        default=default,
        help=f"{names}, or a file of delays (ns) and powers (dB); default {default}",
    )
    group.add_argument("--sample-rate", type=float, metavar="HZ", help="default 5.6e6")
    group.add_argument("--doppler", type=float, metavar="HZ", help="the largest shift; default 0")
    group.add_argument("--fractional", action="store_true", help="do not round delays to samples")
    group.add_argument(
        "--delay-spread-ns", type=float, metavar="NS", help="of tdl-a to tdl-e; default 100"
    )
    group.add_argument("--correlation", type=float, help="between neighbouring antennas")
    group.add_argument("--seed", type=int, default=0)
    return group


def add_snr(group: Any) -> None:
    meaning = "mean Es/N0; inf for no noise; default 25"
    group.add_argument("--snr", type=float, default=25, metavar="DB", help=meaning)


def fading_from(arguments: argparse.Namespace) -> dict[str, Any]:
    return given(arguments, "doppler", "fractional", "delay_spread_ns", "correlation")


def add_workers(parser: argparse.ArgumentParser, trials: int | None) -> Any:
    group = parser.add_argument_group("running")
    group.add_argument(
        "--trials",
        type=int,
        default=trials,
        help=f"frames per point; default {trials or 'as the study says'}",
    )
    group.add_argument("--workers", type=int, help="processes; default one per core")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    return group


def input_files(arguments: argparse.Namespace) -> tuple[str, ...]:
    """The files that flags name, which no output may overwrite."""
    named = [
        *given(arguments, "prototype", "channel").values(),
        *given(arguments, "plugin").get("plugin", ()),
    ]
    return tuple(name for name in named if not is_name(name) and name not in PROFILES)
