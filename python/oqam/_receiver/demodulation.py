"""A whole frame, from its samples to its data, following the channel between midambles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import ComplexArray, RealArray, by_antenna, finite
from .._framing.frame_format import FrameFormat, plan_of
from .._framing.layout import Layout
from .._framing.plan import PHASE_PERIOD, FramePlan
from .burst import Burst
from .equalizer import EqualizationStep
from .equalizers import equalization_step
from .estimate import ChannelEstimate
from .estimator import EstimationStep
from .estimators import estimation_step

_SYMBOLS_PER_DESIGN = 2


@dataclass(frozen=True, eq=False)
class Demodulated:
    data: RealArray
    """Soft real values [antenna, value], with the padding of the last symbol at the end."""
    variance: RealArray
    """Of each value."""
    estimates: Sequence[ChannelEstimate]
    """One from the preamble, and one from each midamble."""


def demodulate(
    frame_format: FrameFormat,
    samples: ArrayLike,
    estimator: Any = None,
    equalizer: Any = "mmse",
    noise_variance: ArrayLike | None = None,
) -> Demodulated:
    """Undoes `frame_format.modulate`, for one frame [rx, sample] that starts at sample 0.

    noise_variance: one number, [subcarrier] or [subcarrier, rx]. None measures it.
    For many frames, pass an estimator and an equaliser that are already made.
    """
    plan, rows = plan_of(frame_format), finite(by_antenna("samples", samples))
    estimates = estimate_frame(
        plan, estimation_step(estimator, frame_format, {}), rows, noise_variance
    )
    burst = Burst(plan.bank, plan.restore(rows))
    return equalize_frame(plan, equalization_step(equalizer, frame_format, {}), burst, estimates)


def estimate_frame(
    plan: FramePlan,
    estimator: EstimationStep,
    samples: ComplexArray,
    noise_variance: ArrayLike | None,
) -> list[ChannelEstimate]:
    """Estimates from the preamble and every midamble of one frame, cut as it was sent."""
    layout = Layout.within(plan, plan.bank.symbols_in(samples.shape[1] + 2 * plan.cut))
    estimates = [estimator.estimate(samples, noise_variance)]
    # Only the start of a frame is quiet enough to measure noise in.
    noise = estimates[0].noise_variance if estimates[0].noise is None else estimates[0].noise
    for start in layout.training_starts[1:].tolist():
        found = estimator.estimate_midamble(samples, start, noise)
        # An estimator takes its first symbol for symbol 0, whose phase is j^start less.
        estimates.append(replace(found, response=found.response * (-1j) ** (start % PHASE_PERIOD)))
    return estimates


def equalize_frame(
    plan: FramePlan, equalizer: EqualizationStep, burst: Burst, estimates: Sequence[ChannelEstimate]
) -> Demodulated:
    layout = Layout.within(plan, burst.symbols)
    if len(estimates) == 1:
        whole = equalizer.detect(burst, range(layout.symbols), estimates[0])
        cells, variance = whole.grid.real.copy(), whole.variance
    else:
        cells, variance = _follow_channel(layout, equalizer, burst, estimates)
    layout.remove_training(cells)
    data, data_variance = layout.extract(cells, variance)
    return Demodulated(data, data_variance, estimates)


def _follow_channel(
    layout: Layout, equalizer: EqualizationStep, burst: Burst, estimates: Sequence[ChannelEstimate]
) -> tuple[RealArray, RealArray]:
    """Each few symbols get the channel of their moment. Returns the real grid and its variance."""
    shape = (layout.plan.tx_antennas, layout.symbols, layout.plan.bank.subcarriers)
    cells, variance = np.empty(shape, np.float32), np.empty(shape, np.float32)
    times = layout.training_times
    for first in range(0, layout.symbols, _SYMBOLS_PER_DESIGN):
        end = min(first + _SYMBOLS_PER_DESIGN, layout.symbols)
        estimate = _between(estimates, times, (first + end - 1) / 2)
        result = equalizer.detect(burst, range(first, end), estimate)
        cells[:, first:end] = result.grid.real
        variance[:, first:end] = result.variance
    return cells, variance


def _between(
    estimates: Sequence[ChannelEstimate], times: RealArray, time: float
) -> ChannelEstimate:
    """Linear between the two estimates nearest in time, whose errors are independent."""
    position = float(np.interp(time, times, np.arange(len(times))))
    index = min(int(position), len(times) - 2)
    earlier, later, share = estimates[index], estimates[index + 1], position - index
    return replace(
        earlier,
        response=(1 - share) * earlier.response + share * later.response,
        error_variance=(1 - share) ** 2 * earlier.error_variance + share**2 * later.error_variance,
    )
