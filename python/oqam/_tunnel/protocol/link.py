"""A reliable link to one neighbour, as a state machine.

queue.push() ────► FlowQueue ─► Outbox ─► section()
                                  ▲ the neighbour's report
datagrams ◄─ Inbox ◄───────────── hear(section)       observe(frame) ─► RateChoice ─► our report
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from . import wire
from .allocation import Air
from .counts import Counts
from .flow_queue import FlowQueue
from .inbox import Inbox
from .modes import LADDER, SAFEST_MODE, Mode, place_of
from .outbox import Outbox
from .rate_choice import RateChoice

# A tick lasts as long as a full frame, and at least this long.
_LEAST_TICK_SECONDS = 0.016
# These are in ticks.
_STALL_AFTER = 6
_POLL_AFTER = 1.5
_BEACON_AFTER = 6
_ANSWERING_FOR = 10
_DOWN_AFTER = 40
_FORGET_SESSION_AFTER = 100
_GIVE_UP_AFTER = 250
_QUEUE_TARGET = 1.25
# The queue's target also leaves time for this, or a slow link would idle.
_QUEUE_TARGET_BYTES = 3000
_TARGETS_PER_INTERVAL = 10
_ROUND_TRIP_SMOOTHING = 1 / 8
_SECTION_TIMES_KEPT = 1024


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
    report: wire.Report | None = None
    damaged_since_heard: int = 0


class Link:
    """session: 1 to 2^32 - 1, and another for each link. Sections and datagrams count from it."""

    def __init__(self, session: int, air: Air, counts: Counts, fixed_mode: Mode | None) -> None:
        self.air, self.counts = air, counts
        self.wait_for_turn = 0.0
        """By how long the turns may hold a datagram or a report up."""
        self.round_trip: float | None = None
        """From the start of a message to the report of it, smoothed."""
        self.last_data = -math.inf
        self._session, self._fixed_mode = session, fixed_mode
        self.queue = FlowQueue(counts)
        self._outbox = Outbox(session, counts)
        self._rate_choice = RateChoice()
        self._peer: _Peer | None = None
        self._ended_sessions: dict[int, float] = {}
        self._next_section = session
        self._asked_at: deque[tuple[int, float]] = deque(maxlen=_SECTION_TIMES_KEPT)
        self._last_sent = self._last_confirmed = -math.inf
        self._owes_answer = False
        self.must_report = False
        """The neighbour's frames fail. So may ours, and the report that cures it must arrive."""

    @property
    def mode(self) -> Mode:
        """In which data is sent."""
        report = self._peer and self._peer.report
        if self._fixed_mode or not report:
            return self._fixed_mode or SAFEST_MODE
        wanted = report.wanted_mode
        modes = [wanted, *(rung.mode for rung in LADDER[place_of(wanted) :: -1])]
        return next(mode for mode in modes if self.air.capacity(mode))

    @property
    def payload_rate(self) -> float:
        """In bit/s, with full frames back to back."""
        return 8 * self.air.capacity(self.mode) / self.air.frame_seconds

    @property
    def snr_db(self) -> float | None:
        return self._rate_choice.snr_db

    @property
    def peer_snr_db(self) -> float | None:
        return self._peer.report.snr_db if self._peer and self._peer.report else None

    def is_up(self, now: float) -> bool:
        """Whether the neighbour has lately reported a new section of ours."""
        return now < self._later(self._last_confirmed + 3 * self.wait_for_turn, _DOWN_AFTER)

    def is_answering(self, now: float) -> bool:
        """The same, just now."""
        usual = self._last_confirmed + (self.round_trip or 0) + 2 * self.wait_for_turn
        return now < self._later(usual, _ANSWERING_FOR)

    def has_data(self, now: float) -> bool:
        has_new = bool(self.queue) and self._outbox.has_room
        return (has_new or self._outbox.has_spans_to_send) and self._may_send_data(now)

    def is_due(self, now: float) -> bool:
        """Whether it has something to say, where nobody takes turns."""
        pause = _POLL_AFTER if self._is_waiting(now) else _BEACON_AFTER
        return self._owes_answer or self.has_data(now) or now >= self._later(self._last_sent, pause)

    def section(self, destination: int, now: float, room: int = 0) -> wire.Section:
        """With pieces of so many bytes at most."""
        self._outbox.give_up_stuck_since(self._later(now - 4 * self.wait_for_turn, -_GIVE_UP_AFTER))
        pieces = self._fill(room, now) if self._may_send_data(now) else ()
        section = wire.Section(
            destination=destination,
            session=self._session,
            peer_session=self._peer.session if self._peer else wire.NO_SESSION,
            number=self._next_section,
            oldest_datagram=self._outbox.oldest_datagram,
            report=self._report(),
            # Not in a mere answer, or two stations would keep each other talking.
            wants_answer=bool(pieces) or (self._is_waiting(now) and not self._owes_answer),
            pieces=pieces,
        )
        if section.wants_answer:
            self._asked_at.append((section.number, now))
        self._next_section = (section.number + 1) % wire.NUMBERS
        self._last_sent, self.last_data = now, now if pieces else self.last_data
        self._owes_answer = self.must_report = False
        return section

    def hear(self, section: wire.Section, now: float) -> list[bytes]:
        """Returns the datagrams to deliver."""
        datagrams = self._follow_session(section, now)
        peer = self._peer
        latest = peer.inbox.latest_section if peer else 0
        if peer and peer.session == section.session and peer.inbox.admit(section):
            self._note_gap(peer, wire.distance(latest, section.number) - 1, section.wants_answer)
            self.counts.heard += 1
            self._owes_answer |= section.wants_answer
            # Only a section that names our session was made for it.
            if section.peer_session == self._session:
                self._take_report(peer, section.report, now)
                datagrams += peer.inbox.take(section)
        return datagrams

    def observe(self, reception: Reception, is_whole: bool) -> None:
        """Any frame of the neighbour's, whoever it was for."""
        mode, snr_db, _ = reception
        self._rate_choice.observe(mode, snr_db, is_whole)
        if self._peer and not is_whole:
            self._peer.damaged_since_heard += 1
            needs_slower = self._rate_choice.wanted_mode().bits_per_symbol < mode.bits_per_symbol
            if needs_slower and not self._fixed_mode:
                self._owes_answer = self.must_report = True

    def forget_modes(self) -> None:
        self._rate_choice = RateChoice()

    def give_up(self) -> None:
        """The neighbour has gone. Counts all that is left."""
        self._outbox.give_up_stuck_since(math.inf)
        self.queue.pop(math.inf, 0, 0)
        if self._peer:
            self.counts.given_up += len(self._peer.inbox.whole_datagrams())

    def _note_gap(self, peer: _Peer, sections: int, peer_has_data: bool) -> None:
        """The peer's numbers show the frames that were never detected, or lost their header."""
        self.counts.lost += max(0, sections)
        if peer_has_data:
            self._rate_choice.observe_unheard(sections - peer.damaged_since_heard)
        peer.damaged_since_heard = 0

    def _later(self, time: float, ticks: float) -> float:
        return time + ticks * max(self.air.frame_seconds, _LEAST_TICK_SECONDS)

    def _may_send_data(self, now: float) -> bool:
        """Not while a report is overdue. Only a poll in the safest mode can then show the gap."""
        asked = self._asked_at[0][1] if self._asked_at else now
        usual = asked + (self.round_trip or 0) + 2 * self.wait_for_turn
        return self.is_up(now) and now < self._later(usual, _STALL_AFTER)

    def _is_waiting(self, now: float) -> bool:
        return self._outbox.awaits_report or not self.is_up(now)

    def _fill(self, room: int, now: float) -> tuple[wire.Piece, ...]:
        target = max(self._later(0, _QUEUE_TARGET), 8 * _QUEUE_TARGET_BYTES / self.payload_rate)
        interval = _TARGETS_PER_INTERVAL * target + 2 * self.wait_for_turn
        target += self.wait_for_turn
        return self._outbox.fill(
            self._next_section, room, lambda: self.queue.pop(now, target, interval), now
        )

    def _report(self) -> wire.Report:
        inbox = self._peer and self._peer.inbox
        latest, heard = (inbox.latest_section, inbox.heard) if inbox else (0, 0)
        return wire.Report(latest, heard, self.snr_db or 0.0, self._rate_choice.wanted_mode())

    def _follow_session(self, section: wire.Section, now: float) -> list[bytes]:
        """Starts afresh if the peer has. Returns what its old session had left whole."""
        old = self._peer
        self._ended_sessions = {
            session: until for session, until in self._ended_sessions.items() if now < until
        }
        is_known = section.session in self._ended_sessions or (
            old and old.session == section.session
        )
        # A peer that names an earlier session of ours has yet to hear of this one.
        is_outdated = section.peer_session not in (wire.NO_SESSION, self._session)
        # But if we too have heard only from an earlier session, each would wait for the other.
        may_be_outdated_too = old is not None and old.report is None
        if is_known or (is_outdated and not may_be_outdated_too):
            return []
        self._peer = _Peer(section.session, Inbox(section))
        if old is None:
            return []
        self._ended_sessions[old.session] = self._later(now, _FORGET_SESSION_AFTER)
        self._last_confirmed = -math.inf
        # The old session may have delivered them, and the new one would do so again.
        self._outbox.give_up_stuck_since(math.inf)
        return old.inbox.whole_datagrams()

    def _take_report(self, peer: _Peer, report: wire.Report, now: float) -> None:
        is_of_sent_section = (
            0 < wire.distance(report.latest, self._next_section) and report.heard & 1
        )
        progress = wire.distance(peer.report.latest, report.latest) if peer.report else 1
        if not is_of_sent_section or progress < 0:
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
