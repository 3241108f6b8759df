"""Channel estimation as a stage. The estimate travels on as a tag."""

import threading
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from ..._arrays import ComplexArray, finite
from ..._channel_state.estimate import MovingEstimate, Noise
from ..._equalization.deciding import for_modulation
from ..._estimation.estimator import EstimationStep, PreambleEstimator
from ..._estimation.estimators import estimation_step, with_channel_length
from ..._framing.frame_format import FrameFormat, plan_of
from ..._framing.precoding.pilot_pattern import ScatteredPilots
from ..._stages.alignment import AlignmentMeter
from ..._stages.demodulation import estimate_frame
from .. import native, tags
from ..base import CompositeBlock, port_signature
from ..frames import Frame, FrameBlock
from ..measuring.probe import EstimatePorts, response_shape
from ..stamps import FormatCheck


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
        self._format, self._tagger = frame_format, _EstimateTagger(frame_format, rx)
        self.set_estimator(estimator, **options)
        self.set_noise_variance(noise_variance)
        samples = [gr.sizeof_gr_complex] * rx
        responses = [gr.sizeof_gr_complex * size] * (rx * tx * bool(estimate_ports))
        super().__init__(
            "oqam_channel_estimator", port_signature(samples), port_signature(samples + responses)
        )
        self._connect_ports(rx, self, self._tagger, self)
        if estimate_ports:
            reader = EstimatePorts((size, rx, tx))
            self.connect(self._tagger, reader)
            for link in range(rx * tx):
                self.connect((reader, link), (self, rx + link))

    def set_estimator(self, estimator: Any, **options: Any) -> None:
        step = stage_estimator(self._format, estimator, **options)
        has_pilots = isinstance(plan_of(self._format).precoder, ScatteredPilots)
        if has_pilots and isinstance(step, PreambleEstimator):
            gr.logger("oqam_channel_estimator").warn(
                "this estimator reads only the preamble; choose mmse-2d to use the scattered pilots"
            )
        # An object that was given ready may be in use elsewhere, which only the GIL makes safe.
        self._tagger.set_estimator(step, is_ours_alone=step is not estimator)

    def set_noise_variance(self, noise_variance: ArrayLike | None) -> None:
        self._tagger.set_noise(noise_variance)


class EstimatorBlock(FrameBlock):
    """Passes samples on, and warns if its first frames do not start where their tags say."""

    def __init__(
        self, name: str, rx_antennas: int, check: FormatCheck, alignment: AlignmentMeter
    ) -> None:
        ports = [np.complex64] * rx_antennas
        super().__init__(name, ports, ports, check)
        self._alignment: AlignmentMeter | None = alignment

    def _check_alignment(self, frame: Frame) -> None:
        if self._alignment:
            self._alignment.add(finite(frame.items))
            if self._alignment.has_enough:
                self._judge_alignment()

    def _stop(self, has_ended: bool) -> None:
        self._judge_alignment()

    def _judge_alignment(self) -> None:
        meter, self._alignment = self._alignment, None
        if complaint := meter and meter.complaint():
            self._warn(complaint)


class _EstimateTagger(EstimatorBlock):
    """Its first frames go through Python, to be checked. C++ takes the rest, if it can."""

    def __init__(self, frame_format: FrameFormat, rx_antennas: int) -> None:
        self._plan, self._antennas = plan_of(frame_format), rx_antennas
        check, alignment = FormatCheck.of_received(frame_format), AlignmentMeter.of(self._plan)
        super().__init__("channel_estimator", rx_antennas, check, alignment)
        self._noise: ArrayLike | None = None
        self._choosing = threading.Lock()

    def set_estimator(self, estimator: EstimationStep, is_ours_alone: bool) -> None:
        self._estimator, self._may_leave_python = estimator, is_ours_alone
        self._choose_stage()

    def set_noise(self, noise_variance: ArrayLike | None) -> None:
        if noise_variance is not None:
            Noise.given(noise_variance, self._plan.bank, self._antennas)
        self._noise = noise_variance
        self._choose_stage()

    def _choose_stage(self) -> None:
        with self._choosing:
            self._set_native_stage(None if self._alignment else self._native_stage())

    def _native_stage(self) -> native.EstimatingStage | None:
        estimator, noise, plan = self._estimator, self._noise, self._plan
        if not (self._may_leave_python and isinstance(estimator, PreambleEstimator)):
            return None
        if not plan.is_plain or plan.cut or (noise is not None and np.ndim(noise)):
            return None
        kernel = estimator.kernel()
        if kernel is None:
            return None
        return native.EstimatingStage(
            estimator=kernel,
            meter=estimator.noise_meter,
            noise_variance=None if noise is None else float(np.asarray(noise)),
            active=plan.bank.active,
            least_samples=plan.bank.samples_for(plan.preamble_symbols),
            leakage=estimator.leakage,
            rx_antennas=self._antennas,
        )

    def _transform(self, frame: Frame) -> ComplexArray:
        self._check_alignment(frame)
        estimator = for_modulation(self._estimator, tags.modulation_in(frame.tags))
        estimates = estimate_frame(self._plan, estimator, frame.items, self._noise)
        frame.tags[tags.ESTIMATES] = tags.from_estimates(estimates)
        frame.tags.pop(tags.MOVING_ESTIMATE, None)
        if isinstance(estimates[0], MovingEstimate):
            frame.tags[tags.MOVING_ESTIMATE] = tags.from_moving(estimates[0])
        return self._plan.restore(frame.items)

    def _judge_alignment(self) -> None:
        super()._judge_alignment()
        self._choose_stage()
