"""Blocks that read the estimates in a stream's tags, and give one item for each frame."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from ... import _checks
from ..._arrays import Array, ComplexArray, RealArray, decibels, power
from ..._framing.frame_format import FrameFormat, plan_of
from ..._waveform.filter_bank import FilterBank
from .. import tags
from ..base import PythonBlock

_PLOT_FLOOR = 1e-12
_MOST_FRAMES_AVERAGED = 100_000


def response_shape(frame_format: FrameFormat, rx_antennas: int) -> tuple[int, int, int]:
    _checks.instance("frame_format", frame_format, FrameFormat)
    rx_antennas = _checks.antennas("rx_antennas", rx_antennas)
    return frame_format.waveform.subcarriers, rx_antennas, frame_format.tx_antennas


def checked_average(average: int) -> int:
    return _checks.integer("average", average, 1, _MOST_FRAMES_AVERAGED)


def gain_db(responses: ComplexArray, bank: FilterBank) -> RealArray:
    """[subcarrier, curve] as [curve, frequency] in dB, for plotting.

    Unused subcarriers have no estimate. The trace ends at the band's edges, and bridges gaps in it.
    """
    gains = decibels(power(responses[bank.frequencies]) + _PLOT_FLOOR)
    everywhere = np.arange(-bank.hop, bank.hop)
    floor = float(decibels(_PLOT_FLOOR))
    return np.array([np.interp(everywhere, bank.frequencies, row, floor, floor) for row in gains.T])


class _EstimateReader(PythonBlock):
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


class EstimatePorts(_EstimateReader):
    def __init__(self, shape: tuple[int, int, int]) -> None:
        super().__init__(
            "estimate_ports", shape, [(np.complex64, shape[0])] * (shape[1] * shape[2])
        )

    def _items(self, estimate: ComplexArray, position: int) -> Sequence[Any]:
        return list(estimate.reshape(len(estimate), -1).T)


class ChannelProbe(_EstimateReader):
    """Scores the estimates on a Channel Estimator's first output against the published truth.

    Output 0 is the NMSE in dB, as `gr_oqam nmse --power data` counts it: for each frame, the mean
    over the last `average`. With `response_ports`, an estimated and a true gain in dB follow for
    each link, with DC in the middle.
    """

    def __init__(
        self,
        frame_format: FrameFormat,
        rx_antennas: int = 1,
        *,
        response_ports: bool = False,
        average: int = 1,
    ) -> None:
        size, rx, tx = shape = response_shape(frame_format, rx_antennas)
        self._scores: deque[float] = deque(maxlen=checked_average(average))
        self._curves = 2 * rx * tx * bool(response_ports)
        super().__init__("channel_probe", shape, [np.float32] + [(np.float32, size)] * self._curves)
        self._bank = plan_of(frame_format).bank

    def _items(self, estimate: ComplexArray, position: int) -> Sequence[Any]:
        published = self.get_tags_in_range(0, position, position + 1, pmt.intern(tags.TRUE_TAPS))
        if not published:
            raise ValueError(
                "no true taps came with this frame. It needs a Fading Channel that publishes them, "
                "and no radio or Synchronizer after that."
            )
        truth = tags.to_true_response(published[0].value, self._shape)
        active = self._bank.active
        self._scores.append(
            float(power(estimate - truth)[active].sum() / power(truth[active]).sum())
        )
        nmse_db = decibels(sum(self._scores) / len(self._scores) + _PLOT_FLOOR)
        if not self._curves:
            return [nmse_db]
        estimated = gain_db(estimate.reshape(len(truth), -1), self._bank)
        true = np.fft.fftshift(decibels(power(truth) + _PLOT_FLOOR), 0).reshape(len(truth), -1).T
        return [nmse_db, *(curve for pair in zip(estimated, true, strict=True) for curve in pair)]
