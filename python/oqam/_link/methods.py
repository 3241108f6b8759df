"""Fits any estimator and equaliser into the C++ receiver."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import _checks, _native
from .._arrays import ComplexArray, RealArray, finite, power
from .._channel_state.estimate import channel_state, estimate_from
from .._channel_state.responses import through
from .._equalization.burst import Burst
from .._equalization.equalizers import equalization_step
from .._estimation.estimator import EstimationStep, PreambleEstimator
from .._estimation.estimators import ESTIMATOR, chosen_estimator, estimation_step
from .._framing.preamble import ShiftedPreamble
from .air_format import AirFormat

# A path this much weaker than the strongest still counts as the first.
_PRECURSOR_LEVEL = 0.01
_LEAST_VARIANCE = 1e-9
_FEWEST_TAPS, _MOST_TAPS = 9, 384


def link_estimators(
    versions: Sequence[AirFormat], estimator: Any, options: Mapping[str, Any]
) -> list[PreambleEstimator]:
    """One user's estimator for each frame version, on samples that start with the sync field."""
    frame_format = versions[0].format
    estimator = chosen_estimator(estimator, frame_format)
    if not _fits_any_training(estimator):
        step = estimation_step(estimator, frame_format, options)
        if not (step.recipe and _fits_any_training(step.recipe.func)):
            return [_AfterSyncField(air, step) for air in versions]
        estimator, options = step.recipe.func, step.recipe.keywords
    return [_for_whole_training(air, estimator, options) for air in versions]


def _fits_any_training(estimator: Any) -> bool:
    return getattr(ESTIMATOR.factory_of(estimator), "fits_any_training", False)


def _for_whole_training(
    air: AirFormat, estimator: Any, options: Mapping[str, Any]
) -> PreambleEstimator:
    if options.get("feedback"):
        raise _checks.refuse(
            "feedback", options["feedback"], "None: the link's tracker feeds decisions back"
        )
    window = ESTIMATOR.accepted(estimator, _tap_window(air, options.get("channel_length")))
    made: PreambleEstimator = ESTIMATOR.build(estimator, air.training_format, {**window, **options})
    return made


def estimator_design(
    air: AirFormat, estimator: PreambleEstimator, is_real_time: bool
) -> _native.TimedEstimator:
    """Its kernel, or else a call back into Python.

    A kernel is designed for each SNR when it first meets it. A radio would overflow meanwhile, so
    in real time all of that is done now.
    """
    size, tx_antennas = air.bank.subcarriers, air.plan.tx_antennas

    def estimate(samples: ComplexArray, noise: RealArray) -> _native.ChannelState:
        return channel_state(estimator.estimate(samples, noise), (size, len(samples), tx_antennas))

    kernel = estimator.kernel() or _native.PythonEstimator(
        subcarriers=size, tx_antennas=tx_antennas, span=estimator.span, function=estimate
    )
    if is_real_time:
        kernel.prepare()
    return _native.TimedEstimator(estimator=kernel, centre=estimator.centre)


def equalizer_design(air: AirFormat, method: Any) -> _native.EqualizerDesign:
    """Its one-tap rule, or else a call back into Python."""
    equalizer = equalization_step(method, air.format, {})
    if equalizer.one_tap_rule is not None:
        return _native.EqualizerDesign(rule=equalizer.one_tap_rule)

    def equalize(
        samples: ComplexArray, state: _native.ChannelState
    ) -> tuple[ComplexArray, RealArray]:
        burst = Burst(air.bank, samples)
        result = equalizer.detect(burst, range(burst.symbols), estimate_from(state, air.bank))
        precision = np.nan_to_num(1 / np.maximum(result.variance, _LEAST_VARIANCE))
        return finite(result.grid), np.broadcast_to(precision, result.grid.shape)

    return _native.EqualizerDesign(
        of_samples=equalize, needs_frame_start=equalizer.needs_frame_start
    )


def _tap_window(air: AirFormat, channel_length: int | None) -> dict[str, int]:
    """Timing puts delay 0 in the middle of the echoes, so the window of taps starts before it."""
    size = air.bank.subcarriers
    # With few subcarriers the timing is coarse, and the window must allow for that.
    fewest = min(_FEWEST_TAPS, 3 * size // 5)
    usual, designed = max(fewest, min(3 * size // 16, _MOST_TAPS)), air.plan.designed_taps
    if isinstance(air.plan.preamble, ShiftedPreamble):
        usual = min(max(usual, designed or 0), air.plan.preamble.resolved_taps)
    elif designed:
        usual = designed
    length = _checks.integer("channel_length", channel_length or usual, 1, size)
    return {"channel_length": length, "first_tap": -(length // 3), "margin": 0}


class _AfterSyncField(PreambleEstimator):
    """Shows an estimator the frame that it was made for: the preamble first, and no precursors.

    A rough estimate from the whole training serves to subtract the sync field, and to find the
    first path.
    """

    def __init__(self, air: AirFormat, inner: EstimationStep) -> None:
        super().__init__(air.training_format)
        self._inner = inner
        self._rough = _for_whole_training(air, "exact", {})
        self._sync = air.bank.synthesize(air.sync_grid)
        self._preamble_start = air.sync_symbols * air.bank.hop
        self._frequencies = np.fft.fftfreq(air.bank.subcarriers, 1.0)[:, None, None]
        self.span = air.training_plan.training.shape[1] + len(air.bank.taps)

    def _estimate(self, samples: ComplexArray, noise_variance: float) -> tuple[ComplexArray, float]:
        rough = self._rough.estimate(samples, noise_variance).response
        without_sync = samples - through(rough, self._sync, self.span)
        lead = self._lead_of_first_path(rough)
        found = self._inner.estimate(
            finite(without_sync[:, self._preamble_start - lead :]), noise_variance
        )
        return found.response * np.exp(2j * np.pi * self._frequencies * lead), found.error_variance

    def _lead_of_first_path(self, response: ComplexArray) -> int:
        """How many samples before delay 0 it comes, up to M/8."""
        # Without the taper, the band's edges would ring and look like paths.
        taper = self._bank.mask[:, None, None] * np.cos(np.pi * self._frequencies) ** 2
        profile = power(np.fft.ifft(response * taper, axis=0)).sum(axis=(1, 2))
        leads = np.arange(1, -(-self._bank.subcarriers // 8) + 1)
        return int(leads[profile[-leads] > _PRECURSOR_LEVEL * profile.max()].max(initial=0))
