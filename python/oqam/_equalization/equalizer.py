"""The one interface of equalising, for our equalisers and for users'."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arrays import ComplexArray, RealArray, by_antenna, finite
from .._channel_state.estimate import ChannelEstimate, MovingEstimate, channel_state
from .._channel_state.responses import interpolate
from .._framing.frame_format import FrameFormat
from .._framing.plan import PHASE_PERIOD
from .._methods import Step
from .burst import Burst
from .equalized import Equalized, check_separable
from .joint_detection import JointDemapper, JointDetector, combine_alamouti

# An equaliser of samples gets so many more symbols on each side of those that are wanted.
_CONTEXT_SYMBOLS = 6


class Equalizer(Protocol):
    """All that a user's equaliser needs."""

    def equalize(self, samples: ArrayLike, estimate: ChannelEstimate) -> Equalized:
        """Every whole symbol of `samples` [rx, sample]."""
        ...


class EqualizationStep(Step):
    """What the link, the stage blocks and the simulator call."""

    one_tap_rule: _native.OneTapRule | None = None
    """Declares that it is this rule on the burst's grid, and so can run with no Python."""
    needs_frame_start = False
    """Declares that the link must give it samples from the frame's start on, not any stretch."""
    uses_motion = False
    """Declares that it uses how the channel moves within a pulse, so it wants every symbol's."""

    @property
    def needs_samples(self) -> bool:
        return self.one_tap_rule is None

    def joint_detector(self) -> JointDetector | None:
        """What takes the place of `detect`, if despread symbols are detected in pairs."""
        return combine_alamouti if self._plan.is_alamouti else None

    def joint_demapper(self) -> JointDemapper | None:
        """What gives the LLRs, if its values are decisions and so cannot."""
        return None

    def equalize(self, samples: ArrayLike, estimate: ChannelEstimate) -> Equalized:
        """Every whole symbol of `samples` [rx, sample], preamble included."""
        if self._plan.is_alamouti:
            raise ValueError("Alamouti's code gives symbols and has no grid; use oqam.demodulate")
        burst = Burst(self._bank, self._plan.restore(finite(by_antenna("samples", samples))))
        if isinstance(estimate, MovingEstimate):
            return self.detect_moving(burst, estimate)
        return self.detect(burst, range(burst.symbols), estimate)

    def detect(self, burst: Burst, symbols: range, estimate: ChannelEstimate) -> Equalized:
        """These symbols of the burst."""
        first = max(0, symbols.start - _CONTEXT_SYMBOLS) // PHASE_PERIOD * PHASE_PERIOD
        end = self._bank.samples_for(symbols.stop + _CONTEXT_SYMBOLS)
        result = self._equalize(burst.samples[:, first * self._bank.hop : end], estimate)
        if len(symbols) == result.grid.shape[1]:
            return result
        wanted = np.s_[:, symbols.start - first : symbols.stop - first]
        variance = np.broadcast_to(result.variance, result.grid.shape)
        return Equalized(result.grid[wanted], variance[wanted])

    def detect_moving(self, burst: Burst, estimate: MovingEstimate) -> Equalized:
        """The first symbols of the burst, each with its own channel."""
        if estimate.interference is not None:
            raise ValueError(
                "the iterations of mmse-2d cancel interference on the grid, and this equalizer "
                "works on samples; use mmse, zf or doppler"
            )
        results = [
            self.detect(burst, range(symbol, symbol + 1), estimate.over(slice(symbol, symbol + 1)))
            for symbol in range(len(estimate.responses))
        ]
        variances = [np.broadcast_to(each.variance, each.grid.shape) for each in results]
        grid = np.concatenate([each.grid for each in results], axis=1)
        return Equalized(grid, np.concatenate(variances, axis=1))

    def _equalize(self, samples: ComplexArray, estimate: ChannelEstimate) -> Equalized:
        raise NotImplementedError

    def _smooth_response(
        self, estimate: ChannelEstimate, rx_antennas: int
    ) -> tuple[ComplexArray, RealArray]:
        """The response, and the noise [subcarrier, rx] with the response's error counted in.

        A step at the band's edges would ring when the response is interpolated, so it is bridged.
        """
        tx_antennas = self._plan.tx_antennas
        check_separable(tx_antennas, rx_antennas)
        state = channel_state(estimate, (self._bank.subcarriers, rx_antennas, tx_antennas))
        state.add_error_to_noise()
        response = state.response
        if not response[~self._bank.mask].any():
            response = interpolate(response, self._bank.active)
        return response, state.noise.astype(float)


class UsersEqualizer(EqualizationStep):
    """Checks what a user's equaliser returns."""

    needs_frame_start = True

    def __init__(self, frame_format: FrameFormat, equalizer: Equalizer) -> None:
        super().__init__(frame_format)
        self._equalizer = equalizer

    def _equalize(self, samples: ComplexArray, estimate: ChannelEstimate) -> Equalized:
        result = self._equalizer.equalize(samples, estimate)
        symbols = self._bank.symbols_in(samples.shape[1])
        shape = (self._plan.tx_antennas, symbols, self._bank.subcarriers)
        if np.shape(result.grid) != shape:
            raise ValueError(f"the equalizer's grid has shape {np.shape(result.grid)}, not {shape}")
        return Equalized(np.asarray(result.grid), np.asarray(result.variance))
