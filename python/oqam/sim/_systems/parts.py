"""Builds the parts of a method, for frames and for the packet link alike."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._arrays import IntArray
from ..._channel_state.estimate import ChannelEstimate
from ..._equalization.equalized import Equalized
from ..._equalization.equalizer import EqualizationStep
from ..._equalization.equalizers import EQUALIZER
from ..._estimation.estimator import EstimationStep
from ..._estimation.estimators import ESTIMATOR, make_estimator
from ..._framing.frame_format import FrameFormat
from ..._framing.preambles import PREAMBLES
from ..._methods import MethodKind
from .._engine.plugins import loaded, place_of
from .._scenario.effects import idle
from .._scenario.method import Method
from .air import Air
from .options import Options

_PREAMBLE = MethodKind("preamble", "grid", PREAMBLES)
LINK_PREAMBLE, LINK_ESTIMATOR = "low-papr", "exact"


def is_links_own(method: Method) -> bool:
    """oqam stands for the packet link's preamble, and unless another is named for its estimator."""
    return isinstance(method.preamble, str) and _checks.spelling(method.preamble) == "oqam"


def preamble_of(
    method: Method, options: Options, channel_length: int
) -> tuple[Any, dict[str, Any]]:
    """The preamble, and its options. The paper designs a sparse one for the true length."""
    preamble = LINK_PREAMBLE if is_links_own(method) else loaded(method.preamble)
    if not (isinstance(preamble, str) or callable(preamble)):
        return preamble, {}
    return preamble, options.of(_PREAMBLE.factory_of(preamble), channel_length=channel_length)


def estimator_options(estimator: Any, options: Options, air: Air | None) -> dict[str, Any]:
    return with_true_channel(options.of(ESTIMATOR.factory_of(estimator)), options, air)


def with_true_channel(chosen: dict[str, Any], options: Options, air: Air | None) -> dict[str, Any]:
    """With the channel's own values for tap_powers=true and max_doppler=true."""
    if air and isinstance(chosen.get("max_doppler"), bool):
        chosen["max_doppler"] = air.paths.doppler if chosen["max_doppler"] else None
    if chosen.get("tap_powers") is False:
        del chosen["tap_powers"]
    if chosen.get("tap_powers") is True:
        if air is None:
            raise ValueError("tap_powers=true needs a known timing, and the link finds its own")
        chosen.pop("channel_length", None)
        chosen["tap_powers"] = air.paths.tap_powers
        if "first_tap" in options.known:
            options.disregard(idle(["first_tap", "channel_length"], "with tap_powers=true"))
            chosen["first_tap"] = air.paths.first_tap - air.late
    return chosen


def made_estimator(estimator: Any, frame_format: FrameFormat, chosen: dict[str, Any]) -> Any:
    made = make_estimator(estimator, frame_format, **chosen)
    is_ours = isinstance(made, EstimationStep)
    return made if is_ours else _Watched(made, frame_format.waveform.active)


def made_equalizer(equalizer: Any, frame_format: FrameFormat, options: Options) -> Any:
    made = EQUALIZER.build(equalizer, frame_format, options.of(EQUALIZER.factory_of(equalizer)))
    is_ours = isinstance(made, EqualizationStep)
    return made if is_ours else _Watched(made, frame_format.waveform.active)


class _Watched:
    """A user's estimator or equaliser. A receiver counts its NaN as 0, which would bend a curve."""

    def __init__(self, part: Any, active: IntArray) -> None:
        self._part, self._active = part, active

    def estimate(self, samples: ArrayLike, noise_variance: float | None = None) -> ChannelEstimate:
        found: ChannelEstimate = self._part.estimate(samples, noise_variance)
        response = np.asarray(getattr(found, "response", None))
        if response.ndim != 3 or len(response) <= self._active[-1]:
            raise ValueError(
                f"the estimate's response has shape {response.shape}; it must be a ChannelEstimate "
                f"whose response is [subcarrier, rx, tx] ({place_of(self._part.estimate)})"
            )
        self._check("the estimate's response", response, self._part.estimate)
        for name in ("error_variance", "noise_variance"):
            if np.isnan(getattr(found, name, 0)).any():
                raise ValueError(f"the estimate's {name} is NaN ({place_of(self._part.estimate)})")
        return found

    def equalize(self, samples: ArrayLike, estimate: ChannelEstimate) -> Equalized:
        result: Equalized = self._part.equalize(samples, estimate)
        by_subcarrier = np.asarray(getattr(result, "grid", None)).T
        if by_subcarrier.ndim != 3 or len(by_subcarrier) <= self._active[-1]:
            raise ValueError(
                f"the equalizer's grid has shape {by_subcarrier.T.shape}; it must be an Equalized "
                f"whose grid is [tx, symbol, subcarrier] ({place_of(self._part.equalize)})"
            )
        self._check("the equalizer's grid", by_subcarrier, self._part.equalize)
        return result

    def _check(self, name: str, by_subcarrier: Any, function: Any) -> None:
        is_finite = np.isfinite(by_subcarrier[self._active]).all(axis=(1, 2))
        if not is_finite.all():
            raise ValueError(
                f"{name} is NaN or infinite on {np.count_nonzero(~is_finite)} active "
                f"subcarrier(s), first on {self._active[is_finite.argmin()]} ({place_of(function)})"
            )
