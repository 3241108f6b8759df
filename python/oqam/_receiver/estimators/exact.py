"""The impulse response by generalised least squares, with no flat-subchannel assumption."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ... import _checks, _native
from ..._arrays import Array, power
from ..._framing.frame_format import FrameFormat
from ..._framing.layout import Layout
from ..._framing.modulation import MODULATIONS, modulation_name
from ..equalizers.multi_tap import MultiTapEqualizer
from ..estimate import ChannelEstimate, Estimator, PreambleEstimator, through
from .signal_model import SignalModel
from .tap_fit import LmmseEstimator
from .tap_search import TapSearch
from .tap_window import NOISE_LEVELS, TapWindow, expected_power

_USUAL_MARGIN = 24
_FEEDBACK_ROUNDS = 2
# With no channel_length, the prior expects the channel's power in this many taps.
_SPARSE_PATHS = 4


def make_exact(
    frame_format: FrameFormat,
    *,
    channel_length: int | None = None,
    first_tap: int = 0,
    margin: int | None = None,
    feedback: str | None = None,
) -> Estimator:
    """The `exact` estimator.

    channel_length, first_tap: the taps that are always fitted. With no length it searches a
        quarter of M (at least 128 taps, at most M/2), and keeps those that stand out.
    margin: taps on each side that join in if they stand out, for timing errors and fractional
        delays. With 0 and a channel_length, the estimator is linear.
    feedback: the data's modulation. It then decides the data and subtracts it.
    """
    if channel_length is None:
        # A sparse preamble is made for so many taps. A wider search would find their aliases.
        channel_length = frame_format._options.get("channel_length")
    if frame_format._carrying:
        if feedback:
            raise _checks.refuse("feedback", feedback, "None for a preamble that carries data")
        # Its data cancels at the pilots and nowhere else, so they are all there is to fit.
        return LmmseEstimator(frame_format, channel_length=channel_length, first_tap=first_tap)
    return ExactEstimator(frame_format, channel_length, first_tap, margin, feedback)


class ExactEstimator(PreambleEstimator):
    def __init__(
        self,
        frame_format: FrameFormat,
        channel_length: int | None,
        first_tap: int,
        margin: int | None,
        feedback: str | None,
        after_data: bool = False,
    ) -> None:
        super().__init__(frame_format)
        self._arguments = channel_length, first_tap, margin
        size = self._waveform.subcarriers
        searched = max(size // 4, min(size // 2, 128))
        given = TapWindow.checked(
            frame_format, first_tap, searched if channel_length is None else channel_length
        )
        room = (size - given.length) // 2
        margin = (
            min(_USUAL_MARGIN, size // 8, room)
            if margin is None
            else _checks.integer("margin", margin, 0, room)
        )
        self._window = replace(given, first=given.first - margin, length=given.length + 2 * margin)
        in_core = np.isin(self._window.delays, given.delays) & (channel_length is not None)
        self._core = np.tile(in_core, given.antennas)
        self._prior_taps = _SPARSE_PATHS if channel_length is None else given.length
        spread = range(given.first, given.first + given.length)
        self._model = SignalModel(frame_format, self._window, spread, after_data)
        self._training_power = expected_power(frame_format, self._model.span)
        self._in_band = self._window.mean_over(self._waveform._mask())
        self._designs: dict[tuple[float, float], tuple[Array, TapSearch]] = {}
        self._span = self._model.span
        self._feedback = None
        if feedback is not None:
            self._feedback = MODULATIONS[modulation_name(feedback, "feedback")]
            self._equalizer = MultiTapEqualizer(frame_format)
            self._span += len(self._waveform.taps)

    def _design(self, noise_to_data: float, noise_to_channel: float) -> tuple[Array, TapSearch]:
        key = _nearest_level(noise_to_data), _nearest_level(noise_to_channel)
        if key not in self._designs:
            weights = self._model.weights(key[0])
            gram = self._model.gram(weights)
            # The floor covers the rounding of samples and weights to single precision.
            loading = key[1] * self._prior_taps + 1e-9 * np.abs(gram.diagonal()).max()
            self._designs[key] = weights, TapSearch(gram, self._core, loading, self._in_band)
        return self._designs[key]

    def _estimate(self, samples: Array, noise_variance: float) -> tuple[Array, float]:
        head = samples[:, : self._model.span]
        received_power = float(power(head).mean(dtype=float))
        gain = (
            max(received_power - noise_variance, 0.01 * noise_variance, 1e-36)
            / self._training_power
        )
        ratio = max(noise_variance / gain, NOISE_LEVELS[-1] / 4)
        response, error_variance = self._fit(head, ratio * gain, ratio, ratio)
        for _ in range(_FEEDBACK_ROUNDS if self._feedback else 0):
            estimate = ChannelEstimate(response, error_variance, ratio * gain)
            data, doubt = self._decided_data(samples, estimate)
            left = doubt / gain + error_variance / gain
            response, error_variance = self._fit(head - data, ratio * gain, ratio / left, ratio)
        return response, error_variance

    def _fit(
        self, head: Array, noise_variance: float, noise_to_data: float, noise_to_channel: float
    ) -> tuple[Array, float]:
        weights, search = self._design(noise_to_data, noise_to_channel)
        projections = self._model.correlator.correlate(head, weights)
        taps, error_variance = search.solve(projections.T, noise_variance)
        window = self._window
        impulse = np.zeros((window.subcarriers, len(head), window.antennas), complex)
        impulse[window.delays % window.subcarriers] = taps.reshape(
            window.antennas, window.length, -1
        ).transpose(1, 2, 0)
        return np.fft.fft(impulse, axis=0), error_variance

    def _decided_data(self, samples: Array, estimate: ChannelEstimate) -> tuple[Array, float]:
        """The data's expected share of the head, and the received power of what is in doubt."""
        assert self._feedback is not None
        equalized = self._equalizer._equalize(samples, estimate)
        cells = equalized.grid.real.copy()
        symbols = cells.shape[1]
        layout = Layout(self._format, symbols)
        layout.remove_training(cells)
        variance = np.broadcast_to(equalized.variance, cells.shape)
        mean, doubt = self._feedback.posterior(cells, variance)
        is_data = (
            np.isin(np.arange(symbols), np.r_[tuple(layout.data_runs())])[:, None]
            & self._waveform._mask()
        )
        # Past the end of a short frame there is nothing to decide, though the levels say ±1.
        is_data &= (np.minimum(cells**2, 1).mean(axis=(0, 2), where=self._waveform._mask()) > 0.3)[
            :, None
        ]
        sent = self._waveform.synthesize(mean * is_data)
        gains = power(estimate.response).mean(axis=1).T[:, None, :]
        left = float(np.sum(doubt * gains * is_data) / max(1, is_data.sum() * len(cells)))
        return through(self._waveform, estimate.response, sent, self._model.span), left + 1e-30

    def _kernel(self) -> Any:
        if self._feedback or not self._core.all():
            return None
        levels = []
        for ratio in NOISE_LEVELS:
            weights, search = self._design(ratio, ratio)
            levels.append(
                _native.TapLevel(ratio, weights, search.core_solver, search.core_noise_gain)
            )
        return _native.TapEstimator(self._model.correlator, levels, self._training_power)

    @cached_property
    def _for_midambles(self) -> PreambleEstimator:
        return ExactEstimator(
            self._format._midamble_format, *self._arguments, None, after_data=True
        )


def _nearest_level(ratio: float) -> float:
    return float(NOISE_LEVELS[np.abs(np.log(NOISE_LEVELS / ratio)).argmin()])
