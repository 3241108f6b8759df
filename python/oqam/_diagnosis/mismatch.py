"""Settings that differ between the sender and the receiver."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from .._arrays import ComplexArray, IntArray, power
from .._framing.frame_format import FrameFormat, format_arguments
from .._framing.preambles import PREAMBLES
from .._link.receiver import Packet
from .._waveform.allocation import as_ranges
from .._waveform.waveform import Waveform, bank_of, waveform_arguments
from .period import sync_period
from .trial import ReceiverSetup, Score, score_of

Excerpts = Sequence[ComplexArray]
Trial = tuple[str, dict[str, Any]]
"""What to tell the user, and the changes to the format."""

# The receiver follows a smaller error of the sample rate by itself.
_LEAST_RATE_ERROR = 1e-4
# The period is measured to about this share.
_PERIOD_PRECISION = 3e-4
_MOST_TAPS = 384


def proven(excerpts: Excerpts, setup: ReceiverSetup, tries_formats: bool = True) -> str | None:
    """A wrong setting whose cure was tried, and worked."""
    as_it_is = setup.score(excerpts)
    if offset := _carrier_offset(excerpts, setup, as_it_is):
        return offset
    period = _period(excerpts, setup)
    if period and (rate := _sample_rate(excerpts, setup, period, as_it_is)):
        return rate
    if not tries_formats:
        return _long_echoes(excerpts, setup, as_it_is)
    # A header holds only on the right subcarriers.
    allocations = () if any(as_it_is) else _other_allocations(excerpts, setup, period)
    return (
        _best_format(excerpts, setup, allocations, as_it_is)
        or _long_echoes(excerpts, setup, as_it_is)
        or _best_format(excerpts, setup, _other_pulses_and_preambles() if period else (), as_it_is)
    )


def _best_format(
    excerpts: Excerpts, setup: ReceiverSetup, trials: Iterable[Trial], as_it_is: Score
) -> str | None:
    cures = []
    for text, changes in trials:
        try:
            frames = replace(setup, frame_format=_changed(setup, **changes)).frames(excerpts)
        except ValueError:
            continue  # The link has no such format.
        # A wrong pulse or preamble can give a header by luck, but not packets.
        is_cure = "active" in changes or _all_hold(frames)
        if is_cure and is_better(score_of(frames), as_it_is):
            # A format that is nearly right can give packets too, with a higher EVM.
            cures.append((score_of(frames), -np.median([frame.evm for frame in frames]), text))
    return max(cures)[-1] if cures else None


def _long_echoes(excerpts: Excerpts, setup: ReceiverSetup, as_it_is: Score) -> str | None:
    taps = min(3 * setup.air.bank.subcarriers // 4, _MOST_TAPS)
    settings = {**setup.settings, "channel_length": taps, "equalizer": "multi-tap"}
    try:
        score = replace(setup, settings=settings).score(excerpts)
    except ValueError:
        return None  # The estimator has no length.
    if not (score.packets and is_better(score, as_it_is)):
        return None
    return f"the echoes are long; add --channel-length {taps} --equalizer multi-tap"


def _all_hold(frames: Sequence[Packet]) -> bool:
    """But for one at each excerpt's end. At the edge of failing, a wrong format can win by luck."""
    score = score_of(frames)
    return score.packets > 0 and score.further_headers <= min(2, score.packets // 3)


def is_better(score: Score, other: Score) -> bool:
    """A little more than some is chance."""
    return score.packets > 2 * other.packets or (not any(other) and any(score))


def _carrier_offset(excerpts: Excerpts, setup: ReceiverSetup, as_it_is: Score) -> str | None:
    frames = replace(setup, settings={**setup.settings, "max_cfo": 0.5}).frames(excerpts)
    if not is_better(score_of(frames), as_it_is):
        return None
    offset = frames[0].cfo
    return (
        f"its carrier offset is {offset:+.1%} of the sample rate, which is beyond the search; "
        f"retune, or add --max-cfo {min(0.5, abs(offset) + 0.02):.2f}"
    )


def _period(excerpts: Excerpts, setup: ReceiverSetup) -> float | None:
    periods = (sync_period(samples[0], setup.air.bank.hop) for samples in excerpts)
    return next(filter(None, periods), None)


def _sample_rate(
    excerpts: Excerpts, setup: ReceiverSetup, period: float, as_it_is: Score
) -> str | None:
    from scipy.signal import resample  # Slow to import.

    for ratio in _likely_ratios(period / setup.air.bank.hop):
        slowed = [resample(each, round(each.shape[1] / ratio) or 1, axis=1) for each in excerpts]
        if is_better(setup.score(slowed), as_it_is):
            return (
                f"the sample rate is wrong: it was recorded at {ratio:.5g} times the sender's; "
                "record at the sender's rate, or resample it"
            )
    return None


def _likely_ratios(measured: float) -> Iterator[float]:
    # What was found may be two periods.
    for ratio in (measured, measured / 2):
        simple = float(Fraction(ratio).limit_denominator(32))
        is_simple = abs(simple / ratio - 1) < _PERIOD_PRECISION
        for candidate in [simple] * is_simple + [ratio]:
            if abs(candidate - 1) > _LEAST_RATE_ERROR:
                yield candidate


def _other_allocations(
    excerpts: Excerpts, setup: ReceiverSetup, period: float | None
) -> Iterator[Trial]:
    own = setup.air.bank.subcarriers
    sizes = [2 * round(period), round(period)] if period else []
    for size in dict.fromkeys([own, *sizes]):
        for active in _likely_allocations(_occupied(excerpts, setup, size)):
            flags = f"--subcarriers {size} " * (size != own) + f"--active {as_ranges(active)}"
            yield f"the allocation is wrong; add {flags}", {"subcarriers": size, "active": active}


def _other_pulses_and_preambles() -> Iterator[Trial]:
    for overlap in (2, 3, 4):
        yield f"the overlap is wrong; add --overlap {overlap}", {"overlap": overlap}
    for name in ("phydyas", "hermite", "iota"):
        yield f"the prototype is wrong; add --prototype {name}", {"prototype": name}
    for name in PREAMBLES:
        yield f"the preamble is wrong; add --preamble {name}", {"preamble": name}


def _changed(setup: ReceiverSetup, preamble: str | None = None, **changes: Any) -> FrameFormat:
    old = setup.frame_format
    waveform = Waveform(**{**waveform_arguments(old.waveform), **changes})
    settings = format_arguments(old)
    return FrameFormat(waveform, **{**settings, "preamble": preamble or settings["preamble"]})


def _occupied(excerpts: Excerpts, setup: ReceiverSetup, subcarriers: int) -> IntArray:
    """The signed subcarriers that hold over half of the power of the strong ones."""
    try:
        bank = bank_of(Waveform(subcarriers, setup.frame_format.waveform.overlap))
    except ValueError:
        bank = bank_of(Waveform(max(4, subcarriers + subcarriers % 2)))
    levels = sum(power(bank.analyze(each)).sum(axis=(0, 1), dtype=float) for each in excerpts)
    levels = np.fft.fftshift(levels)
    levels -= levels.min()
    plateau = np.median(levels[levels >= levels.max() / 4])
    return np.asarray(np.flatnonzero(levels > plateau / 2) - bank.hop)


def _likely_allocations(occupied: IntArray) -> Iterator[IntArray]:
    """As measured. Then without the holes that fading makes, and centred."""
    if not len(occupied):
        return
    filled = np.arange(occupied[0], occupied[-1] + 1)
    half = len(filled) // 2
    centred = [np.r_[-reach:0, 1 : reach + 1] for reach in (half, half + 1, half + 2)]
    candidates = [occupied, filled[filled != 0], filled, *centred]
    yield from {each.tobytes(): each for each in candidates if len(each)}.values()
