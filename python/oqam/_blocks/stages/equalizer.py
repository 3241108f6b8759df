"""Equalisation as a stage."""

from functools import partial
from typing import Any

import numpy as np

from ..._arrays import Array, RealArray, finite
from ..._channel_state.estimate import ChannelEstimate
from ..._equalization.burst import AnalyzedBurst, Burst
from ..._equalization.deciding import for_modulation
from ..._equalization.equalized import check_separable
from ..._equalization.equalizer import EqualizationStep
from ..._equalization.equalizers import equalization_step
from ..._framing.frame_format import FrameFormat, plan_of
from ..._framing.plan import FramePlan
from ..._framing.staggering import HALF_POWER, paired
from ..._stages.demodulation import equalize_frame
from .. import native, tags
from ..base import CompositeBlock, Warnings
from ..frames import Frame, FrameBlock
from ..measuring.probe import response_shape
from ..stamps import FormatCheck
from .symbols import places_of, stream_ports, without_padding


def take_estimates(frame: Frame, shape: tuple[int, int, int]) -> list[ChannelEstimate]:
    """Removes them from the frame's tags, with the true taps."""
    if tags.ESTIMATES not in frame.tags:
        raise ValueError("it has no estimate; put a Channel Estimator before the Analysis Bank")
    frame.tags.pop(tags.TRUE_TAPS, None)
    estimates = tags.to_estimates(frame.tags.pop(tags.ESTIMATES), shape)
    if tags.MOVING_ESTIMATE in frame.tags:
        return [tags.to_moving(frame.tags.pop(tags.MOVING_ESTIMATE), estimates[0])]
    return estimates


def _native_equalizer(
    plan: FramePlan, step: EqualizationStep, rx_antennas: int
) -> native.OneTapEqualizer | None:
    """For one tap, with one estimate for the frame and nothing to rearrange."""
    if step.one_tap_rule is None or not plan.is_plain:
        return None
    return native.OneTapEqualizer(
        rx_antennas=rx_antennas,
        tx_antennas=plan.tx_antennas,
        rule=step.one_tap_rule,
        preamble_symbols=plan.preamble_symbols,
        mask=plan.bank.mask,
        leak=plan.leak_after,
    )


class Equalizer(CompositeBlock):
    """Gives the frame's data as real symbols, with a port per stream.

    zf, mmse and ml take the analysis bank's vectors. Any other equaliser takes samples, straight
    from the Channel Estimator. Other keywords go to the equaliser.
    """

    def __init__(
        self,
        frame_format: FrameFormat,
        equalizer: Any = "mmse",
        rx_antennas: int = 1,
        **options: Any,
    ) -> None:
        _, rx, _ = shape = response_shape(frame_format, rx_antennas)
        check_separable(frame_format.streams, rx)
        plan, step = plan_of(frame_format), equalization_step(equalizer, frame_format, options)
        self._format, self._takes_samples = frame_format, step.needs_samples
        self._inner: Any
        self._native = _native_equalizer(plan, step, rx)
        if self._native:
            self._inner = native.OneTapBlock(self._native)
            check = FormatCheck.of_received(frame_format)
            self._inner.watch_format(partial(check.warn_of, self._inner.alias()))
        else:
            self._inner = _CellEqualizer(frame_format, step, shape)
        inputs, outputs = self._inner.input_signature(), self._inner.output_signature()
        super().__init__("oqam_equalizer", inputs, outputs)
        self._connect_ports(rx, self, self._inner)
        self._connect_ports(plan.streams, self._inner, self)

    def set_equalizer(self, equalizer: Any, **options: Any) -> None:
        """A block that takes vectors can change only among zf, mmse and ml."""
        step = equalization_step(equalizer, self._format, options)
        if step.needs_samples and not self._takes_samples:
            message = (
                f"the equalizer cannot change to {equalizer} while running, as that takes samples "
                "and this block has an Analysis Bank's vectors. A Demodulator can."
            )
            Warnings().add(self.alias(), message)
        elif self._native and step.one_tap_rule is not None:
            self._native.set_rule(step.one_tap_rule)
        else:
            self._inner.set_step(step)


class FrameEqualizer(FrameBlock):
    def __init__(
        self,
        frame_format: FrameFormat,
        step: EqualizationStep,
        shape: tuple[int, int, int],
        takes_samples: bool,
        outputs: list[Any],
    ) -> None:
        self._plan, self._step, self._shape = plan_of(frame_format), step, shape
        self._takes_samples = takes_samples
        size, rx_antennas, _ = shape
        inputs = [np.complex64 if takes_samples else (np.complex64, size)] * rx_antennas
        super().__init__("equalizer", inputs, outputs, FormatCheck.of_received(frame_format))

    def set_step(self, step: EqualizationStep) -> None:
        self._step = step

    def _equalize(self, frame: Frame) -> tuple[RealArray, RealArray]:
        """The cells and their variances, both as [antenna, row, active subcarrier]."""
        bank = self._plan.bank
        estimates = take_estimates(frame, self._shape)
        burst = (
            Burst(bank, finite(frame.items)) if self._takes_samples else AnalyzedBurst(frame.items)
        )
        step = for_modulation(self._step, tags.modulation_in(frame.tags))
        result = equalize_frame(self._plan, step, burst, estimates)
        antennas, active = len(result.data), len(bank.active)
        whole = np.s_[:, : result.data.shape[1] // active * active]
        shape = (antennas, result.data.shape[1] // active, active)
        return result.data[whole].reshape(shape), result.variance[whole].reshape(shape)


class _CellEqualizer(FrameEqualizer):
    def __init__(
        self, frame_format: FrameFormat, step: EqualizationStep, shape: tuple[int, int, int]
    ) -> None:
        outputs = stream_ports(frame_format)
        super().__init__(frame_format, step, shape, step.needs_samples, outputs)

    def _transform(self, frame: Frame) -> Array:
        cells, _ = self._equalize(frame)
        return self._plan.bank.on_active(cells)


class SymbolEqualizer(FrameEqualizer):
    """Analysis Bank, Equalizer and Destagger in one, so that any equaliser can follow any other.

    With `has_variances`, output 1 has those of each QAM symbol's two cells.
    """

    def __init__(
        self,
        frame_format: FrameFormat,
        step: EqualizationStep,
        shape: tuple[int, int, int],
        has_variances: bool,
    ) -> None:
        super().__init__(frame_format, step, shape, True, [np.complex64] * (1 + has_variances))
        self._places, self._has_variances = places_of(frame_format), has_variances
        self.set_step(step)

    def set_step(self, step: EqualizationStep) -> None:
        super().set_step(step)
        equalizer = _native_equalizer(self._plan, step, self._shape[1])
        taps = self._plan.bank.taps.tolist()
        self._set_native_stage(
            native.DetectingStage(taps, equalizer, self._places, self._has_variances)
            if equalizer
            else None
        )

    def _transform(self, frame: Frame) -> Array:
        cells, variances = self._equalize(frame)
        ports = [paired(HALF_POWER * cells)] + ([paired(variances)] if self._has_variances else [])
        return without_padding(np.stack(ports), frame)
