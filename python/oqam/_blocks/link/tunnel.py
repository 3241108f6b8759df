"""A tunnel's station as a block, between a TUN block and our Transmitter and Receiver."""

import sys
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt

from ... import _checks
from ..._arrays import Array
from ..._console import say
from ..._framing.frame_format import FrameFormat
from ..._framing.modulation import MODULATIONS
from ..._link.air_format import CODE_RATES
from ..._tunnel.driver import Driver
from ..._tunnel.modem import Modem
from ..._tunnel.protocol.link import Reception
from ..._tunnel.protocol.modes import Mode
from ..._tunnel.tun_device import addresses_from
from ..base import PythonBlock
from ..measuring.monitor import report_field
from .modem import MAX_RADIO_BUFFER

_PACKETS, _FRAMES, _REPORTS, _BURSTS = map(pmt.intern, ("packets", "frames", "reports", "bursts"))
_POLL_SECONDS = 0.001


def checked_driver(
    frame_format: FrameFormat | None,
    station: int,
    peer: int | None,
    sample_rate: float,
    radio_buffer: int,
    modulation: str | None,
    code_rate: str | None,
    addresses: str,
    on_samples: bool,
) -> Driver:
    radio_buffer = _checks.integer("radio_buffer", radio_buffer, 0, MAX_RADIO_BUFFER)
    settings = frame_format, station, peer, sample_rate, radio_buffer, modulation, code_rate
    named = addresses_from("addresses", addresses.replace(",", " ").split())
    return Driver(*settings, addresses=named, can_move=bool(on_samples))


class Tunnel(PythonBlock):
    """Carries PDUs, such as IP packets, between stations: in order, once, and again if lost.

    Connect `packets` both ways to a TUN block. Nothing is encrypted or authenticated.

    on_samples: it takes a radio's samples, gives `bursts` as PDUs, and steps aside for other
        signals. Otherwise it keeps its subcarriers, and so do its neighbours. Then send `frames` to
        a Transmitter with this station's number as its sender, and bring a Receiver's `pdus` to
        `frames`, and its `reports` to `reports`.
    frame_format, sample_rate: the sender's, by which frames are paced.
    radio_buffer: if the radio or the Transmitter fills each burst up to whole buffers, the samples
        in one; 4096 for a Pluto.
    station, peer: the two ends' numbers, 0 to 255. With no peer, it takes turns with all whom it
        hears.
    addresses: those of this station's interface, such as "10.77.0.1/24". Without them, the others
        have to try who answers.
    modulation, code_rate: with either, it keeps to one mode, and the other is then qpsk or 1/2.
        By default the neighbours' reports decide.
    log: prints a line of status each second.
    """

    def __init__(
        self,
        frame_format: FrameFormat | None = None,
        station: int = 1,
        peer: int | None = 2,
        sample_rate: float = 1e6,
        *,
        radio_buffer: int = 0,
        modulation: str | None = None,
        code_rate: str | None = None,
        addresses: str = "",
        on_samples: bool = False,
        log: bool = True,
    ) -> None:
        settings = frame_format, station, peer, sample_rate, radio_buffer, modulation, code_rate
        self._driver = checked_driver(*settings, addresses, on_samples)
        super().__init__("tunnel", [np.complex64] if on_samples else [], [])
        self._log, self._on_samples = log, on_samples
        self._modem: Modem | None = None
        self._changed = threading.Condition()
        self._stopped = threading.Event()
        self._listen_on(_PACKETS, self._take_datagram)
        self._listen_on(_FRAMES, self._take_payload)
        self._listen_on(_REPORTS, self._take_report)
        for port in _PACKETS, _FRAMES, _BURSTS:
            self.message_port_register_out(port)

    def set_sample_rate(self, sample_rate: float) -> None:
        """Give it the rate that the radio reports, which may not be the one asked for."""
        with self._changed:
            self._driver.set_sample_rate(sample_rate)
            self._modem = self._modem and Modem(self._driver, {})

    def start(self) -> bool:
        self._modem = Modem(self._driver, {}) if self._on_samples else None
        self._stopped = threading.Event()
        threading.Thread(target=self._send_until, args=[self._stopped], daemon=True).start()
        return True

    def stop(self) -> bool:
        with self._changed:
            self._stopped.set()
            self._changed.notify_all()
        return True

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        assert self._modem
        with self._changed:
            self._deliver(self._modem.receive(inputs[0][None], time.monotonic()))
        self.consume_each(len(inputs[0]))
        return 0

    def _deliver(self, datagrams: list[bytes]) -> None:
        for datagram in datagrams:
            self.message_port_pub(_PACKETS, _pdu(pmt.make_dict(), datagram))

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
        self._deliver(self._driver.hear(_bytes_of(pdu), _reception(pdu), time.monotonic()))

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
                if driver.is_free(now):
                    self._send(now)
                if line := self._log and driver.status_line(now):
                    say(line, sys.stdout, may_wait=False)
                self._changed.wait(_POLL_SECONDS)

    def _send(self, now: float) -> None:
        if not self._modem:
            if sent := self._driver.transmit(now):
                self.message_port_pub(_FRAMES, _pdu(pmt.to_pmt(vars(sent.mode)), sent.payload))
        elif (burst := self._modem.next_burst(now)) is not None:
            samples = pmt.init_c32vector(burst.shape[1], burst[0].tolist())
            self.message_port_pub(_BURSTS, pmt.cons(pmt.make_dict(), samples))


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
