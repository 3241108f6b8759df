"""What every channel estimator returns, and what ours have in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, by_antenna, padded, power
from .._framing.frame_format import FrameFormat
from .._waveform.waveform import Waveform


@dataclass(frozen=True, eq=False)
class ChannelEstimate:
    response: Array
    """[subcarrier, rx, tx]"""
    error_variance: float = 0.0
    """The expected squared error of one entry, averaged over the active subcarriers."""
    noise_variance: float = 0.0
    """Per sample: the value that was given, or else its estimate."""


class Estimator(Protocol):
    def estimate(self, samples: ArrayLike, noise_variance: float | None = None) -> ChannelEstimate:
        """`samples` is [rx, sample], and starts with the frame."""
        ...


class PreambleEstimator:
    """Checks the samples, finds the noise, and keeps the result finite."""

    _options: Mapping[str, Any]

    def __new__(cls, *arguments: Any, **options: Any) -> "PreambleEstimator":
        estimator = super().__new__(cls)
        estimator._options = options
        return estimator

    def __init__(self, frame_format: FrameFormat) -> None:
        self._format = frame_format
        self._waveform = frame_format.waveform
        self._least_span = self._waveform._samples_for(max(frame_format.pilot_symbols) + 1)
        self._span = self._least_span
        """Samples that `_estimate` gets. Zeros stand in for missing ones beyond the least span."""

    def estimate(self, samples: ArrayLike, noise_variance: float | None = None) -> ChannelEstimate:
        """The channel at the preamble. `samples` is [rx, sample], and starts with the frame."""
        rows = by_antenna("samples", samples)
        cut = self._format._cut
        if rows.shape[1] + 2 * cut < self._least_span:
            raise ValueError(
                f"samples holds {rows.shape[1]} per antenna, but the preamble takes "
                f"{self._least_span - 2 * cut}"
            )
        head = finite(padded(rows, cut, self._span))
        if noise_variance is None:
            noise_variance = self._measure_noise(head)
        else:
            noise_variance = _checks.number("noise_variance", noise_variance, 0, 1e36)
        response, error_variance = self._estimate(head, noise_variance)
        return ChannelEstimate(finite(response), float(error_variance), noise_variance)

    def _estimate(self, samples: Array, noise_variance: float) -> tuple[Array, float]:
        raise NotImplementedError

    def _kernel(self) -> Any:
        """The same estimator with no Python in it, if it is linear."""
        return None

    @cached_property
    def _for_midambles(self) -> "PreambleEstimator":
        """The same method, for training that is not cut."""
        return (
            type(self)(self._format._midamble_format, **self._options)
            if self._format._cut
            else self
        )

    def _measure_noise(self, samples: Array) -> float:
        """From the foot of the frame's ramp, less the little that the preamble puts there."""
        cut, hop = self._format._cut, self._waveform._hop
        before_data = self._format.preamble_grid.shape[1] * hop
        end = min(cut + min(before_data, max(hop, 64)), samples.shape[1])
        response, _ = self._estimate(samples, float(np.mean(power(samples[:, cut:end]))))
        sent = self._format._training[:, : end + hop // 2]
        residual = samples[:, :end] - through(self._waveform, finite(response), sent, end)
        return float(np.mean(power(residual[:, cut:])))


def finite(values: Array) -> Array:
    """As complex64, with 0 in place of NaN, infinity and values whose squares would overflow."""
    if values.dtype == np.complex64 and np.vdot(values, values).real < 1e30:
        return values
    with np.errstate(invalid="ignore", over="ignore"):
        result = np.ascontiguousarray(values, np.complex64)
        usable = np.abs(result.view(np.float32)) < 1e15
    return np.where(usable, result.view(np.float32), np.float32(0)).view(np.complex64)


def fine_response(response: Array, size: int) -> Array:
    """A response on `size` >= M frequencies. Delays are taken to lie from -M/4 to 3M/4."""
    subcarriers = len(response)
    taps = np.zeros((size, *response.shape[1:]), complex)
    delays = np.arange(subcarriers) - subcarriers // 4
    taps[delays] = np.fft.ifft(response, axis=0)[delays]
    return np.fft.fft(taps, axis=0)


def through(waveform: Waveform, response: Array, sent: Array, length: int) -> Array:
    """The first `length` samples [rx, sample] that `sent` [tx, sample] gives over this channel."""
    size = 1 << (max(length, sent.shape[1]) + waveform.subcarriers - 1).bit_length()
    spectrum = np.einsum("krt,tk->rk", fine_response(response, size), np.fft.fft(sent, size))
    return np.asarray(np.fft.ifft(spectrum)[:, :length])


def interpolate(waveform: Waveform, known: Array, values: Array) -> Array:
    """values[subcarrier, ...], linear between the `known` subcarriers and around the circle."""
    size = waveform.subcarriers
    anchors = np.r_[known[-1] - size, known, known[0] + size]
    upper = np.searchsorted(anchors, np.arange(size), side="right")
    left, right = anchors[upper - 1], anchors[upper]
    share = ((np.arange(size) - left) / (right - left)).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray((1 - share) * values[left % size] + share * values[right % size])


def checked_response(estimate: Any, shape: tuple[int, ...]) -> Array:
    """The response of an estimate that may come from a user's estimator."""
    response = np.asarray(getattr(estimate, "response", None))
    if response.shape != shape:
        raise ValueError(
            f"the estimate's response has shape {response.shape}; it must be a ChannelEstimate "
            f"whose response is [subcarrier, rx, tx] = {shape}"
        )
    return finite(response)
