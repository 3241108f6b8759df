"""A Receiver's reports as streams to plot, and as a line of text."""

import math
import threading
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from ... import _checks
from ..._arrays import Array, ComplexArray, evm_text
from ..._framing.frame_format import FrameFormat, plan_of
from ..._link.loss import LossCounter, Tally
from ..._link.users import MAX_USERS
from .. import tags
from ..base import PLOT_COPIES, PythonBlock
from .probe import gain_db, response_shape

_SENDERS_SHOWN = 8
_FIGURES = ("snr_db", "evm", "cfo", "clipping", "load")


def report_field(report: Any, key: str) -> Any:
    return pmt.dict_ref(pmt.car(report), pmt.intern(key), pmt.PMT_NIL)


def _number(report: Any, key: str, default: float = math.nan) -> float:
    return float(
        pmt.to_double(pmt.dict_ref(pmt.car(report), pmt.intern(key), pmt.from_double(default)))
    )


class _Means:
    """Of each figure over some frames, without those that are not finite."""

    def __init__(self) -> None:
        self.frames = 0
        self._sums = dict.fromkeys(_FIGURES, 0.0)
        self._counts = dict.fromkeys(_FIGURES, 0)

    def add(self, figures: dict[str, float]) -> None:
        self.frames += 1
        for key, value in figures.items():
            if math.isfinite(value):
                self._sums[key] += value
                self._counts[key] += 1

    def __getitem__(self, key: str) -> float:
        return self._sums[key] / self._counts[key] if self._counts[key] else math.nan


class _UserLink:
    """What one user's reports have said since the last reading."""

    def __init__(self, frame_format: FrameFormat, rx_antennas: int) -> None:
        size, rx, tx = response_shape(frame_format, rx_antennas)
        self.responses: ComplexArray = np.zeros((size, rx * tx), np.complex64)
        self._bank = plan_of(frame_format).bank
        self.outcomes: Counter[str] = Counter()
        self._latest: Any = None
        self._loss = LossCounter()
        self._with_header, self._without_header = _Means(), _Means()

    def add(self, report: Any) -> None:
        outcome = pmt.symbol_to_string(report_field(report, "outcome"))
        if pmt.length(report_field(report, "response")) != self.responses.size:
            raise ValueError("its format or antennas are not this block's")
        figures = {key: _number(report, key) for key in _FIGURES}
        keys = () if outcome == "header-failure" else ("sequence", "position", "samples")
        numbers = {key: pmt.to_long(report_field(report, key)) for key in keys}
        self.outcomes.update({outcome: 1, "skipped": int(_number(report, "skipped_retries", 0))})
        self._latest = report
        if numbers:
            sender = report_field(report, "sender")
            numbers["sender"] = pmt.to_long(sender) if pmt.is_integer(sender) else -1
            self._loss.add(**numbers, is_received=outcome == "received")
            self._with_header.add(figures)
        else:
            self._loss.add_unreadable_header()
            self._without_header.add(figures)

    def read(self) -> tuple[str, list[Any]]:
        """A line of text, and an item for each plot port."""
        outcomes, report = self.outcomes, self._latest
        self.outcomes, self._latest = Counter(), None
        total, senders = self._loss.read()
        # A frame with no header may be a false alarm, whose figures mean nothing.
        means = self._with_header if self._with_header.frames else self._without_header
        self._with_header, self._without_header = _Means(), _Means()
        if report is not None:
            response = tags.complex_array(report_field(report, "response"))
            self.responses = response.reshape(self.responses.shape)
        snr_db = means["snr_db"] if math.isfinite(means["snr_db"]) else 0.0
        items = [total.loss_percent, snr_db, *gain_db(self.responses, self._bank)]
        return _line(total, senders, outcomes, means), items


def checked_interval(interval: float) -> float:
    return _checks.number("interval", interval, 0.01, 3600)


def formats_to_monitor(
    frame_format: FrameFormat | Sequence[FrameFormat], user: int
) -> Sequence[FrameFormat]:
    formats = frame_format if isinstance(frame_format, list | tuple) else [frame_format]
    if not 1 <= len(formats) <= MAX_USERS:
        raise _checks.refuse("frame_format", frame_format, f"one, or a list of up to {MAX_USERS}")
    _checks.integer("user", user, 0, len(formats) - 1)
    return formats  # type: ignore[return-value]


