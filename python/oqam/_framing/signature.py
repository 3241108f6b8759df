"""Short stand-ins for a format, by which a stage tells that its frames were made with another."""

import zlib
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from .._waveform.allocation import as_ranges
from .._waveform.waveform import Waveform, bank_of, waveform_arguments
from .frame_format import FrameFormat, format_arguments, plan_of
from .tails import ramp_length

# Values are rounded to this step, so that every machine gets the same check value. No round number
# lies halfway between two steps. It goes on air, and may not change.
_STEP = 1 / (30 * np.pi)
_USUAL_ARGUMENTS = {"preamble_gain": 1, "leading_guard": True, "extra_guards": 0}
_LONGEST_RANGES = 40


@dataclass(frozen=True)
class Trait:
    """One side of a format. Traits with equal check values give the same signal."""

    check_value: int
    text: str = field(compare=False)

    def __str__(self) -> str:
        return f"[{self.text}]"


@dataclass(frozen=True)
class Signature:
    allocation: Trait
    """The subcarriers and the antennas."""
    pulse: Trait
    training: Trait
    """The preamble, the midambles, the tail and the precoding."""
    prefix: int | None = None
    """For CP-OFDM."""

    def __str__(self) -> str:
        return f"[{self.training.text}; {self.allocation.text}; {self.pulse.text}]"


def mismatch(theirs: object, ours: object) -> str:
    return f"its frames were made with the format {theirs}, but its own is {ours}"


def signature_of(frame_format: FrameFormat, is_shortened: bool = True) -> Signature:
    """With `is_shortened` False, that of its frames before the Tail Shortener."""
    waveform = frame_format.waveform
    allocation = _allocation(waveform, frame_format.tx_antennas)
    return Signature(allocation, pulse_of(waveform), _training(frame_format, is_shortened))


def cp_ofdm_signature(frame_format: FrameFormat, prefix: int) -> Signature:
    return replace(
        signature_of(frame_format),
        pulse=Trait(0, "no filter bank"),
        training=Trait(_check_value([], prefix), f"cp-ofdm, prefix={prefix}"),
        prefix=prefix,
    )


def pulse_of(waveform: Waveform) -> Trait:
    arguments = waveform_arguments(waveform)
    name = arguments["prototype"] if isinstance(arguments["prototype"], str) else "own taps"
    shape = f", shape={arguments['shape']:g}" if "shape" in arguments else ""
    size = waveform.subcarriers
    check_value = _check_value(waveform.taps * np.sqrt(size), size)
    return Trait(check_value, f"{name}, M={size}, K={waveform.overlap}{shape}")


def _allocation(waveform: Waveform, antennas: int) -> Trait:
    ranges = as_ranges(bank_of(waveform).frequencies)
    if len(ranges) > _LONGEST_RANGES:
        ranges = ranges[:_LONGEST_RANGES] + "..."
    text = f"subcarriers {ranges}" + (f" on {antennas} antennas" if antennas > 1 else "")
    return Trait(_check_value(waveform.active, waveform.subcarriers, antennas), text)


def _training(frame_format: FrameFormat, is_shortened: bool) -> Trait:
    plan, arguments = plan_of(frame_format), format_arguments(frame_format)
    cut = plan.cut * is_shortened
    is_truncated = bool(cut) and plan.tail_method == "truncate"
    slots = np.ravel(plan.carrying.slots if plan.carrying else [])  # type: ignore[arg-type]
    values = np.concatenate([plan.preamble.grid.view(float).ravel(), slots])
    precoding = plan.precoder.description if plan.precoder else ""
    counts = (plan.midamble_period or 0, cut, is_truncated, *precoding.encode())
    check_value = _check_value(values, *counts)

    parts = [arguments.pop("preamble") or f"own preamble {check_value % 0x10000:04x}"]
    del arguments["tx_antennas"]
    arguments |= {
        "midamble_period": plan.midamble_period,
        "tail": ramp_length(plan.bank) - cut if cut else None,
        "tail_method": "truncate" if is_truncated else None,
    }
    parts += [
        f"{name}={value}"
        for name, value in arguments.items()
        if value != _USUAL_ARGUMENTS.get(name)
    ]
    return Trait(check_value, ", ".join(filter(None, [*parts, precoding])))


def _check_value(values: ArrayLike, *counts: int) -> int:
    """The CRC-32 of the counts and the rounded values, as big-endian integers of 64 bits."""
    steps = np.round(np.asarray(values, float) / _STEP)
    return zlib.crc32(np.concatenate([counts, steps]).astype(">i8").tobytes())
