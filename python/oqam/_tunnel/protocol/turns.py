"""Whose turn it is. Each station hands the turn to the neighbour that has waited longest.

That walks any network, so stations that cannot hear each other still send one at a time. It needs
no clock, and takes as long as the radios' latency happens to be. If the turn is lost, the first
station to tire of the silence seizes it. It may only hand it on, in one short call, since others
may have seized it too.
"""

import enum
import math
import random
from dataclasses import dataclass

from .wire import NOBODY, Flags, Message

USUAL_LATENCY = 0.06
"""From one station's write to another's read: 30 ms in each radio."""
# These are in seconds, and grow if a full frame or the latency is longer than usual.
_USUAL_FRAME = 0.05
_ROUND, _LEAST_TURN = 0.5, 0.1
_IDLE_TURN = 0.03
_MARGIN = 0.03
_QUICK_HANDOVER = 0.08
_BACK_OFF = 0.3
_SOMEBODY_ELSES_SILENCE = 1.2
_MOST_WAIT = 3.0
_INVITE_EVERY, _INVITE_EVERY_WITHOUT_TURNS = 1.5, 1.9
# A report covers 64.
_MOST_FRAMES = 24
_MOST_MISSES = 3
_SLOT = 1.2
"""In calls."""


class Duty(enum.Enum):
    WAIT = enum.auto()
    FREE = enum.auto()
    """Nobody takes turns."""
    DATA = enum.auto()
    PASS = enum.auto()
    SEIZE = enum.auto()
    INVITE = enum.auto()
    ANSWER = enum.auto()


@dataclass
class Member:
    last_turn: float = -math.inf
    misses: int = 0
    """Turns in a row that it was given, and did not take."""
    has_traffic: bool = False

    @property
    def is_present(self) -> bool:
        return self.misses < _MOST_MISSES


@dataclass
class _Turn:
    start: float
    frames: int = 0


