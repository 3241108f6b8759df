"""The one interface of channel estimation, for our estimators and for users'."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arrays import ComplexArray, by_antenna, finite, padded
from .._channel_state.estimate import ChannelEstimate, Noise, checked_response
from .._framing.frame_format import FrameFormat, midamble_format
from .._methods import Step

Factory = TypeVar("Factory", bound=Callable[..., Any])
# Samples in which to measure the noise, if the frame's ramp leaves room for so many.
_LEAST_QUIET_SAMPLES = 64


class Estimator(Protocol):
    """All that a user's estimator needs."""

    def estimate(self, samples: ArrayLike, noise_variance: float | None = None) -> ChannelEstimate:
        """`samples` is [rx, sample], and starts with the frame."""
        ...


def fits_any_training(factory: Factory) -> Factory:
    """Declares that an estimator works on any known symbols, so the link adds its sync field.

    Without this, it needs the preamble alone, and the link subtracts the sync field for it.
    """
    factory.fits_any_training = True  # type: ignore[attr-defined]
    return factory


class EstimationStep(Step):
    """What the link, the stage blocks and the simulator call."""

    def estimate(
        self, samples: ArrayLike, noise_variance: ArrayLike | None = None
    ) -> ChannelEstimate:
        raise NotImplementedError

    def estimate_midamble(
        self, frame: ComplexArray, symbol: int, noise_variance: ArrayLike | None
    ) -> ChannelEstimate:
        """From the training that starts at `symbol` of a frame, taken for symbol 0."""
        return self.estimate(frame[:, symbol * self._bank.hop :], noise_variance)


class UsersEstimator(EstimationStep):
    """Checks what a user's estimator returns. It is told the mean of the noise."""

    def __init__(self, frame_format: FrameFormat, estimator: Estimator) -> None:
        super().__init__(frame_format)
        self._estimator = estimator

    def estimate(
        self, samples: ArrayLike, noise_variance: ArrayLike | None = None
    ) -> ChannelEstimate:
        rows = by_antenna("samples", samples)
        noise = (
            None if noise_variance is None else Noise.given(noise_variance, self._bank, len(rows))
        )
        found = self._estimator.estimate(rows, noise.mean if noise else None)
        response = checked_response(
            found, (self._bank.subcarriers, len(rows), self._plan.tx_antennas)
        )
        error_variance = float(np.mean(getattr(found, "error_variance", 0)))
        its_noise = getattr(found, "noise", None)
        if noise is None or not noise.mean or its_noise is not None:
            noise = Noise(getattr(found, "noise_variance", 0), its_noise)
        return ChannelEstimate(response, error_variance, noise.mean, noise.by_subcarrier)


class PreambleEstimator(EstimationStep):
    """Ours. It checks the samples, finds the noise, and keeps the result finite."""

    leakage = 0.0
    """The data's power on the pilots, if the kernel's error variance leaves it out."""

    def __init__(self, frame_format: FrameFormat) -> None:
        super().__init__(frame_format)
        self._least_span = self._bank.samples_for(max(self._plan.pilot_symbols) + 1)
        self.span = self._least_span
        """Samples that `_estimate` gets. Zeros stand in for missing ones beyond the least span."""

    def estimate(
        self, samples: ArrayLike, noise_variance: ArrayLike | None = None
    ) -> ChannelEstimate:
        """The channel at the preamble. `samples` is [rx, sample], and starts with the frame.

        noise_variance: one number, [subcarrier] or [subcarrier, rx]. None measures it.
        """
        rows = by_antenna("samples", samples)
        cut = self._plan.cut
        if rows.shape[1] + 2 * cut < self._least_span:
            raise ValueError(
                f"samples holds {rows.shape[1]} per antenna, but the preamble takes "
                f"{self._least_span - 2 * cut}"
            )
        head = finite(padded(rows, cut, self.span))
        if noise_variance is None:
            mean = self.noise_meter.measure(head, lambda n: finite(self._estimate(head, n)[0]))
            noise = Noise(mean, None)
        else:
            noise = Noise.given(noise_variance, self._bank, len(rows))
        response, error_variance = self._estimate(head, noise.mean)
        return ChannelEstimate(
            finite(response), float(error_variance), noise.mean, noise.by_subcarrier
        )

    def estimate_midamble(
        self, frame: ComplexArray, symbol: int, noise_variance: ArrayLike | None
    ) -> ChannelEstimate:
        estimator = self._for_midambles
        rest = padded(frame, self._plan.cut - symbol * self._bank.hop, estimator.span)
        return estimator.estimate(rest, noise_variance)

    @property
    def centre(self) -> float:
        """The sample of the frame at which its estimate holds."""
        return float(self._bank.hop * np.mean(self._plan.pilot_symbols) + len(self._bank.taps) / 2)

    def kernel(self) -> _native.ChannelEstimator | None:
        """The same estimator with no Python in it, if there is one."""
        return None

    def _estimate(self, samples: ComplexArray, noise_variance: float) -> tuple[ComplexArray, float]:
        """The response [subcarrier, rx, tx] and its error variance, from `span` samples."""
        raise NotImplementedError

    @cached_property
    def _for_midambles(self) -> "PreambleEstimator":
        if not self._plan.cut:
            return self
        assert self.recipe
        estimator: PreambleEstimator = self.recipe(midamble_format(self._format))
        return estimator

    @cached_property
    def noise_meter(self) -> _native.NoiseMeter:
        cut, hop = self._plan.cut, self._bank.hop
        quiet = min(self._plan.preamble_symbols * hop, max(hop, _LEAST_QUIET_SAMPLES))
        end = min(cut + quiet, self.span)
        training = self._plan.training[:, : end + hop // 2].tolist()
        return _native.NoiseMeter(
            subcarriers=self._bank.subcarriers, training=training, first=cut, end=end
        )
