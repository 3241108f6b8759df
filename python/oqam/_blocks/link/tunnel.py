"""A tunnel's station as a block, between a TUN block and our Transmitter and Receiver."""

import sys
import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import pmt

from ... import _checks
from ..._console import say
from ..._framing.frame_format import FrameFormat
from ..._framing.modulation import MODULATIONS
from ..._link.air_format import CODE_RATES
from ..._tunnel.driver import Driver
from ..._tunnel.protocol.modes import Mode
from ..._tunnel.protocol.station import Reception
from ..._tunnel.protocol.status import STATUS_SECONDS
from ..base import PythonBlock
from ..measuring.monitor import report_field
from .modem import MAX_RADIO_BUFFER

_PACKETS, _FRAMES, _REPORTS = map(pmt.intern, ("packets", "frames", "reports"))


def checked_driver(
    frame_format: FrameFormat | None,
    station: int,
    peer: int,
    sample_rate: float,
    radio_buffer: int,
    modulation: str | None,
    code_rate: str | None,
) -> Driver:
    radio_buffer = _checks.integer("radio_buffer", radio_buffer, 0, MAX_RADIO_BUFFER)
    return Driver(frame_format, station, peer, sample_rate, radio_buffer, modulation, code_rate)


class Tunnel(PythonBlock):
    """Carries PDUs, such as IP packets, to one peer: in order, once, and again if they are lost.

    Connect `packets` both ways to a TUN block. Send `frames` to a Transmitter with this station's
    number as its sender. Bring a Receiver's `pdus` to `frames`, and its `reports` to `reports`.
    Nothing is encrypted or authenticated.

    frame_format, sample_rate: the sender's, by which frames are paced.
    radio_buffer: if the radio or the Transmitter fills each burst up to whole buffers, the samples
        in one; 4096 for a Pluto.
    station, peer: the two ends' numbers, 0 to 255.
    modulation, code_rate: with either, it keeps to one mode, and the other is then qpsk or 1/2.
        By default the peer's reports decide.
    log: prints a line of status each second.
    """

    def __init__(
        self,
        frame_format: FrameFormat | None = None,
        station: int = 1,
        peer: int = 2,
        sample_rate: float = 1e6,
        *,
        radio_buffer: int = 0,
        modulation: str | None = None,
        code_rate: str | None = None,
        log: bool = True,
    ) -> None:
        self._driver = checked_driver(
            frame_format, station, peer, sample_rate, radio_buffer, modulation, code_rate
        )
        super().__init__("tunnel", [], [])
        self._log = log
        self._changed = threading.Condition()
        self._stopped = threading.Event()
        self._listen_on(_PACKETS, self._take_datagram)
        self._listen_on(_FRAMES, self._take_payload)
        self._listen_on(_REPORTS, self._take_report)
        self.message_port_register_out(_PACKETS)
        self.message_port_register_out(_FRAMES)

    def set_sample_rate(self, sample_rate: float) -> None:
        """Give it the rate that the radio reports, which may not be the one asked for."""
        self._driver.air.set_sample_rate(sample_rate)

    def start(self) -> bool:
        self._stopped = threading.Event()
        threading.Thread(target=self._send_until, args=[self._stopped], daemon=True).start()
        return True

    def stop(self) -> bool:
        with self._changed:
            self._stopped.set()
            self._changed.notify_all()
        return True

    def _listen_on(self, port: Any, take: Callable[[Any], None]) -> None:
        def handle(message: Any) -> None:
            try:
                with self._changed:
                    take(message)
                    self._changed.notify_all()
            except (TypeError, ValueError, RuntimeError) as error:
                self._warn(f"ignored a message on {pmt.symbol_to_string(port)}: {error}")

        # GNU Radio finds a handler by its name.
        handle.__name__ = f"_handle_{pmt.symbol_to_string(port)}"
        setattr(self, handle.__name__, handle)
        self.message_port_register_in(port)
        self.set_msg_handler(port, handle)

    def _take_datagram(self, pdu: Any) -> None:
        self._driver.offer(_bytes_of(pdu), time.monotonic())

    def _take_payload(self, pdu: Any) -> None:
        for datagram in self._driver.hear(_bytes_of(pdu), _reception(pdu), time.monotonic()):
            self.message_port_pub(_PACKETS, _pdu(pmt.make_dict(), datagram))

    def _take_report(self, report: Any) -> None:
        outcome = pmt.symbol_to_string(report_field(report, "outcome"))
        if outcome != "received":
            reception = _reception(report) if outcome == "crc-failure" else None
            self._driver.hear(None, reception, time.monotonic())

    def _send_until(self, stopped: threading.Event) -> None:
        driver = self._driver
        with self._changed:
            driver.start(time.monotonic())
            while not stopped.is_set():
                now = time.monotonic()
                if now >= driver.next_due(now) and (sent := driver.transmit(now)):
                    mode = pmt.to_pmt(asdict(sent.mode))
                    self.message_port_pub(_FRAMES, _pdu(mode, sent.payload))
                if self._log and driver.status.is_due(now):
                    say(driver.status.line(now), sys.stdout, may_wait=False)
                self._changed.wait(min(driver.next_due(now) - time.monotonic(), STATUS_SECONDS))


def _pdu(metadata: Any, content: bytes) -> Any:
    return pmt.cons(metadata, pmt.init_u8vector(len(content), list(content)))


def _bytes_of(pdu: Any) -> bytes:
    if not (pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))):
        raise ValueError("it is not a PDU of bytes")
    return bytes(pmt.u8vector_elements(pmt.cdr(pdu)))


def _reception(message: Any) -> Reception:
    modulation, code_rate, snr_db, sender = (
        pmt.to_python(report_field(message, key))
        for key in ("modulation", "code_rate", "snr_db", "sender")
    )
    if modulation not in MODULATIONS or code_rate not in CODE_RATES:
        raise ValueError("it does not come from an OQAM Receiver")
    return Reception(Mode(modulation, code_rate), float(snr_db), sender)
