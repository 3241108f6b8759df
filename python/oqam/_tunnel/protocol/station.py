"""One end of a tunnel, as a state machine.

    offer(datagram) ─► FlowQueue ─► Outbox ─► next_message()
                                      ▲ the peer's report
    datagrams ◄─ Inbox ◄───────────── hear(message) ─► RateChoice ─► our report

Times are in seconds, on any clock that does not run backwards.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from . import wire
from .counts import Counts
from .flow_queue import FlowQueue
from .inbox import Inbox
from .modes import LADDER, SAFEST_MODE, Mode
from .outbox import Outbox
from .rate_choice import RateChoice

# A tick lasts as long as a full frame, and at least this long.
_LEAST_TICK_SECONDS = 0.016
# These seven are in ticks.
_STALL_AFTER = 6
_POLL_AFTER = 1.5
_BEACON_AFTER = 6
_DOWN_AFTER = 40
_FORGET_SESSION_AFTER = 100
_GIVE_UP_AFTER = 250
_QUEUE_TARGET = 1.25
# The queue's target also leaves time for this, or a slow link would idle.
_QUEUE_TARGET_BYTES = 3000
_ROUND_TRIP_SMOOTHING = 1 / 8
_MESSAGE_TIMES_KEPT = 1024


class Air(Protocol):
    """What the protocol has to know of the modem."""

    @property
    def frame_seconds(self) -> float:
        """Of a full frame."""

    def capacity(self, mode: Mode) -> int:
        """The bytes in a full frame. 0 if the modem cannot send that mode."""


class Transmission(NamedTuple):
    payload: bytes
    mode: Mode


class Reception(NamedTuple):
    """What the modem tells of a frame whose header held."""

    mode: Mode
    snr_db: float
    sender: int | None
    """The number in that header."""


@dataclass
class _Peer:
    """One session of the other station."""

    session: int
    inbox: Inbox
    sender: int | None = None
    report: wire.Report | None = None
    damaged_since_heard: int = 0


class Station:
    """session: 1 to 2^32 - 1, and another at each start. Messages and datagrams count from it.

    fixed_mode: for all messages, in place of what the peer asks for.
    """

    def __init__(
        self, number: int, peer: int, session: int, air: Air, fixed_mode: Mode | None = None
    ) -> None:
        self.number, self.peer_number = number, peer
        self.counts = Counts()
        self.round_trip: float | None = None
        """From the start of a message to the report of it, smoothed."""
        self._session, self._air, self._fixed_mode = session, air, fixed_mode
        self._tick = max(air.frame_seconds, _LEAST_TICK_SECONDS)
        self._queue = FlowQueue(self.counts)
        self._outbox = Outbox(session, self.counts)
        self._rate_choice = RateChoice()
        self._peer: _Peer | None = None
        self._ended_sessions: dict[int, float] = {}
        self._next_message = session
        self._asked_at: deque[tuple[int, float]] = deque(maxlen=_MESSAGE_TIMES_KEPT)
        self._last_sent = self._last_confirmed = -math.inf
        self._owes_answer = self._heard_damage = False

    @property
    def mode(self) -> Mode:
        """In which data is sent."""
        report = self._peer and self._peer.report
        if self._fixed_mode or not report:
            return self._fixed_mode or SAFEST_MODE
        modes = [rung.mode for rung in LADDER]
        up_to_wanted = modes[: modes.index(report.wanted_mode) + 1]
        return next(mode for mode in reversed(up_to_wanted) if self._air.capacity(mode))

    @property
    def payload_rate(self) -> float:
        """In bit/s, with full frames back to back."""
        return 8 * self._air.capacity(self.mode) / self._air.frame_seconds

    @property
    def snr_db(self) -> float | None:
        return self._rate_choice.snr_db

    @property
    def peer_snr_db(self) -> float | None:
        return self._peer.report.snr_db if self._peer and self._peer.report else None

    def is_up(self, now: float) -> bool:
        """Whether the peer has lately reported a new message of ours."""
        return now < self._later(self._last_confirmed, _DOWN_AFTER)

    def offer(self, datagram: bytes, now: float) -> None:
        if 0 < len(datagram) <= wire.MAX_DATAGRAM:
            self._queue.push(datagram, now)
        else:
            self.counts.queue_drops += 1

    def next_message_due(self, now: float) -> float:
        """When `next_message` will have one, if nothing is offered or heard until then."""
        if self._owes_answer or (self._may_send_data(now) and self._has_data()):
            return now
        return self._later(self._last_sent, _POLL_AFTER if self._is_waiting(now) else _BEACON_AFTER)

    def next_message(self, now: float) -> Transmission | None:
        """To be called only when the air is free, so that nothing waits behind the queue."""
        if now < self.next_message_due(now):
            return None
        self._outbox.give_up_stuck_since(self._later(now, -_GIVE_UP_AFTER))
        # If the peer's frames fail, so may ours, and the report that would cure it must arrive.
        is_report_only = self._heard_damage or not self._may_send_data(now)
        pieces = () if is_report_only else self._fill(now)
        # A report alone is short in any mode.
        mode = self.mode if pieces or self._fixed_mode else SAFEST_MODE
        message = wire.Message(
            source=self.number,
            destination=self.peer_number,
            session=self._session,
            peer_session=self._peer.session if self._peer else wire.NO_SESSION,
            number=self._next_message,
            oldest_datagram=self._outbox.oldest_datagram,
            report=self._report(),
            # Not in a mere answer, or two stations would keep each other talking.
            wants_answer=bool(pieces) or (self._is_waiting(now) and not self._owes_answer),
            pieces=pieces,
        )
        if message.wants_answer:
            self._asked_at.append((message.number, now))
        self._next_message = (message.number + 1) % wire.NUMBERS
        self._last_sent = now
        self._owes_answer = self._heard_damage = False
        return Transmission(wire.to_bytes(message), mode)

    def hear(self, payload: bytes, reception: Reception, now: float) -> list[bytes]:
        """Takes the payload of a frame whose CRC held. Returns the datagrams to deliver."""
        try:
            message = wire.from_bytes(payload)
        except ValueError:
            self.counts.malformed += 1
            return []
        if (message.source, message.destination) != (self.peer_number, self.number):
            self.counts.foreign += 1
            return []
        datagrams = self._follow_session(message, now)
        peer = self._peer
        latest = peer.inbox.latest_message if peer else 0
        if peer and peer.session == message.session and peer.inbox.admit(message):
            self._note_gap(peer, wire.distance(latest, message.number) - 1, message.wants_answer)
            peer.sender = reception.sender
            self.counts.heard += 1
            self._rate_choice.observe(reception.mode, reception.snr_db, is_whole=True)
            self._owes_answer |= message.wants_answer
            # Only a message that names our session was made for it.
            if message.peer_session == self._session:
                self._take_report(peer, message.report, now)
                datagrams += peer.inbox.take(message)
        self.counts.delivered_bytes += sum(map(len, datagrams))
        return datagrams

    def hear_damaged(self, reception: Reception | None) -> None:
        """Takes note of a frame whose CRC failed, or with None its header."""
        self.counts.damaged += not reception or reception.sender != self.number
        if not reception or not self._peer or reception.sender != self._peer.sender:
            return
        mode, snr_db, _ = reception
        self._peer.damaged_since_heard += 1
        self._rate_choice.observe(mode, snr_db, is_whole=False)
        needs_slower = self._rate_choice.wanted_mode().bits_per_symbol < mode.bits_per_symbol
        if needs_slower and not self._fixed_mode:
            self._owes_answer = self._heard_damage = True

    def _note_gap(self, peer: _Peer, messages: int, peer_has_data: bool) -> None:
        """The peer's numbers show the frames that were never detected, or lost their header."""
        self.counts.lost += max(0, messages)
        if peer_has_data:
            self._rate_choice.observe_unheard(messages - peer.damaged_since_heard)
        peer.damaged_since_heard = 0

    def _later(self, time: float, ticks: float) -> float:
        return time + ticks * self._tick

    def _may_send_data(self, now: float) -> bool:
        """Not while a report is overdue. Only a poll in the safest mode can then show the gap."""
        asked = self._asked_at[0][1] if self._asked_at else now
        return self.is_up(now) and now < self._later(asked + (self.round_trip or 0), _STALL_AFTER)

    def _has_data(self) -> bool:
        return self._outbox.has_spans_to_send or (bool(self._queue) and self._outbox.has_room)

    def _is_waiting(self, now: float) -> bool:
        return self._outbox.awaits_report or not self.is_up(now)

    def _fill(self, now: float) -> tuple[wire.Piece, ...]:
        target = max(_QUEUE_TARGET * self._tick, 8 * _QUEUE_TARGET_BYTES / self.payload_rate)
        room = self._air.capacity(self.mode) - wire.HEADER_BYTES
        return self._outbox.fill(
            self._next_message, room, lambda: self._queue.pop(now, target), now
        )

    def _report(self) -> wire.Report:
        inbox = self._peer and self._peer.inbox
        latest, heard = (inbox.latest_message, inbox.heard) if inbox else (0, 0)
        return wire.Report(latest, heard, self.snr_db or 0.0, self._rate_choice.wanted_mode())

    def _follow_session(self, message: wire.Message, now: float) -> list[bytes]:
        """Starts afresh if the peer has. Returns what its old session had left whole."""
        old = self._peer
        self._ended_sessions = {
            session: until for session, until in self._ended_sessions.items() if now < until
        }
        is_known = message.session in self._ended_sessions or (
            old and old.session == message.session
        )
        # A peer that names an earlier session of ours has yet to hear of this one.
        is_outdated = message.peer_session not in (wire.NO_SESSION, self._session)
        # But if we too have heard only from an earlier session, each would wait for the other.
        may_be_outdated_too = old is not None and old.report is None
        if is_known or (is_outdated and not may_be_outdated_too):
            return []
        self._peer = _Peer(message.session, Inbox(message))
        if old is None:
            return []
        self._ended_sessions[old.session] = self._later(now, _FORGET_SESSION_AFTER)
        self._last_confirmed = -math.inf
        # The old session may have delivered them, and the new one would do so again.
        self._outbox.give_up_stuck_since(math.inf)
        return old.inbox.whole_datagrams()

    def _take_report(self, peer: _Peer, report: wire.Report, now: float) -> None:
        is_of_sent_message = (
            0 < wire.distance(report.latest, self._next_message) and report.heard & 1
        )
        progress = wire.distance(peer.report.latest, report.latest) if peer.report else 1
        if not is_of_sent_message or progress < 0:
            return
        peer.report = report
        self._outbox.take_report(report, now)
        if progress:
            self._last_confirmed = now
            self._measure_round_trip(report.latest, now)

    def _measure_round_trip(self, latest: int, now: float) -> None:
        while self._asked_at and wire.distance(self._asked_at[0][0], latest) >= 0:
            number, sent = self._asked_at.popleft()
            if number == latest:
                before = now - sent if self.round_trip is None else self.round_trip
                self.round_trip = before + _ROUND_TRIP_SMOOTHING * (now - sent - before)