class LinkMonitor(PythonBlock):
    """Prints how the link is, once per `interval` seconds.

    Loss counts the frames that failed, and the gaps in each sender's sequence numbers. An interval
    with no packet counts as 100%. The other figures are means over the interval. The load is
    the share of the time that the Receiver works.
    frame_format: the Receiver's. A list gives a line for each user.
    plot_ports: outputs for the loss in percent, Es/N0 in dB, and each link's gain in dB.
    user: whose figures go to the plot ports.
    """

    def __init__(
        self,
        frame_format: FrameFormat | Sequence[FrameFormat],
        rx_antennas: int = 1,
        *,
        interval: float = 1.0,
        log: bool = True,
        plot_ports: bool = False,
        user: int = 0,
    ) -> None:
        formats = formats_to_monitor(frame_format, user)
        self._users = [_UserLink(each, rx_antennas) for each in formats]
        self._plotted_user = int(user)
        self._interval, self._log = checked_interval(interval), log
        size, links = self._users[self._plotted_user].responses.shape
        outputs = [np.float32] * 2 + [(np.float32, size)] * links
        super().__init__("link_monitor", [], outputs if plot_ports else [])
        self._has_ports = plot_ports
        self._lock, self._stopped = threading.Lock(), threading.Event()
        self._due = time.monotonic() + self._interval
        self.message_port_register_in(pmt.intern("reports"))
        self.set_msg_handler(pmt.intern("reports"), self._take_report)

    def _take_report(self, report: Any) -> None:
        try:
            field = report_field(report, "user")
            user = pmt.to_long(field) if pmt.is_integer(field) else 0
            if not 0 <= user < len(self._users):
                return self._warn(f"ignored user {user}; give it the Receiver's list of formats")
            with self._lock:
                self._users[user].add(report)
        except (TypeError, ValueError, RuntimeError) as error:
            self._warn(f"ignored a message that is no report of a Receiver: {error}")
        return None

    def start(self) -> bool:
        # The scheduler never calls a block that has no stream ports.
        self._stopped = threading.Event()
        if not self._has_ports:
            threading.Thread(target=self._read_until, args=[self._stopped], daemon=True).start()
        return True

    def stop(self) -> bool:
        self._stopped.set()
        if any(user.outcomes for user in self._users):
            self._read()
        return True

    def _read_until(self, stopped: threading.Event) -> None:
        while not stopped.wait(self._interval):
            self._read()

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        if time.monotonic() < self._due or len(outputs[0]) < PLOT_COPIES:
            return 0
        self._due = time.monotonic() + self._interval
        for port, item in zip(outputs, self._read(), strict=True):
            port[:PLOT_COPIES] = item
        return PLOT_COPIES

    def _read(self) -> list[Any]:
        with self._lock:
            readings = [user.read() for user in self._users]
        for index, (line, _) in enumerate(readings if self._log else ()):
            print(f"user {index}: {line}" if len(readings) > 1 else line, flush=True)
        return readings[self._plotted_user][1]


def _line(total: Tally, senders: list[Tally], outcomes: Counter[str], means: _Means) -> str:
    parts = [f"{total.received} received", f"{total.loss_percent:.1f}% lost"]
    if means.frames:
        parts += [
            f"{outcomes['header-failure']} header and {outcomes['crc-failure']} CRC failures",
            f"Es/N0 {means['snr_db']:.1f} dB",
            f"EVM {evm_text(means['evm'])}",
            f"CFO {means['cfo']:+.5f}",
            f"clipping {means['clipping']:.2%}",
        ]
    if math.isfinite(means["load"]):
        parts.append(f"load {means['load']:.0%}")
    if outcomes["skipped"]:
        parts.append(f"{outcomes['skipped']} retries given up")
    if len(senders) > 1:
        shares = " / ".join(f"{tally.loss_percent:.1f}%" for tally in senders[:_SENDERS_SHOWN])
        parts.append(f"{len(senders)} senders, losing {shares}")
    return ", ".join(parts)
