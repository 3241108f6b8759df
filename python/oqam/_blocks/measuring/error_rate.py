"""Bit errors and lost frames, between the bytes that were sent and those that came."""

import threading
import time
from collections.abc import Iterable, Sequence

import numpy as np
import pmt
from gnuradio import blocks, gr

from ... import _checks
from ..._arrays import Array
from ..._link.air_format import SEQUENCE_NUMBERS
from ..._stages.frame_matcher import (
    FAR_FRAMES,
    NEARBY_FRAMES,
    ErrorCount,
    FrameMatcher,
    NumberedFrame,
)
from .. import tags
from ..base import DONE, CompositeBlock, PythonBlock, port_signature
from ..frames import Frame, FrameBlock

_MOST_LINKS, _LONGEST_WINDOW = 16, 100_000
# A link is taken for dead after so many seconds of silence, or so many times its last pause.
_PATIENCE, _PAUSES_WAITED = 2.0, 4
_READING_INTERVAL = 0.2
# Of lost frames at the very end.
_SUSPICIOUS_RUN = 4


def checked_sizes(links: int, window: int) -> tuple[int, int]:
    links = _checks.integer("links", links, 1, _MOST_LINKS)
    return links, _checks.integer("window", window, 0, _LONGEST_WINDOW)


class ErrorRate(CompositeBlock):
    """Compares the frames of bytes on input 0, as sent, with those received on each further input.

    Frames are paired by their `oqam_sequence` tags, or else by their content. A frame that never
    comes is lost, and its bits are not counted. Each input is read at its own pace, so a dead link
    holds nothing up.

    The outputs give each link's bit error rate, and then each link's loss in percent, five times a
    second and once at the end. Any may be left open.

    window: the readings cover so many of the last frames. 0 is all.
    log: prints the totals at the end.
    """

    def __init__(self, links: int = 1, window: int = 0, *, log: bool = True) -> None:
        links, window = checked_sizes(links, window)
        self._tally = _Tally(links, window, log)
        outputs = port_signature([gr.sizeof_float] * (2 * links))
        super().__init__("oqam_error_rate", port_signature([gr.sizeof_char] * (1 + links)), outputs)
        self.connect((self, 0), _SentTap(self._tally))
        for link in range(links):
            self.connect((self, 1 + link), _ReceivedTap(self._tally, link))
        readings = _Readings(self._tally, links)
        for port in range(2 * links):
            self.connect((readings, port), (self, port))
            # So that an output may be left open.
            self.connect((readings, port), blocks.null_sink(gr.sizeof_float))

    @property
    def readings(self) -> list[ErrorCount]:
        """For each link: frames, lost, bits and bit_errors, and from them ber and loss."""
        return self._tally.readings()


