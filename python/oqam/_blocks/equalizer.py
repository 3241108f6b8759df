"""Equalisation as a stage."""

from typing import Any

import numpy as np

from .._arrays import RealArray, finite
from .._framing.frame_format import FrameFormat, plan_of
from .._receiver.burst import AnalyzedBurst, Burst
from .._receiver.demodulation import equalize_frame
from .._receiver.equalized import check_separable
from .._receiver.equalizer import EqualizationStep
from .._receiver.equalizers import equalization_step
from . import native, tags
from .base import CompositeBlock, Frame, FrameBlock
from .estimation import response_shape
from .symbols import symbol_ports


class Equalizer(CompositeBlock):
    """Gives the frame's data as real symbols, with a port per transmit antenna.

    zf and mmse take the analysis bank's vectors. Any other equaliser takes samples, straight from
    the Channel Estimator. Other keywords go to the equaliser.
    """

    def __init__(
        self,
        frame_format: FrameFormat,
        equalizer: Any = "mmse",
        rx_antennas: int = 1,
        **options: Any,
    ) -> None:
        _, rx, tx = shape = response_shape(frame_format, rx_antennas)
        check_separable(tx, rx)
        plan, step = plan_of(frame_format), equalization_step(equalizer, frame_format, options)
        inner: Any
        if step.one_tap_rule is not None and plan.is_plain:
            # With one estimate for the frame and nothing to rearrange, no frame has to be held.
            inner = native.OneTapBlock(
                rx_antennas=rx,
                tx_antennas=tx,
                rule=step.one_tap_rule,
                preamble_symbols=plan.preamble_symbols,
                mask=plan.bank.mask,
                leak=plan.leak_after,
            )
        else:
            inner = _FrameEqualizer(frame_format, step, shape)
        super().__init__("oqam_equalizer", inner.input_signature(), inner.output_signature())
        for port in range(rx):
            self.connect((self, port), (inner, port))
        for port in range(tx):
            self.connect((inner, port), (self, port))


class _FrameEqualizer(FrameBlock):
    def __init__(
        self, frame_format: FrameFormat, step: EqualizationStep, shape: tuple[int, int, int]
    ) -> None:
        self._plan, self._step, self._shape = plan_of(frame_format), step, shape
        size, rx_antennas, _ = shape
        item = np.complex64 if step.needs_samples else (np.complex64, size)
        super().__init__("equalizer", [item] * rx_antennas, symbol_ports(frame_format, np.float32))

    def _transform(self, frame: Frame) -> RealArray:
        if tags.ESTIMATES not in frame.tags:
            raise ValueError("it has no estimate; put a Channel Estimator before the Analysis Bank")
        estimates = tags.to_estimates(frame.tags.pop(tags.ESTIMATES), self._shape)
        frame.tags.pop(tags.TRUE_TAPS, None)
        bank = self._plan.bank
        burst = (
            Burst(bank, finite(frame.items))
            if self._step.needs_samples
            else AnalyzedBurst(frame.items)
        )
        data = equalize_frame(self._plan, self._step, burst, estimates).data
        rows = data.shape[1] // len(bank.active)
        return bank.on_active(data[:, : rows * len(bank.active)].reshape(len(data), rows, -1))
