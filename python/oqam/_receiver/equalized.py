"""What every equaliser returns, and what ours have in common."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, by_antenna, power
from .._framing.frame_format import FrameFormat
from .estimate import ChannelEstimate, checked_response, finite, interpolate


@dataclass(frozen=True, eq=False)
class Equalized:
    grid: Array
    """[tx, symbol, subcarrier], complex. Its real part is the data."""
    variance: Array
    """Of that real part, in a shape that broadcasts to the grid. Infinite on a dead subcarrier."""


class Equalizer(Protocol):
    def equalize(self, samples: ArrayLike, estimate: ChannelEstimate) -> Equalized:
        """Every whole symbol of `samples` [rx, sample]."""
        ...


class FrameEqualizer:
    """Checks the samples and the estimate."""

    def __init__(self, frame_format: FrameFormat) -> None:
        self._format = frame_format
        self._waveform = frame_format.waveform

    def equalize(self, samples: ArrayLike, estimate: ChannelEstimate) -> Equalized:
        """Every whole symbol of `samples` [rx, sample], preamble included."""
        return self._equalize(
            self._format._restore(finite(by_antenna("samples", samples))), estimate
        )

    def _equalize(self, samples: Array, estimate: ChannelEstimate) -> Equalized:
        raise NotImplementedError

    def _channel(self, estimate: ChannelEstimate, rx_antennas: int) -> tuple[Array, float]:
        """The response, and a noise variance that includes the effect of its error."""
        tx_antennas = self._format.tx_antennas
        check_separable(tx_antennas, rx_antennas)
        response = checked_response(
            estimate, (self._waveform.subcarriers, rx_antennas, tx_antennas)
        )
        noise = estimate.noise_variance + 2 * tx_antennas * float(np.mean(estimate.error_variance))
        return response, max(noise, 1e-9 * float(power(response).mean()), 1e-30)

    def _bridged(self, response: Array) -> Array:
        """The response with no step at the band's edges, which would ring when interpolated."""
        if response[~self._waveform._mask()].any():
            return response
        return interpolate(self._waveform, self._waveform.active, response)


def check_separable(tx_antennas: int, rx_antennas: int) -> None:
    if rx_antennas < tx_antennas:
        raise ValueError(
            f"rx_antennas={rx_antennas}: {tx_antennas} streams of data need at least "
            f"{tx_antennas} receive antennas"
        )


def unbiased(grid: Array, gain: Array, error: Array) -> Equalized:
    """From a filter's output, its gain [tx, subcarrier], and the variance of all the rest."""
    alive = gain > 1e-9
    scale = np.where(alive, 1 / np.where(alive, gain, 1), 0)
    variance = np.where(alive, np.maximum(error, 1e-12) * scale**2, np.inf)
    return Equalized(np.asarray(grid * scale[:, None], np.complex64), variance[:, None])
