"""Channel estimation as a stage. The estimate travels on as a tag."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import (
    Array,
    ComplexArray,
    RealArray,
    decibels,
    power,
)
from .._framing.frame_format import FrameFormat, plan_of
from .._receiver.demodulation import estimate_frame
from .._receiver.estimate import Noise
from .._receiver.estimator import EstimationStep
from .._receiver.estimators import estimation_step, with_channel_length
from . import tags
from .base import CompositeBlock, Frame, FrameBlock, PythonBlock

_PLOT_FLOOR = 1e-12


def response_shape(frame_format: FrameFormat, rx_antennas: int) -> tuple[int, int, int]:
    _checks.instance("frame_format", frame_format, FrameFormat)
    rx_antennas = _checks.antennas("rx_antennas", rx_antennas)
    return frame_format.waveform.subcarriers, rx_antennas, frame_format.tx_antennas


def stage_estimator(
    frame_format: FrameFormat, estimator: Any, channel_length: int | None = None, **options: Any
) -> EstimationStep:
    options |= with_channel_length(estimator, frame_format, channel_length)
    return estimation_step(estimator, frame_format, options)


class ChannelEstimator(CompositeBlock):
    """Passes samples on with their frame's estimates in a tag.

    It stands before the analysis bank, because `exact` works on samples. With `estimate_ports`,
    further outputs give one response per frame for each link, receive antenna first.
    Other keywords go to the estimator.
    """

    def __init__(
        self,
        frame_format: FrameFormat,
        estimator: Any = "exact",
        rx_antennas: int = 1,
        *,
        noise_variance: ArrayLike | None = None,
        estimate_ports: bool = False,
        **options: Any,
    ) -> None:
        size, rx, tx = response_shape(frame_format, rx_antennas)
        self._tagger = _EstimateTagger(frame_format, rx, noise_variance)
        self.set_estimator(estimator, **options)
        sizes = [gr.sizeof_gr_complex] * rx + [gr.sizeof_gr_complex * size] * (
            rx * tx * bool(estimate_ports)
        )
        inputs = gr.io_signature(rx, rx, gr.sizeof_gr_complex)
        super().__init__(
            "oqam_channel_estimator", inputs, gr.io_signature.makev(len(sizes), len(sizes), sizes)
        )
        for port in range(rx):
            self.connect((self, port), (self._tagger, port))
            self.connect((self._tagger, port), (self, port))
        if estimate_ports:
            reader = _EstimatePorts((size, rx, tx))
            self.connect(self._tagger, reader)
            for link in range(rx * tx):
                self.connect((reader, link), (self, rx + link))

    def set_estimator(self, estimator: Any, **options: Any) -> None:
        self._tagger.estimator = stage_estimator(self._tagger.format, estimator, **options)


class _EstimateTagger(FrameBlock):
    estimator: EstimationStep

    def __init__(
        self, frame_format: FrameFormat, rx_antennas: int, noise_variance: ArrayLike | None
    ) -> None:
        super().__init__(
            "channel_estimator", [np.complex64] * rx_antennas, [np.complex64] * rx_antennas
        )
        self.format = frame_format
        self._plan, self._noise = plan_of(frame_format), noise_variance
        if noise_variance is not None:
            Noise.given(noise_variance, self._plan.bank, rx_antennas)

    def _transform(self, frame: Frame) -> ComplexArray:
        estimates = estimate_frame(self._plan, self.estimator, frame.items, self._noise)
        frame.tags[tags.ESTIMATES] = tags.from_estimates(estimates)
        return self._plan.restore(frame.items)


class _EstimateReader(PythonBlock):
    """Gives one item per frame on each output."""

    def __init__(self, name: str, shape: tuple[int, int, int], outputs: Sequence[Any]) -> None:
        super().__init__(name, [np.complex64], outputs)
        self._shape = shape

    def _items(self, estimate: ComplexArray, position: int) -> Sequence[Any]:
        raise NotImplementedError

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        first, written = self.nitems_read(0), 0
        last = first + len(inputs[0])
        for tag in self.get_tags_in_range(0, first, last, pmt.intern(tags.ESTIMATES)):
            if written == len(outputs[0]):
                last = tag.offset
                break
            try:
                items = self._items(
                    tags.to_estimates(tag.value, self._shape)[0].response, tag.offset
                )
            except ValueError as error:
                self._warn(str(error))
                continue
            for port, item in zip(outputs, items, strict=True):
                # The next slot too: GNU Radio 3.10.5's vector sink draws that one by mistake.
                port[written : written + 2] = item
            written += 1
        self.consume_each(last - first)
        return written


class _EstimatePorts(_EstimateReader):
    def __init__(self, shape: tuple[int, int, int]) -> None:
        super().__init__(
            "estimate_ports", shape, [(np.complex64, shape[0])] * (shape[1] * shape[2])
        )

    def _items(self, estimate: ComplexArray, position: int) -> Sequence[Any]:
        return list(estimate.reshape(len(estimate), -1).T)


class ChannelProbe(_EstimateReader):
    """Scores the estimates on a Channel Estimator's first output against the published truth.

    Output 0 is each frame's NMSE in dB. With `response_ports`, an estimated and a true gain in dB
    follow for each link, with DC in the middle.
    """

    def __init__(
        self, frame_format: FrameFormat, rx_antennas: int = 1, *, response_ports: bool = False
    ) -> None:
        size, rx, tx = shape = response_shape(frame_format, rx_antennas)
        self._curves = 2 * rx * tx * bool(response_ports)
        super().__init__("channel_probe", shape, [np.float32] + [(np.float32, size)] * self._curves)
        self._mask = plan_of(frame_format).bank.mask[:, None, None]

    def _items(self, estimate: ComplexArray, position: int) -> Sequence[Any]:
        published = self.get_tags_in_range(0, position, position + 1, pmt.intern(tags.TRUE_TAPS))
        if not published:
            raise ValueError("no true taps came with this frame; set Publish on the Fading Channel")
        truth, estimate = (
            tags.to_true_response(published[0].value, self._shape),
            estimate * self._mask,
        )
        nmse = power(estimate - truth * self._mask).sum() / power(truth * self._mask).sum()
        curves = gain_db(np.stack([estimate, truth], axis=-1).reshape(len(truth), -1))
        return [decibels(nmse + _PLOT_FLOOR), *curves[: self._curves]]


def gain_db(responses: ComplexArray) -> RealArray:
    """[subcarrier, curve] as [curve, frequency], for plotting."""
    return np.fft.fftshift(decibels(power(responses) + _PLOT_FLOOR), axes=0).T