class Turns:
    def __init__(self, identity: int, latency: float, chance: random.Random) -> None:
        self.members: dict[int, Member] = {}
        self.are_taken = True
        self.frame_seconds = self.handover_seconds = self.call_seconds = self.round_trip = 0.0
        self.scale, self.latency = 1.0, latency
        self.period = 0.0
        """About the longest recent time from one of our turns to the next."""
        self.count = 0
        self._identity, self._chance = identity, chance
        self._turn: _Turn | None = None
        self._passed_to = NOBODY
        self.failures = 0
        """How often it has seized the turn since it last got one."""
        self._last_sent, self._luck = 0.0, chance.random()
        self._handover = math.inf
        """From our last message of a turn to the next one heard."""
        self._answer_at = math.inf
        self._is_idle = self._has_traffic = False
        self._last_turn = self._last_try = self._seize_at = self._quiet_until = 0.0
        self._last_invitation = self._own_invitation = -math.inf

    def set_scale(self, frame_seconds: float) -> None:
        """From a full frame on the whole band."""
        self.scale = max(1, frame_seconds / _USUAL_FRAME, self.latency / USUAL_LATENCY)

    @property
    def is_quick(self) -> bool:
        """Whether the radios hand the turn over with little delay."""
        return self._handover < self.scale * _QUICK_HANDOVER

    @property
    def longest_wait(self) -> float:
        """For an answer, beyond what full duplex would take."""
        return max(self.period, self.scale * _ROUND / 2) if self.are_taken else 0.0

    def start(self, now: float) -> None:
        """It listens first, for a network and for other signals."""
        self._last_turn = self._last_try = self._last_invitation = self._last_sent = now
        self._quiet_until = now + self.scale * _BACK_OFF
        self._seize_at = self._quiet_until + self._back_off()

    def duty(self, now: float, has_data: bool) -> Duty:
        if now >= self._answer_at:
            return Duty.ANSWER
        if now < self._quiet_until:
            return Duty.WAIT
        if not self.are_taken:
            self._turn, self._last_turn, self._last_try, self._is_idle = None, now, now, False
            self._seize_at = now + self._back_off()
            is_due = now - self._last_invitation > self.scale * _INVITE_EVERY_WITHOUT_TURNS
            return Duty.INVITE if is_due else Duty.FREE
        if not (turn := self._turn):
            return self._duty_without_turn(now)
        busy = sum(member.has_traffic and member.is_present for member in self.members.values())
        if not turn.frames and self._should_invite(now):
            self._is_idle = self.is_quick and not (busy or self._has_traffic)
            return Duty.INVITE
        length = self.scale * max(_ROUND / max(2, busy + 1), _LEAST_TURN)
        has_time = now + self.frame_seconds / 2 < turn.start + length and turn.frames < _MOST_FRAMES
        if has_data and (has_time or not turn.frames):
            return Duty.DATA
        # An idle network would else send without a pause.
        is_idle = not (turn.frames or busy) and now < turn.start + self.scale * _IDLE_TURN
        return Duty.WAIT if is_idle else Duty.PASS

    def _duty_without_turn(self, now: float) -> Duty:
        """The others may not know us yet, or not hear us at all."""
        waited = (now - self._last_try - 2 * self.period) / self.scale
        if now >= self._seize_at or waited > _MOST_WAIT * (2 + self._luck):
            return Duty.SEIZE
        # On an idle air a call finds a gap. In traffic it would mostly spoil a frame.
        is_idle = not any(member.has_traffic for member in self.members.values())
        patience = self.scale * (_BACK_OFF + self._luck * (1 if is_idle else _MOST_WAIT + 1))
        is_left_out = not self.count or waited > _MOST_WAIT
        is_due = is_left_out and self.members and now > self._last_sent + patience
        return Duty.ANSWER if is_due else Duty.WAIT

    def successor(self) -> int:
        present = [identity for identity, member in self.members.items() if member.is_present]
        return min(present, key=lambda each: self.members[each].last_turn, default=NOBODY)

    def note_sent(self, duty: Duty, message: Message, end: float) -> None:
        self._last_sent, self._luck = end, self._chance.random()
        if duty is Duty.DATA and self._turn:
            self._turn.frames += 1
        if duty is Duty.ANSWER:
            self._answer_at = math.inf
        if message.flags & Flags.INVITES:
            self._last_invitation = self._own_invitation = end
            # On an idle air a slow answer finds a gap by itself, and a ping should not wait.
            pause = self._pause() - self.latency * (self._is_idle and duty is Duty.INVITE)
            self._quiet_until = end + pause
            self._turn = self._turn and _Turn(self._quiet_until)
        if duty in (Duty.PASS, Duty.SEIZE) or message.next_turn:
            self._turn, self._passed_to = None, message.next_turn
            self._has_traffic = bool(message.flags & Flags.HAS_TRAFFIC)
            if member := self.members.get(message.next_turn):
                member.last_turn = end
                member.misses += 1
            # The station that gave us the turn acts first, if it has missed this message.
            self._seize_at = end + 2 * self.latency + self._silence() + self.call_seconds
            self._seize_at += self.scale * _MARGIN + (duty is Duty.SEIZE) * self._back_off()
            self.failures += duty is Duty.SEIZE
            self._last_try = end

    def hear_frame(self, number: int, now: float) -> None:
        """One whose payload was lost, or too fast for us."""
        is_watched = self._passed_to != NOBODY and self._passed_to >> 24 == number
        if now >= self._quiet_until:
            self._yield(now, is_watched)

    def hear(self, message: Message, knows_us: bool, now: float) -> None:
        """knows_us: the source has lately had a section for us."""
        member = self.members[message.source]
        if message.source == self._passed_to and member.last_turn == self._last_sent:
            self._handover = now - self._last_sent
        if message.sections:
            member.last_turn = now
            member.has_traffic = bool(message.flags & Flags.HAS_TRAFFIC)
        member.misses = 0 if message.sections and knows_us else min(member.misses, _MOST_MISSES - 1)
        is_answer = not (message.sections or message.next_turn or message.flags & Flags.INVITES)
        if message.next_turn == self._identity:
            self._take_turn(now)
        elif message.next_turn:
            self._passed_to = NOBODY
            self._yield(now, is_watched=False)
        elif message.source == self._passed_to or not is_answer:
            self._yield(now, is_watched=message.source == self._passed_to)
        is_invited = not self._passed_to and now < self._own_invitation + 3 * self._pause()
        if is_answer and is_invited and member.last_turn == -math.inf:
            self._seize_at = min(self._seize_at, self._quiet_until + self.latency)
        if message.flags & Flags.INVITES:
            self._hear_invitation(knows_us, now)

    def _take_turn(self, now: float) -> None:
        waited = min(now - self._last_turn, self.scale * _MOST_WAIT)
        self.period = max(waited, 0.8 * self.period) if self.count else 0.0
        self._turn, self._passed_to = _Turn(now), NOBODY
        self._last_turn = self._last_try = self._quiet_until = now
        self.failures = 0
        self.count += 1

    def _yield(self, now: float, is_watched: bool) -> None:
        """Only a station that has had the turn is quick to miss it."""
        wait = self._silence() if is_watched or self._turn else self.scale * _SOMEBODY_ELSES_SILENCE
        self._seize_at = now + wait + (not is_watched) * self._back_off()
        self._turn = None

    def _hear_invitation(self, knows_us: bool, now: float) -> None:
        self._last_invitation = now
        self._seize_at += self._pause()
        if not self.are_taken:
            self._quiet_until = now + self._pause()
        elif not (knows_us and now - self._last_turn < self.scale * _INVITE_EVERY + self.period):
            # Several newcomers would else go on answering at once.
            self._answer_at = now + self._chance.randrange(2) * _SLOT * self.call_seconds

    def _should_invite(self, now: float) -> bool:
        """In rotation, since a newcomer may hear only one of us."""
        # Two groups in step would never meet, as each would be deaf while the other invites.
        every, others = self.scale * _INVITE_EVERY * (1 + self._luck / 4), len(self.members)
        since_own = (now - self._own_invitation) / every
        is_overdue = self.count > 1 and others + 2 < since_own < math.inf
        is_due = now - self._last_invitation > every and since_own > others + 0.5
        return is_due or is_overdue

    def _pause(self) -> float:
        """After an invitation. Without turns, nobody answers, and it is only for sensing."""
        if self.are_taken:
            return self.latency + self.scale * _MARGIN + self.call_seconds
        way_back = max(0, self.round_trip - self.frame_seconds) / 2
        return self.scale * _MARGIN + min(way_back, 2 * self.latency)

    def _silence(self) -> float:
        """The longest time in a turn without the end of a frame."""
        return max(self.frame_seconds, self.handover_seconds) + self.scale * (_IDLE_TURN + _MARGIN)

    def _back_off(self) -> float:
        return self.scale * _BACK_OFF * self._chance.uniform(0, min(1 + self.failures, 4))