class _Tally:
    """What the inputs' threads share."""

    def __init__(self, links: int, window: int, log: bool) -> None:
        self._matchers = [FrameMatcher(window) for _ in range(links)]
        self._log = log
        self._changed = threading.Condition()
        self._heard_at = [0.0] * links
        self._last_pauses = [0.0] * links
        self._open_links = set(range(links))
        self._is_sending, self._shares_source = True, True
        self._have_all_ended = True
        """Whether each input that has stopped came to its end."""

    def start(self, shares_source: bool) -> None:
        """Without `shares_source`, the sent frames come from a source that can wait for them."""
        with self._changed:
            self._heard_at = [time.monotonic()] * len(self._matchers)
            self._open_links = set(range(len(self._matchers)))
            self._is_sending = self._have_all_ended = True
            self._shares_source = shares_source
            for matcher in self._matchers:
                # A source of its own can run ahead. A shared one is never far behind.
                matcher.awaited = NEARBY_FRAMES if shares_source else FAR_FRAMES
                matcher.set_sending_ended(False)

    def add_sent(self, frame: NumberedFrame) -> bool:
        """Returns whether more are wanted."""
        with self._changed:
            while self._open_links and all(map(self._must_be_waited_for, self._open_links)):
                self._changed.wait(_READING_INTERVAL)
            if not self._open_links and any(matcher.is_full for matcher in self._matchers):
                return False
            for matcher in self._matchers:
                matcher.add_sent(frame)
            return True

    def add_received(self, link: int, frame: NumberedFrame) -> None:
        with self._changed:
            now = time.monotonic()
            # Frames come in batches, so the longest pause of late counts.
            pause = max(now - self._heard_at[link], 0.9 * self._last_pauses[link])
            self._heard_at[link], self._last_pauses[link] = now, pause
            self._matchers[link].add_received(frame)
            self._changed.notify_all()

    def stop(self, link: int | None, has_ended: bool) -> None:
        """None stands for the sent frames."""
        with self._changed:
            self._have_all_ended &= has_ended
            if link is None:
                self._is_sending = False
                for matcher in self._matchers:
                    matcher.set_sending_ended(True)
            else:
                self._open_links.discard(link)
            if self._has_stopped():
                self._conclude()
            self._changed.notify_all()

    def wait(self, seconds: float) -> bool:
        """Returns whether all inputs have stopped."""
        with self._changed:
            return self._changed.wait_for(self._has_stopped, seconds)

    def readings(self) -> list[ErrorCount]:
        with self._changed:
            return [
                matcher.reading(waiting_are_lost=self._is_dead(link))
                for link, matcher in enumerate(self._matchers)
            ]

    def _has_stopped(self) -> bool:
        return not (self._is_sending or self._open_links)

    def _is_dead(self, link: int) -> bool:
        patience = max(_PATIENCE, _PAUSES_WAITED * self._last_pauses[link])
        is_silent = time.monotonic() - self._heard_at[link] > patience
        return self._shares_source and link in self._open_links and is_silent

    def _must_be_waited_for(self, link: int) -> bool:
        return self._matchers[link].is_full and not self._is_dead(link)

    def _conclude(self) -> None:
        for link, matcher in enumerate(self._matchers):
            # In a flowgraph that was stopped, the frames that wait were on their way.
            at_the_end = matcher.lose_waiting() if self._have_all_ended else 0
            if self._log:
                prefix = f"link {link}: " * (len(self._matchers) > 1)
                print(prefix + _line(matcher.total, matcher.strays, at_the_end), flush=True)


def _line(total: ErrorCount, strays: int, at_the_end: int) -> str:
    line = f"{total.lost} of {total.frames} frames lost"
    if total.bits and at_the_end > max(_SUSPICIOUS_RUN, total.lost / 2):
        line += f" (the last {at_the_end} in a row: was the link cut off, as by a Head?)"
    if total.bits:
        line += f", {total.bit_errors} errors in {total.bits} bits received, BER {total.ber:.2e}"
    return line + f", {strays} frames received that match none sent" * bool(strays)


def _numbered(frame: Frame, otherwise: int | None) -> NumberedFrame:
    tag = frame.tags.get(tags.SEQUENCE)
    number = pmt.to_long(tag) if tag is not None and pmt.is_integer(tag) else otherwise
    return NumberedFrame(frame.items.tobytes(), number)


class _SentTap(FrameBlock):
    def __init__(self, tally: _Tally) -> None:
        self._tally, self._frames = tally, 0
        super().__init__("error_rate", [np.uint8], [])

    def _start(self) -> None:
        self._tally.start(shares_source=not self._is_fed_alone())

    def _frames_from(self, frame: Frame) -> Iterable[Frame]:
        # A Mapper and a Transmitter count the same way.
        if not self._tally.add_sent(_numbered(frame, self._frames % SEQUENCE_NUMBERS)):
            self._finish()
        self._frames += 1
        return []

    def _stop(self, has_ended: bool) -> None:
        self._tally.stop(None, has_ended)


class _ReceivedTap(FrameBlock):
    def __init__(self, tally: _Tally, link: int) -> None:
        self._tally, self._link = tally, link
        super().__init__("error_rate", [np.uint8], [])

    def _frames_from(self, frame: Frame) -> Iterable[Frame]:
        self._tally.add_received(self._link, _numbered(frame, None))
        return []

    def _stop(self, has_ended: bool) -> None:
        self._tally.stop(self._link, has_ended)


class _Readings(PythonBlock):
    def __init__(self, tally: _Tally, links: int) -> None:
        self._tally, self._has_given_last = tally, False
        super().__init__("error_rate_readings", [], [np.float32] * (2 * links))

    def start(self) -> bool:
        self._has_given_last = False
        return True

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        if self._has_given_last:
            return DONE
        self._has_given_last = self._tally.wait(_READING_INTERVAL)
        readings = self._tally.readings()
        values = [each.ber for each in readings] + [100 * each.loss for each in readings]
        for port, value in zip(outputs, values, strict=True):
            port[0] = value
        return 1
