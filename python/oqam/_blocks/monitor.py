"""A Receiver's reports as streams to plot, and as a line of text."""

import threading
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .. import _checks
from .._arrays import Array
from .._framing.frame_format import FrameFormat
from .._modem.air_format import SEQUENCE_NUMBERS, packets_between
from . import tags
from .base import PythonBlock
from .estimation import gain_db, response_shape

# GNU Radio 3.10.5's vector sink draws the item after the one that it is given.
_COPIES = 2


def report_field(report: Any, key: str) -> Any:
    return pmt.dict_ref(pmt.car(report), pmt.intern(key), pmt.PMT_NIL)


class LinkMonitor(PythonBlock):
    """Prints how the link is, once per `interval` seconds.

    Loss comes from gaps in the sequence numbers. An interval with no packet counts as 100%.
    plot_ports: outputs for the loss in percent, Es/N0 in dB, and each link's gain in dB.
    """

    def __init__(
        self,
        frame_format: FrameFormat,
        rx_antennas: int = 1,
        *,
        interval: float = 1.0,
        log: bool = True,
        plot_ports: bool = False,
    ) -> None:
        size, rx, tx = response_shape(frame_format, rx_antennas)
        self._interval, self._log = _checks.number("interval", interval, 0.01, 3600), log
        outputs = [np.float32] * 2 + [(np.float32, size)] * (rx * tx)
        super().__init__("link_monitor", [], outputs if plot_ports else [])
        self._has_ports = plot_ports
        self._lock, self._stopped = threading.Lock(), threading.Event()
        self._responses: Array = np.zeros((size, rx * tx))
        self._outcomes: Counter[str] = Counter()
        self._latest: Any = None
        self._sequence: int | None = None
        self._due = time.monotonic() + self._interval
        self.message_port_register_in(pmt.intern("reports"))
        self.set_msg_handler(pmt.intern("reports"), self._take_report)

    def _take_report(self, report: Any) -> None:
        try:
            outcome = pmt.symbol_to_string(report_field(report, "outcome"))
            if pmt.length(report_field(report, "response")) != self._responses.size:
                raise ValueError("its format or antennas are not this block's")
        except (TypeError, ValueError, RuntimeError) as error:
            return self._warn(f"ignored a message that is no report of a Receiver: {error}")
        with self._lock:
            self._outcomes[outcome] += 1
            self._latest = report
            if outcome == "received":
                sequence = pmt.to_long(report_field(report, "sequence"))
                gap = 0 if self._sequence is None else packets_between(self._sequence, sequence)
                # A step back is a transmitter that has restarted.
                self._outcomes["missed"] += gap if gap < SEQUENCE_NUMBERS // 2 else 0
                self._sequence = sequence
        return None

    def start(self) -> bool:
        # The scheduler never calls a block that has no stream ports.
        self._stopped = threading.Event()
        if not self._has_ports:
            threading.Thread(target=self._read_until, args=[self._stopped], daemon=True).start()
        return True

    def stop(self) -> bool:
        self._stopped.set()
        if self._outcomes:
            self._read()
        return True

    def _read_until(self, stopped: threading.Event) -> None:
        while not stopped.wait(self._interval):
            self._read()

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        if time.monotonic() < self._due or len(outputs[0]) < _COPIES:
            return 0
        self._due = time.monotonic() + self._interval
        for port, item in zip(outputs, self._read(), strict=True):
            port[:_COPIES] = item
        return _COPIES

    def _read(self) -> list[Any]:
        with self._lock:
            counts, report = self._outcomes, self._latest
            self._outcomes, self._latest = Counter(), None
        loss = 100 * (1 - counts["received"] / max(1, counts["received"] + counts["missed"]))
        line, snr_db = f"{counts['received']} received, {loss:.1f}% lost", 0.0
        if report is not None:
            self._responses = tags.complex_array(report_field(report, "response")).reshape(
                self._responses.shape
            )
            snr_db, evm, cfo, clipping = (
                pmt.to_double(report_field(report, key))
                for key in ("snr_db", "evm", "cfo", "clipping")
            )
            line += (
                f", {counts['header-failure']} header and {counts['crc-failure']} CRC failures, "
                f"Es/N0 {snr_db:.1f} dB, EVM {evm:.1%}, CFO {cfo:+.5f}, clipping {clipping:.2%}"
            )
        if self._log:
            print(line, flush=True)
        return [loss, snr_db, *gain_db(self._responses)]
