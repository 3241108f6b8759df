"""A whole frame, from its samples to its data, following the channel between midambles."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, by_antenna, padded
from .._framing.frame_format import FrameFormat
from .._framing.layout import Layout
from .equalized import Equalized, Equalizer, FrameEqualizer
from .equalizers import make_equalizer
from .equalizers.one_tap import OneTapEqualizer
from .estimate import ChannelEstimate, Estimator, PreambleEstimator, checked_response, finite
from .estimators import make_estimator

_SYMBOLS_PER_DESIGN = 2
_CONTEXT_SYMBOLS = 6


@dataclass(frozen=True, eq=False)
class Demodulated:
    data: Array
    """Soft real values [antenna, value], with the padding of the last symbol at the end."""
    variance: Array
    """Of each value."""
    estimates: Sequence[ChannelEstimate]
    """One from the preamble, and one from each midamble."""


def demodulate(
    frame_format: FrameFormat,
    samples: ArrayLike,
    estimator: Any = None,
    equalizer: Any = "mmse",
    noise_variance: float | None = None,
) -> Demodulated:
    """Undoes `frame_format.modulate`, for one frame [rx, sample] that starts at sample 0.

    For many frames, pass an estimator and an equaliser that are already made.
    """
    rows = finite(by_antenna("samples", samples))
    estimates = estimate_frame(
        frame_format, make_estimator(estimator, frame_format), rows, noise_variance
    )
    whole = frame_format._restore(rows)
    return equalize_samples(frame_format, make_equalizer(equalizer, frame_format), whole, estimates)


def layout_of(frame_format: FrameFormat, whole_samples: int) -> Layout:
    return Layout.within(frame_format, frame_format.waveform._symbols_in(whole_samples))


def estimate_frame(
    frame_format: FrameFormat, estimator: Estimator, samples: Array, noise_variance: float | None
) -> list[ChannelEstimate]:
    """Estimates from the preamble and every midamble of one frame, cut as it was sent."""
    waveform, cut = frame_format.waveform, frame_format._cut
    shape = (waveform.subcarriers, len(samples), frame_format.tx_antennas)
    estimates: list[ChannelEstimate] = []
    for start in layout_of(frame_format, samples.shape[1] + 2 * cut).training_starts:
        rest = samples[:, start * waveform._hop :]
        if start and isinstance(estimator, PreambleEstimator):
            rest = padded(samples, cut - start * waveform._hop, estimator._for_midambles._span)
            found = estimator._for_midambles.estimate(rest, noise_variance)
        else:
            found = estimator.estimate(rest, noise_variance)
        # An estimator takes its first symbol for symbol 0, whose phase is j^start less.
        response = checked_response(found, shape) * (-1j) ** int(start % 4)
        # Only the start of a frame is quiet enough to measure noise in.
        noise_variance = noise_variance or found.noise_variance
        estimates.append(
            ChannelEstimate(response, float(np.mean(found.error_variance)), noise_variance)
        )
    return estimates


def equalize_samples(
    frame_format: FrameFormat,
    equalizer: Equalizer,
    whole: Array,
    estimates: Sequence[ChannelEstimate],
) -> Demodulated:
    """`whole` is the frame with any cut ramps restored."""
    waveform = frame_format.waveform
    if isinstance(equalizer, OneTapEqualizer):
        return equalize_grid(frame_format, equalizer, waveform.analyze(whole), estimates)
    run = equalizer._equalize if isinstance(equalizer, FrameEqualizer) else equalizer.equalize

    def part(first: int, last: int, estimate: ChannelEstimate) -> Equalized:
        start = max(0, first - _CONTEXT_SYMBOLS) // 4 * 4
        end = waveform._samples_for(last + _CONTEXT_SYMBOLS)
        result = run(whole[:, start * waveform._hop : end], estimate)
        variance = np.broadcast_to(result.variance, result.grid.shape)
        return Equalized(
            *(each[:, first - start : last - start] for each in (result.grid, variance))
        )

    return _follow(layout_of(frame_format, whole.shape[1]), part, estimates)


def equalize_grid(
    frame_format: FrameFormat,
    equalizer: OneTapEqualizer,
    grid: Array,
    estimates: Sequence[ChannelEstimate],
) -> Demodulated:
    def part(first: int, last: int, estimate: ChannelEstimate) -> Equalized:
        return equalizer._equalize_grid(grid[:, first:last], estimate)

    return _follow(Layout.within(frame_format, grid.shape[1]), part, estimates)


def _follow(
    layout: Layout,
    part: Callable[[int, int, ChannelEstimate], Equalized],
    estimates: Sequence[ChannelEstimate],
) -> Demodulated:
    if len(estimates) == 1:
        whole = part(0, layout.symbols, estimates[0])
        cells, variance = whole.grid.real.copy(), whole.variance
    else:
        shape = (layout.format.tx_antennas, layout.symbols, layout.format.waveform.subcarriers)
        cells, variance = np.empty(shape, np.float32), np.empty(shape, np.float32)
        times = layout.training_starts + np.mean(layout.format.pilot_symbols)
        for first in range(0, layout.symbols, _SYMBOLS_PER_DESIGN):
            last = min(first + _SYMBOLS_PER_DESIGN, layout.symbols)
            result = part(first, last, _between(estimates, times, (first + last - 1) / 2))
            cells[:, first:last], variance[:, first:last] = result.grid.real, result.variance
    layout.remove_training(cells)
    return Demodulated(*layout.extract(cells, variance), estimates)


def _between(estimates: Sequence[ChannelEstimate], times: Array, time: float) -> ChannelEstimate:
    position = float(np.interp(time, times, np.arange(len(times))))
    index = min(int(position), len(times) - 2)
    earlier, later, share = estimates[index], estimates[index + 1], position - index
    return ChannelEstimate(
        (1 - share) * earlier.response + share * later.response,
        (1 - share) ** 2 * earlier.error_variance + share**2 * later.error_variance,
        earlier.noise_variance,
    )
