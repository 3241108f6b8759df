"""A whole frame, from its samples to its data, following the channel between midambles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import ComplexArray, IntArray, RealArray, by_antenna, finite
from .._channel_state.estimate import ChannelEstimate, MovingEstimate, channel_state
from .._equalization.burst import Burst
from .._equalization.equalized import Equalized, check_separable
from .._equalization.equalizer import EqualizationStep
from .._equalization.equalizers import equalization_step
from .._equalization.joint_detection import whitened
from .._estimation.estimator import EstimationStep
from .._estimation.estimators import estimation_step
from .._framing.frame_format import FrameFormat, plan_of
from .._framing.layout import Layout, joined
from .._framing.plan import PHASE_PERIOD, FramePlan
from .._framing.precoding.hadamard import HadamardSpreading
from .frame_end import without_silence

_SYMBOLS_PER_DESIGN = 2


@dataclass(frozen=True, eq=False)
class Demodulated:
    data: RealArray
    """Soft real values [stream, value], with the frame's padding at the end."""
    variance: RealArray
    """Of each value."""
    estimates: Sequence[ChannelEstimate]
    """One from the preamble, and one from each midamble. With mmse-2d there is one, whose
    `responses` are [symbol, subcarrier, rx, tx]."""


def demodulate(
    frame_format: FrameFormat,
    samples: ArrayLike,
    estimator: Any = None,
    equalizer: Any = "mmse",
    noise_variance: ArrayLike | None = None,
) -> Demodulated:
    """Undoes `frame_format.modulate`, for one frame [rx, sample] that starts at sample 0.

    Silence may follow it, but with midambles its length has to be the one that was sent.
    noise_variance: one number, [subcarrier] or [subcarrier, rx]. None measures it.
    For many frames, pass an estimator and an equaliser that are already made.
    """
    plan, rows = plan_of(frame_format), finite(by_antenna("samples", samples))
    frame = without_silence(plan, rows)
    estimates = estimate_frame(
        plan, estimation_step(estimator, frame_format, {}), frame, noise_variance
    )
    burst = Burst(plan.bank, plan.restore(frame))
    result = equalize_frame(plan, equalization_step(equalizer, frame_format, {}), burst, estimates)
    if frame is rows:
        return result
    # The number of values follows from the samples given, even if a fade was taken for the end.
    whole = Layout.within(plan, plan.bank.symbols_in(rows.shape[1] + 2 * plan.cut))
    missing = ((0, 0), (0, whole.capacity - result.data.shape[1]))
    variance = np.pad(result.variance, missing, constant_values=np.inf)
    return Demodulated(np.pad(result.data, missing), variance, estimates)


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
    if detector := equalizer.joint_detector():
        runs = [detector(*run) for run in despread_runs(layout, burst, estimates)]
        return Demodulated(*joined(runs), estimates)
    if isinstance(estimates[0], MovingEstimate):
        equalized = equalizer.detect_moving(burst, estimates[0])
    elif len(estimates) == 1:
        equalized = equalizer.detect(burst, range(layout.symbols), estimates[0])
    else:
        equalized = _follow_channel(layout, equalizer, burst, estimates)
    data, data_variance = layout.data_of(equalized.grid, equalized.variance)
    return Demodulated(data, data_variance, estimates)


def _follow_channel(
    layout: Layout, equalizer: EqualizationStep, burst: Burst, estimates: Sequence[ChannelEstimate]
) -> Equalized:
    """Each few symbols get the channel of their moment."""
    times = layout.training_times
    if equalizer.uses_motion:
        moments = [_between(estimates, times, symbol) for symbol in range(layout.symbols)]
        moving = MovingEstimate(
            estimates[0].response,
            float(np.mean([each.error_variance for each in moments])),
            estimates[0].noise_variance,
            estimates[0].noise,
            responses=np.array([each.response for each in moments]),
        )
        return equalizer.detect_moving(burst, moving)
    shape = (layout.plan.tx_antennas, layout.symbols, layout.plan.bank.subcarriers)
    grid, variance = np.empty(shape, np.complex64), np.empty(shape, np.float32)
    for first in range(0, layout.symbols, _SYMBOLS_PER_DESIGN):
        end = min(first + _SYMBOLS_PER_DESIGN, layout.symbols)
        estimate = _between(estimates, times, (first + end - 1) / 2)
        result = equalizer.detect(burst, range(first, end), estimate)
        grid[:, first:end] = result.grid
        variance[:, first:end] = result.variance
    return Equalized(grid, variance)


def despread_runs(
    layout: Layout, burst: Burst, estimates: Sequence[ChannelEstimate]
) -> Iterator[tuple[ComplexArray, ComplexArray]]:
    """Each run's y and H, as a joint detector takes them. A block has the channel of its moment."""
    plan, active = layout.plan, layout.plan.bank.active
    spreading = plan.precoder
    assert isinstance(spreading, HadamardSpreading)
    check_separable(plan.streams, len(burst.grid))
    shape = (plan.bank.subcarriers, len(burst.grid), plan.tx_antennas)
    leak = np.zeros((plan.tx_antennas, layout.symbols, plan.bank.subcarriers), np.complex64)
    layout.remove_training(leak)

    for run in layout.runs_with_data():
        blocks = run.start + spreading.block_symbols(run.stop - run.start)
        states = [channel_state(_over(layout, estimates, block), shape) for block in blocks]
        for state in states:
            state.add_error_to_noise()
        responses = np.repeat([each.response for each in states], spreading.rows_per_block, axis=0)
        noise = np.repeat([each.noise for each in states], spreading.rows_per_block, axis=0)
        received = spreading.despread(burst.grid[:, run])
        # `leak` holds the training's leak with a minus sign.
        received += np.einsum("nmrt,tnm->rnm", responses, spreading.despread(leak[:, run]))
        cells = received[..., active], responses[:, active], noise[:, active].astype(float)
        yield whitened(*cells)


def _over(
    layout: Layout, estimates: Sequence[ChannelEstimate], symbols: IntArray
) -> ChannelEstimate:
    """The channel of a few symbols."""
    if isinstance(estimates[0], MovingEstimate):
        return estimates[0].over(symbols)
    if len(estimates) == 1:
        return estimates[0]
    return _between(estimates, layout.training_times, float(symbols.mean()))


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
