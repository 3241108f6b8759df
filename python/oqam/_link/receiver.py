"""Samples to packets."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .. import _checks, _native
from .._arrays import ComplexArray, RealArray, by_antenna
from .._equalization.equalized import check_separable
from .._equalization.equalizers import EQUALIZER
from .._estimation.estimators import ESTIMATOR
from .._framing.frame_format import FrameFormat
from .air_format import AirFormat
from .formats import FRAME_VERSIONS
from .methods import equalizer_design, estimator_design, link_estimators
from .sync_design import sync_design
from .users import users_of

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


@dataclass(frozen=True, eq=False)
class ReceiverSettings:
    """A receiver's arguments, from which the designs of the C++ receiver follow."""

    users: Sequence[AirFormat]
    rx_antennas: int
    max_cfo: float = USUAL_MAX_CFO
    estimator: Any = "exact"
    equalizer: Any = "mmse"
    options: Mapping[str, Any] = field(default_factory=dict)
    """The estimator's."""
    second_pass: bool = True
    is_real_time: bool = False
    all_versions: bool = True
    """False listens only for the frame version of each user's format."""

    def __post_init__(self) -> None:
        _checks.antennas("rx_antennas", self.rx_antennas)
        checked_max_cfo(self.max_cfo)
        for kind, method in ((ESTIMATOR, self.estimator), (EQUALIZER, self.equalizer)):
            if len(self.users) > 1 and kind.is_ready(method):
                raise ValueError(
                    f"an {kind.noun} that is already made fits one format only; for several "
                    "users, give its name or its class"
                )
        for user in self.users:
            check_separable(user.plan.tx_antennas, int(self.rx_antennas))

    def design(self) -> _native.ReceiverDesign:
        return _native.ReceiverDesign(
            rx_antennas=int(self.rx_antennas),
            max_cfo=float(self.max_cfo),
            users=[self._decoders(self._versions(user)) for user in self.users],
        )

    def estimator_designs(self) -> list[list[_native.TimedEstimator]]:
        """[user][version]: only these, to change them while it runs."""
        return [self._estimators(self._versions(user)) for user in self.users]

    def _versions(self, user: AirFormat) -> list[AirFormat]:
        return user.in_all_versions() if self.all_versions else [user]

    def _estimators(self, versions: list[AirFormat]) -> list[_native.TimedEstimator]:
        estimators = link_estimators(versions, self.estimator, self.options)
        return [
            estimator_design(air, estimator, self.is_real_time)
            for air, estimator in zip(versions, estimators, strict=True)
        ]

    def _decoders(self, versions: list[AirFormat]) -> list[_native.DecoderDesign]:
        estimators = self._estimators(versions)
        equalizer = equalizer_design(versions[0], self.equalizer)
        return [
            _native.DecoderDesign(
                coder=air.make_coder(),
                sync=sync_design(air),
                training_leak=air.training_plan.leak_after,
                estimator=estimator,
                equalizer=equalizer,
                second_pass=bool(self.second_pass),
            )
            for air, estimator in zip(versions, estimators, strict=True)
        ]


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

    _hears_all_versions = True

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
        settings = ReceiverSettings(
            users,
            rx_antennas,
            max_cfo,
            estimator,
            equalizer,
            estimator_options,
            second_pass,
            all_versions=self._hears_all_versions,
        )
        self._kernel = _native.Receiver(settings.design())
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
        return Packet(
            outcome=_OUTCOME_NAMES[report.outcome],
            sequence=header.sequence if header else None,
            modulation=header.modulation if header else None,
            code_rate=header.rate if header else None,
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


def allow_retries(receiver: Receiver, allowed: bool) -> None:
    receiver._kernel.allow_retries(allowed)  # noqa: SLF001


def horizon_of(receiver: Receiver) -> int:
    """Every frame whose sync field lies before this sample has been reported."""
    return int(receiver._kernel.horizon())  # noqa: SLF001
