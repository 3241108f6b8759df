"""Samples to packets."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .. import _checks, _native
from .._arrays import Array, by_antenna
from .._framing.frame_format import FrameFormat
from .._framing.modulation import MODULATIONS
from .._receiver.equalized import check_separable
from .air_format import CODE_RATES, AirFormat
from .stages import equalizer_kernel, estimator_kernel

_OUTCOMES = ("received", "header-failure", "crc-failure")
_MODULATIONS = tuple(MODULATIONS)
_FAILURES_KEPT = 16


@dataclass(frozen=True, eq=False)
class Packet:
    """A frame that was detected, and how the link was while it lasted."""

    outcome: str
    """received, header-failure or crc-failure"""
    sequence: int | None
    modulation: str | None
    code_rate: str | None
    """These three are None after a header failure."""
    payload: bytes = field(repr=False)
    position: int
    """Of its first sample in the stream, for the middle of the channel's echoes."""
    samples: int
    snr_db: float
    """Es/N0 at a receive antenna."""
    evm: float
    """The pilots' RMS error, relative to the data's RMS."""
    cfo: float
    """Cycles per sample."""
    clock_offset: float
    """Positive if the receiver samples faster. 1e-6 is 1 ppm."""
    clipping: float
    """The share of I and Q values that sit at the frame's peak."""
    response: Array = field(repr=False)
    """The estimate [subcarrier, rx, tx], with the transmitter's scale in it."""
    constellation: Array = field(repr=False)
    """The first equalised symbols, of unit mean energy."""


class Counters(NamedTuple):
    detections: int
    header_failures: int
    crc_failures: int
    """Frames that were cut short count here."""
    packets: int


class Receiver:
    """Finds frames at any level, time and carrier offset. Their headers give the rest.

    estimator, equalizer: as make_estimator and make_equalizer take them.
    Other keywords go to the estimator, such as channel_length for long echoes.
    """

    def __init__(
        self,
        frame_format: FrameFormat | None = None,
        rx_antennas: int = 1,
        *,
        estimator: Any = "exact",
        equalizer: Any = "mmse",
        **estimator_options: Any,
    ) -> None:
        self._air = air = AirFormat(FrameFormat() if frame_format is None else frame_format)
        self._rx_antennas = _checks.antennas("rx_antennas", rx_antennas)
        check_separable(air.format.tx_antennas, self._rx_antennas)
        estimating, centre = estimator_kernel(air, estimator, estimator_options)
        self._kernel: Any = _native.Receiver(
            air.frame_design(),
            air.sync_design(),
            self._rx_antennas,
            air.training_leak(),
            centre,
            air.faint_tail(),
            estimating,
            *equalizer_kernel(air, equalizer),
        )
        self._reports: list[Any] = []
        self._failures: deque[Packet] = deque(maxlen=_FAILURES_KEPT)

    @property
    def counters(self) -> Counters:
        return Counters(*self._kernel.counts().values())

    @property
    def failures(self) -> list[Packet]:
        """The latest 16 frames that were detected but lost, to show why."""
        return list(self._failures)

    def process(self, samples: ArrayLike) -> list[Packet]:
        """Takes the next samples [antenna, sample], any number. Returns the packets they end."""
        self._kernel.process(by_antenna("samples", samples, self._rx_antennas), self._reports)
        return self._packets()

    def flush(self) -> list[Packet]:
        """Ends the stream. Returns the packets that were still waiting for samples."""
        self._kernel.flush(self._reports)
        return self._packets()

    def _packets(self) -> list[Packet]:
        packets: list[Packet] = []
        for outcome, header, *measured in self._reports:
            sequence = modulation = code_rate = None
            if header:
                sequence, modulation, code_rate = (
                    header[0],
                    _MODULATIONS[header[1]],
                    CODE_RATES[header[2]],
                )
            packet = Packet(_OUTCOMES[outcome], sequence, modulation, code_rate, *measured)
            (self._failures if outcome else packets).append(packet)
        self._reports.clear()
        return packets
