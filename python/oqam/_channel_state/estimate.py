"""What the receiver knows of the channel: y = H x + n on each subcarrier."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._arrays import ComplexArray, IntArray, RealArray, finite, numeric, power
from .._waveform.filter_bank import FilterBank

_MOST_NOISE = 1e36
_EVEN_NOISE_RATIO = 2
# With no noise at all, an equaliser would divide by 0 on a dead subcarrier.
_LEAST_RELATIVE_NOISE, _LEAST_NOISE = 1e-9, 1e-30


@dataclass(frozen=True, eq=False)
class ChannelEstimate:
    """What an estimator returns: its knowledge of y = H x + n on each subcarrier."""

    response: ComplexArray
    """H, as [subcarrier, rx, tx]."""
    error_variance: float = 0.0
    """The expected squared error of one entry, averaged over the active subcarriers."""
    noise_variance: float = 0.0
    """Per sample, averaged over the active subcarriers: as given, or else as measured."""
    noise: RealArray | None = field(default=None, repr=False)
    """The variance of n, as [subcarrier, rx]. None stands for `noise_variance` on all."""


@dataclass(frozen=True, eq=False, kw_only=True)
class MovingEstimate(ChannelEstimate):
    """The channel at each symbol of a frame. `response` is that at its preamble."""

    responses: ComplexArray = field(repr=False)
    """[symbol, subcarrier, rx, tx]"""
    interference: ComplexArray | None = field(default=None, repr=False)
    """What the channel carries into each cell from the others, as [rx, symbol, subcarrier]."""
    leakage: float = 0.0
    """The part of `error_variance` that stands for interference between cells, not for error."""

    def over(self, symbols: slice | IntArray) -> ChannelEstimate:
        """The mean over these symbols."""
        response = self.responses[symbols].mean(axis=0)
        return ChannelEstimate(response, self.error_variance, self.noise_variance, self.noise)

    def cleaned(self, grid: ComplexArray) -> ComplexArray:
        return grid if self.interference is None else grid - self.interference


@dataclass(frozen=True, eq=False)
class Noise:
    """A user's `noise_variance`, checked."""

    mean: float
    by_subcarrier: RealArray | None

    @classmethod
    def given(cls, value: ArrayLike, bank: FilterBank, rx_antennas: int) -> "Noise":
        """From one number, [subcarrier] or [subcarrier, rx]."""
        if np.ndim(value) == 0:
            return cls(_checks.number("noise_variance", value, 0, _MOST_NOISE), None)
        values = _noise_array("noise_variance", value, (bank.subcarriers, rx_antennas))
        return cls(float(values[bank.active].mean()), values)


def checked_response(estimate: Any, shape: tuple[int, ...]) -> ComplexArray:
    """The response of an estimate that may come from a user's estimator."""
    response = np.asarray(getattr(estimate, "response", None))
    if response.shape != shape:
        raise ValueError(
            f"the estimate's response has shape {response.shape}; it must be a ChannelEstimate "
            f"whose response is [subcarrier, rx, tx] = {shape}"
        )
    return finite(response)


def channel_state(estimate: ChannelEstimate, shape: tuple[int, ...]) -> _native.ChannelState:
    """The estimate as the kernels take it, with every value per subcarrier."""
    response = checked_response(estimate, shape)
    given = getattr(estimate, "noise", None)
    if given is None:
        noise = np.full(shape[:2], estimate.noise_variance)
    else:
        noise = _noise_array("noise", given, shape[:2])
    floor = max(_LEAST_RELATIVE_NOISE * float(power(response).mean()), _LEAST_NOISE)
    error = np.full(shape[0], np.mean(estimate.error_variance))
    return _native.ChannelState(response=response, error=error, noise=np.maximum(noise, floor))


def estimate_from(state: _native.ChannelState, bank: FilterBank) -> ChannelEstimate:
    error_variance = float(state.error[bank.active].mean())
    ours = state.noise[bank.active]
    # Where one number says it all, that number alone counts, so that a user can change it.
    is_even = ours.max() <= _EVEN_NOISE_RATIO * ours.min()
    return ChannelEstimate(
        state.response, error_variance, float(ours.mean()), None if is_even else state.noise
    )


def _noise_array(name: str, value: ArrayLike, shape: tuple[int, ...]) -> RealArray:
    values = numeric(name, value)
    is_variance = values.dtype.kind != "c" and ((values >= 0) & (values <= _MOST_NOISE)).all()
    if values.shape not in (shape, shape[:1]) or not is_variance:
        raise ValueError(
            f"{name} has shape {values.shape}; it must be [subcarrier] or [subcarrier, rx] = "
            f"{shape}, and hold variances from 0 to {_MOST_NOISE:g}"
        )
    return np.broadcast_to(values.reshape(shape[0], -1), shape).astype(float)
