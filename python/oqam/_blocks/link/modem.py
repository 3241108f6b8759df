"""The packet link's two ends, which run in C++."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ... import _checks
from ..._estimation.estimators import with_channel_length
from ..._framing.frame_format import FrameFormat
from ..._link.air_format import AirFormat
from ..._link.crest import borne_coding, checked_crest_db
from ..._link.formats import DEFAULT_VERSION, version_numbered
from ..._link.receiver import USUAL_MAX_CFO, Counters, ReceiverSettings, counters_from
from ..._link.transmitter import checked_sender, transmitter_kernel
from ..._link.users import users_of
from .. import native

MAX_RADIO_BUFFER = 2**24
MAX_THREADS = 64


def checked_clock(
    clock: Callable[[], float], sample_rate: float, lead: float
) -> tuple[Callable[[], float], float, float]:
    if not callable(clock):
        raise _checks.refuse("clock", clock, "a function that returns the radio's time")
    sample_rate = _checks.number("sample_rate", sample_rate, 1, _checks.MAX_SAMPLE_RATE)
    return clock, sample_rate, _checks.number("lead", lead, 0.002, 3600)


def checked_max_delay(max_delay: float | None, stream_input: bool) -> float:
    """0 for no limit."""
    if max_delay and stream_input:
        raise ValueError("max_delay is for PDUs; a stream has no queue, and holds its source back")
    return _checks.number("max_delay", max_delay, 0.001, 3600) if max_delay else 0.0


class Transmitter(native.TransmitterBlock):
    """PDUs on `pdus` to bursts, tagged for gr-uhd and gr-soapy.

    stream_input: takes bytes with packet_len tags instead. A stream holds a fast source back,
        which messages cannot.
    radio_buffer: for a radio that sends only full buffers, the samples in one; 131072 for a
        HackRF. Silence then fills the last one whenever no packet waits, and pushes all of them
        out when the input ends.
    frame_version, sender, crest_db: as for oqam.Transmitter. The symbols `modulation` and
        `code_rate` in a PDU's metadata hold for that packet.
    max_delay: a PDU that has waited for so many seconds is dropped. By default, up to 64 MiB wait.
    """

    def __init__(
        self,
        frame_format: FrameFormat | None = None,
        modulation: str = "qpsk",
        code_rate: str = "1/2",
        *,
        stream_input: bool = False,
        radio_buffer: int = 0,
        frame_version: int = DEFAULT_VERSION,
        sender: int = 0,
        max_delay: float | None = None,
        crest_db: float | None = None,
    ) -> None:
        radio_buffer = _checks.integer("radio_buffer", radio_buffer, 0, MAX_RADIO_BUFFER)
        self._air = AirFormat(frame_format, version_numbered(frame_version))
        sender = checked_sender(sender, self._air.version)
        self._crest_db = checked_crest_db(crest_db)
        kernel = transmitter_kernel(self._air, self._crest_db)
        super().__init__(kernel, bool(stream_input), radio_buffer, sender)
        self.set_coding(modulation, code_rate)
        self._set_max_delay(checked_max_delay(max_delay, stream_input))

    def set_coding(self, modulation: str, code_rate: str) -> None:
        self._set_coding(*borne_coding(self._air, modulation, code_rate, self._crest_db))

    def set_clock(self, clock: Callable[[], float], sample_rate: float, lead: float = 0.1) -> None:
        """Gives every burst a tx_time, which a USRP needs to align several channels.

        clock: returns the radio's time in seconds. It is called once a second at most.
        lead: how many seconds ahead a burst is timed, unless it can follow the one before.
        """
        self._set_clock(*checked_clock(clock, sample_rate, lead))

    @property
    def dropped(self) -> int:
        """Packets that were malformed, untagged or too long, or lost to the queue or a restart."""
        return int(self._dropped())


class Receiver(native.ReceiverBlock):
    """Samples to PDUs on `pdus`, and a PDU on `reports` for every frame detected.

    frame_format: one, or a list of up to 16 for users who share the band.
    max_cfo: the largest carrier offset to search, in cycles per sample.
    stream_output: also gives the payloads as bytes with packet_len tags.
    sample_rate: gives packets their rx_time from a source that has no rx_rate tags.
    threads: how many cores to use. Each user's packets keep their order.
    second_pass: as for oqam.Receiver. Behind a radio or a Throttle, it is given up while the
        processor is short.
    Other keywords go to the estimator.
    """

    def __init__(
        self,
        frame_format: FrameFormat | Sequence[FrameFormat] | None = None,
        rx_antennas: int = 1,
        *,
        estimator: Any = "exact",
        equalizer: Any = "mmse",
        stream_output: bool = False,
        channel_length: int | None = None,
        sample_rate: float | None = None,
        max_cfo: float = USUAL_MAX_CFO,
        threads: int = 1,
        second_pass: bool = True,
        **options: Any,
    ) -> None:
        rate = (
            _checks.number("sample_rate", sample_rate, 1, _checks.MAX_SAMPLE_RATE)
            if sample_rate
            else 0.0
        )
        self._threads = _checks.integer("threads", threads, 1, MAX_THREADS)
        users = users_of(frame_format)
        options |= with_channel_length(estimator, users[0].format, channel_length)
        self._settings = ReceiverSettings(
            users,
            rx_antennas,
            max_cfo,
            estimator,
            equalizer,
            options,
            second_pass,
            is_real_time=True,
        )
        super().__init__(self._settings.design(), bool(stream_output), rate, self._threads)

    def set_equalizer(self, equalizer: Any) -> None:
        self._set_design(replace(self._settings, equalizer=equalizer).design(), self._threads)

    def set_estimator(
        self, estimator: Any, channel_length: int | None = None, **options: Any
    ) -> None:
        options |= with_channel_length(estimator, self._settings.users[0].format, channel_length)
        settings = replace(self._settings, estimator=estimator, options=options)
        self._set_estimators(settings.estimator_designs())
        self._settings = settings

    @property
    def counters(self) -> Counters:
        """The totals so far: detections, header_failures, crc_failures and packets."""
        return counters_from(self._counts())
