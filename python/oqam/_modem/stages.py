"""Fits any estimator and equaliser into the C++ receiver."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import _checks, _native
from .._arrays import Array, power
from .._receiver import methods
from .._receiver.equalizers import make_equalizer
from .._receiver.equalizers.one_tap import OneTapEqualizer
from .._receiver.estimate import (
    ChannelEstimate,
    PreambleEstimator,
    checked_response,
    finite,
    through,
)
from .._receiver.estimators import ESTIMATORS, make_estimator
from .air_format import AirFormat

# These read the preamble's real part, which the sync field would disturb.
_NEED_THE_PREAMBLE_ALONE = ("pop", "hu", "du")


def estimator_kernel(
    air: AirFormat, estimator: Any, options: Mapping[str, Any]
) -> tuple[Any, float]:
    """The estimator for C++, and the sample of the frame at which its estimate holds."""
    name = air.format._preamble.estimator if estimator is None else estimator
    pilot_centre = (
        air.waveform._hop * np.mean(air.training.pilot_symbols) + len(air.waveform.taps) / 2
    )
    if isinstance(name, str):
        name = _checks.choice("estimator", name, ESTIMATORS)
        if name not in _NEED_THE_PREAMBLE_ALONE:
            built = make_estimator(name, air.training, **_with_link_defaults(air, name, options))
            assert isinstance(built, PreambleEstimator)
            return built._kernel() or _calling(air, built._span, built.estimate), (
                _energy_centre(air) if name == "exact" else float(pilot_centre)
            )
    return _behind_the_sync_field(air, make_estimator(name, air.format, **options)), float(
        pilot_centre
    )


def _with_link_defaults(air: AirFormat, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Timing puts delay 0 in the middle of the echoes, so the window of taps starts before it."""
    if options.get("feedback"):
        raise _checks.refuse(
            "feedback", options["feedback"], "None: the link's tracker feeds decisions back"
        )
    size = air.waveform.subcarriers
    usual = air.format._options.get("channel_length") or max(4, min(3 * size // 16, 384))
    length = _checks.integer("channel_length", options.get("channel_length") or usual, 1, size)
    defaults = {"channel_length": length, "first_tap": -(length // 3), "margin": 0}
    return {**methods.accepted("estimator", "estimate", name, ESTIMATORS, defaults), **options}


def _energy_centre(air: AirFormat) -> float:
    energy = power(air.training._training).sum(axis=0)
    return float(np.average(np.arange(len(energy)), weights=energy))


def _calling(air: AirFormat, span: int, estimate: Callable[[Array, float], ChannelEstimate]) -> Any:
    size, antennas = air.waveform.subcarriers, air.format.tx_antennas

    def run(samples: Array, noise_variance: float) -> tuple[Array, float]:
        found = estimate(samples, noise_variance)
        response = checked_response(found, (size, len(samples), antennas))
        return response.transpose(1, 2, 0), float(np.mean(found.error_variance))

    return _native.PythonEstimator(size, antennas, span, run)


def _behind_the_sync_field(air: AirFormat, estimator: Any) -> Any:
    """Shows an estimator the frame that it was made for: the preamble first, and no precursors."""
    waveform = air.waveform
    helper = make_estimator("exact", air.training, **_with_link_defaults(air, "exact", {}))
    sync = waveform.synthesize(air.sync_grid)
    span = air.training._training.shape[1] + len(waveform.taps)
    frequencies = np.fft.fftfreq(waveform.subcarriers, 1.0)[:, None, None]
    taper = waveform._mask()[:, None, None] * np.cos(np.pi * frequencies) ** 2

    def estimate(samples: Array, noise_variance: float) -> ChannelEstimate:
        rough = helper.estimate(samples, noise_variance).response
        profile = power(np.fft.ifft(rough * taper, axis=0)).sum(axis=(1, 2))
        early = profile[: -waveform.subcarriers // 8 - 1 : -1] > 0.01 * profile.max()
        lead = int(np.max(np.flatnonzero(early) + 1, initial=0))
        alone = samples - through(waveform, rough, sync, span)
        start = air.sync_symbols * waveform._hop - lead
        found = estimator.estimate(finite(alone[:, start:]), noise_variance)
        response = checked_response(found, rough.shape) * np.exp(2j * np.pi * frequencies * lead)
        return ChannelEstimate(response, found.error_variance)

    return _calling(air, span, estimate)


def equalizer_kernel(air: AirFormat, equalizer: Any) -> tuple[Any, Any]:
    """The one-tap rule, and a callback if the equaliser needs the frame's samples."""
    built = make_equalizer(equalizer, air.format)
    if isinstance(built, OneTapEqualizer):
        zero_forcing = built._rule == _native.OneTapRule.zero_forcing
        return built._rule if zero_forcing else _native.OneTapRule.mmse, None
    waveform, antennas = air.waveform, air.format.tx_antennas

    def run(
        samples: Array, links: Array, error_variance: float, noise_variance: float
    ) -> tuple[Array, Array]:
        response = links.T.reshape(waveform.subcarriers, len(samples), antennas)
        result = built.equalize(samples, ChannelEstimate(response, error_variance, noise_variance))
        shape = (antennas, waveform._symbols_in(samples.shape[1]), waveform.subcarriers)
        if np.shape(result.grid) != shape:
            raise ValueError(f"the equalizer's grid has shape {np.shape(result.grid)}, not {shape}")
        variance = np.broadcast_to(result.variance, shape)[:, -1]
        return finite(result.grid), np.nan_to_num(1 / np.maximum(variance, 1e-9))

    return _native.OneTapRule.zero_forcing, run
