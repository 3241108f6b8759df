"""Samples to packets."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .. import _checks, _native
from .._arrays import ComplexArray, RealArray, by_antenna
from .._equalization.equalized import check_separable
from .._framing.frame_format import FrameFormat
from .air_format import AirFormat, coding_names
from .formats import FRAME_VERSIONS
from .methods import equalizer_design, estimator_design, link_estimator
from .sync_design import sync_design
from .users import check_methods, users_of

_OUTCOME_NAMES = {
    _native.Outcome.received: "received",
    _native.Outcome.header_failure: "header-failure",
    _native.Outcome.crc_failure: "crc-failure",
}
_FAILURES_KEPT = 16
USUAL_MAX_CFO = 0.1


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
    """Es/N0 at a receive antenna, for the noise where no interferer is."""
    evm: float
    """The pilots' RMS error, relative to the data's RMS."""
    cfo: float
    """Cycles per sample."""
    clock_offset: float
    """Positive if the receiver samples faster. 1e-6 is 1 ppm."""
    clipping: float
    """The share of I and Q values that sit at the frame's peak."""
    response: ComplexArray = field(repr=False)
    """The estimate [subcarrier, rx, tx], with the transmitter's scale in it."""
    constellation: ComplexArray = field(repr=False)
    """The first equalised symbols, of unit mean energy."""
    noise: RealArray = field(repr=False)
    """The variance of noise and interference [subcarrier, rx], on the scale of the samples."""
    user: int
    """The index of its format, if the receiver has several."""
    frame_version: int
    sender: int | None
    """The number that its sender was given. None in version 1, and after a header failure."""
    payload_bytes: int | None
    """As the header says, so it is known after a CRC failure too."""


class Counters(NamedTuple):
    detections: int
    header_failures: int
    crc_failures: int
    """Frames that were cut short count here, as do packets that a stopped flowgraph still holds."""
    packets: int


def counters_from(counts: _native.Counters) -> Counters:
    return Counters(counts.detections, counts.header_failures, counts.crc_failures, counts.packets)


def checked_max_cfo(max_cfo: float) -> float:
    return _checks.number("max_cfo", max_cfo, 0, 0.5)


def receiver_design(
    users: Sequence[AirFormat],
    rx_antennas: int,
    max_cfo: float,
    estimator: Any,
    equalizer: Any,
    options: Mapping[str, Any],
    second_pass: bool = True,
    is_real_time: bool = False,
) -> _native.ReceiverDesign:
    """All that the C++ receiver works from. `options` are the estimator's."""
    rx_antennas = _checks.antennas("rx_antennas", rx_antennas)
    max_cfo = checked_max_cfo(max_cfo)
    check_methods(users, estimator, equalizer)
    for user in users:
        check_separable(user.plan.tx_antennas, rx_antennas)
    decoders = [
        [
            decoder_design(air, estimator, equalizer, options, second_pass, is_real_time)
            for air in user.in_all_versions()
        ]
        for user in users
    ]
    return _native.ReceiverDesign(
        rx_antennas=rx_antennas, max_carrier_offset=max_cfo, users=decoders
    )


def decoder_design(
    air: AirFormat,
    estimator: Any,
    equalizer: Any,
    options: Mapping[str, Any],
    second_pass: bool,
    is_real_time: bool,
) -> _native.DecoderDesign:
    return _native.DecoderDesign(
        coder=air.make_coder(),
        sync=sync_design(air),
        training_leak=air.training_plan.leak_after,
        estimator=estimator_design(air, link_estimator(air, estimator, options), is_real_time),
        equalizer=equalizer_design(air, equalizer),
        second_pass=bool(second_pass),
    )


class Receiver:
    """Finds frames of both versions at any level, time and carrier offset. Headers give the rest.

    It listens to its own subcarriers only, and weighs each by its own noise.

    frame_format: one, or a list of up to 16 for users who share the band.
    max_cfo: the largest carrier offset to search, in cycles per sample.
    estimator, equalizer: as make_estimator and make_equalizer take them.
    second_pass: reads a frame that has failed again, with the receiver's own smoother and
        equaliser. Turn it off to see what an estimator or equaliser achieves alone.
    Other keywords go to the estimator, such as channel_length for long echoes.
    """

    def __init__(
        self,
        frame_format: FrameFormat | Sequence[FrameFormat] | None = None,
        rx_antennas: int = 1,
        *,
        estimator: Any = "exact",
        equalizer: Any = "mmse",
        max_cfo: float = USUAL_MAX_CFO,
        second_pass: bool = True,
        **estimator_options: Any,
    ) -> None:
        users = users_of(frame_format)
        design = receiver_design(
            users, rx_antennas, max_cfo, estimator, equalizer, estimator_options, second_pass
        )
        self._kernel = _native.Receiver(design)
        self._rx_antennas = int(rx_antennas)
        self._subcarriers = users[0].bank.subcarriers
        self._failures: deque[Packet] = deque(maxlen=_FAILURES_KEPT)

    @property
    def counters(self) -> Counters:
        """The totals so far: detections, header_failures, crc_failures and packets."""
        return counters_from(self._kernel.counts())

    @property
    def failures(self) -> list[Packet]:
        """The latest 16 frames that were detected but lost, to show why."""
        return list(self._failures)

    def process(self, samples: ArrayLike) -> list[Packet]:
        """Takes the next samples [antenna, sample], any number. Returns the packets they end."""
        self._kernel.process(by_antenna("samples", samples, self._rx_antennas))
        return self._packets()

    def flush(self) -> list[Packet]:
        """Ends the stream. Returns the packets that were still waiting for samples."""
        self._kernel.flush()
        return self._packets()

    def _packets(self) -> list[Packet]:
        frames = [self._packet(report) for report in self._kernel.take_reports()]
        self._failures.extend(frame for frame in frames if frame.outcome != "received")
        return [frame for frame in frames if frame.outcome == "received"]

    def _packet(self, report: _native.Report) -> Packet:
        header = report.header
        modulation, rate = coding_names(header.modulation, header.rate) if header else (None, None)
        return Packet(
            outcome=_OUTCOME_NAMES[report.outcome],
            sequence=header.sequence if header else None,
            modulation=modulation,
            code_rate=rate,
            payload=report.payload,
            position=report.position,
            samples=report.length,
            snr_db=report.snr_db,
            evm=report.evm,
            cfo=report.carrier_offset,
            clock_offset=report.clock_offset,
            clipping=report.clipping,
            response=report.response.reshape(self._subcarriers, self._rx_antennas, -1),
            constellation=report.constellation,
            noise=report.noise.reshape(self._subcarriers, self._rx_antennas),
            user=report.user,
            payload_bytes=header.length if header else None,
            frame_version=report.version,
            sender=header.sender if header and FRAME_VERSIONS[report.version].has_sender else None,
        )
