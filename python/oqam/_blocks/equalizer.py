"""Equalisation as a stage."""

from typing import Any

import numpy as np

from .. import _native
from .._arrays import Array
from .._framing.frame_format import FrameFormat
from .._receiver.demodulation import equalize_grid, equalize_samples
from .._receiver.equalized import check_separable
from .._receiver.equalizers import make_equalizer
from .._receiver.equalizers.one_tap import OneTapEqualizer
from .._receiver.estimate import finite
from . import tags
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
        method = make_equalizer(equalizer, frame_format, **options)
        if isinstance(method, OneTapEqualizer) and not (
            frame_format._period or frame_format._carrying
        ):
            inner = _streaming(frame_format, method, rx)
        else:
            inner = _FrameEqualizer(frame_format, method, shape)
        super().__init__("oqam_equalizer", inner.input_signature(), inner.output_signature())
        for port in range(rx):
            self.connect((self, port), (inner, port))
        for port in range(tx):
            self.connect((inner, port), (self, port))


def _streaming(frame_format: FrameFormat, method: OneTapEqualizer, rx_antennas: int) -> Any:
    """With one estimate for the frame and nothing to rearrange, no frame has to be held."""
    antennas, symbols, _ = frame_format.preamble_grid.shape
    mask = frame_format.waveform._mask()
    leak = frame_format._leak[:, (frame_format._leak.shape[1] + symbols) // 2 :] * mask
    return _native.OneTapBlock(
        rx_antennas, antennas, method._rule, symbols, mask, leak.transpose(1, 0, 2)
    )


class _FrameEqualizer(FrameBlock):
    def __init__(self, frame_format: FrameFormat, method: Any, shape: tuple[int, int, int]) -> None:
        self._format, self._equalizer, self._shape = frame_format, method, shape
        takes_symbols = isinstance(method, OneTapEqualizer)
        inputs = (
            symbol_ports(frame_format, np.complex64, shape[1])
            if takes_symbols
            else [np.complex64] * shape[1]
        )
        super().__init__("equalizer", inputs, symbol_ports(frame_format, np.float32))

    def _transform(self, frame: Frame) -> Array:
        if tags.ESTIMATES not in frame.tags:
            raise ValueError("it has no estimate; put a Channel Estimator before the Analysis Bank")
        estimates = tags.to_estimates(frame.tags.pop(tags.ESTIMATES), self._shape)
        frame.tags.pop(tags.TRUE_TAPS, None)
        if isinstance(self._equalizer, OneTapEqualizer):
            data = equalize_grid(self._format, self._equalizer, frame.items, estimates).data
        else:
            data = equalize_samples(
                self._format, self._equalizer, finite(frame.items), estimates
            ).data
        waveform = self._format.waveform
        rows = data.shape[1] // len(waveform.active)
        return waveform._on_active(
            data[:, : rows * len(waveform.active)].reshape(len(data), rows, -1)
        )
