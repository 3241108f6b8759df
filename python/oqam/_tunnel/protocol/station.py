"""One station, as a state machine.

    offer(datagram) ─► AddressBook ─► a Link to each neighbour ─► next_message(), as Turns allows
    datagrams ◄────────────────────── a Link from each ◄───────── hear(message)

Times are in seconds, on any clock that does not run backwards.
"""

import math
import random
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from . import wire
from .addresses import AddressBook
from .allocation import Air, Band
from .counts import Counts
from .link import Link, Reception
from .modes import LADDER, SAFEST_MODE, Mode, place_of
from .neighbor import Neighbor
from .turns import USUAL_LATENCY, Duty, Member, Turns
from .wire import Flags

# Two networks of 8 may meet.
MOST_NEIGHBORS = 15
# All of the power is in one channel, which makes up for the faster mode.
_CHANNEL_MODE = Mode("qpsk", "1/2")
# The message that hands the turn on goes so many rungs below the slowest neighbour's data.
_RUNGS_TO_SPARE = 5
# In seconds, times the scale of the turns.
_FORGET_AFTER, _CALL_AGAIN_AFTER = 5.0, 0.4
_TEND_EVERY = 0.05
# A move costs the modem much time, and each forged message could cause one.
_SECONDS_BETWEEN_MOVES = 0.1
_BURSTS_KEPT = 64
# In bytes a turn: a ping, or a few keys.
_LITTLE_TRAFFIC = 500
_CALLS = Duty.INVITE, Duty.ANSWER, Duty.SEIZE


class Transmission(NamedTuple):
    payload: bytes
    mode: Mode
    bins: int


class OnAir(NamedTuple):
    start: float
    end: float
    bins: int


class Station:
    """peer: the one station to carry datagrams for, in full duplex while no others are near.

    air_on: the modem on a set of bins.
    fixed_mode: for all but the calls on a channel, in place of what the neighbours ask for.
    """

    def __init__(
        self,
        number: int,
        peer: int | None,
        band: Band,
        air_on: Callable[[int], Air],
        chance: random.Random,
        *,
        addresses: Sequence[wire.Address] = (),
        fixed_mode: Mode | None = None,
        latency: float = USUAL_LATENCY,
        is_half_duplex: bool = False,
    ) -> None:
        self.number, self.identity = number, number << 24 | chance.randrange(1, 2**24)
        self.counts = Counts()
        self.book = AddressBook(addresses, self.counts)
        self.turns = Turns(self.identity, latency, chance)
        self.neighbors: dict[int, Neighbor] = {}
        self.busy = 0
        """The bins in which other signals are heard here. The caller keeps it up to date."""
        self.allocation = self._announced = band.whole
        self._band, self._air_on, self._chance = band, air_on, chance
        self._fixed_mode, self._is_half_duplex = fixed_mode, is_half_duplex
        self.sent: deque[OnAir] = deque(maxlen=_BURSTS_KEPT)
        self._last_call = self._may_move_at = -math.inf
        self._was_called, self._bytes_in_turn = False, 0
        self._run_dry: list[Neighbor] = []
        self.peer = None if peer is None else self._new_neighbor(peer << 24)
        self._tend(0.0)
        self._tend_at = -math.inf

    def offer(self, datagram: bytes, now: float) -> None:
        if not 0 < len(datagram) <= wire.MAX_DATAGRAM:
            self.counts.queue_drops += 1
            return
        members = self.turns.members
        known = sorted(
            self.neighbors.values(), key=lambda each: not members[each.identity].is_present
        )
        targets = [self.peer] if self.peer else self.book.targets(datagram, known)
        self.counts.unrouted += not targets
        for neighbor in targets:
            neighbor.link.queue.push(datagram, now)

    def next_message(self, now: float) -> Transmission | None:
        """To be called often, and only when the air is free, so that nothing waits in the radio."""
        if now >= self._tend_at:
            self._tend(now)
        # Where that comes soon, a link that has run dry waits for the next turn. Else a paced
        # sender would fill this one with short frames, and its acknowledgements would wait.
        neighbors = (each for each in self.neighbors.values() if each not in self._run_dry)
        waiting = [each for each in neighbors if each.link.has_data(now)]
        duty = self.turns.duty(now, bool(waiting))
        if duty is Duty.WAIT:
            return None
        is_paired = self.peer and self.peer.link.is_answering(now) and not self.turns.are_taken
        if (duty in _CALLS and not is_paired) or self._owes_call(duty, now):
            return self._call(duty, now)
        if duty is Duty.PASS:
            sections = [each.link.section(each.identity, now) for each in self.neighbors.values()]
            return self._send(duty, now, self._mode_for_all(), sections, self.turns.successor())
        if duty is Duty.DATA:
            neighbor = min(waiting, key=lambda each: each.link.last_data)
            mode, sections = self._fill(neighbor, [], now)
            if self.turns.is_quick and not neighbor.link.has_data(now):
                self._run_dry.append(neighbor)
                # With nobody else to tell, the data's own frame can hand the turn on.
                if len(self.neighbors) == 1:
                    return self._send(duty, now, mode, sections, neighbor.identity)
            return self._send(duty, now, mode, sections)
        peer = self.peer
        if peer and peer.identity in self.neighbors and (duty in _CALLS or peer.link.is_due(now)):
            # Others learn from their sections that we hear them.
            others = [each for each in self.neighbors.values() if each is not peer]
            return self._send(
                duty, now, *self._fill(peer, others, now), invites=duty is Duty.INVITE
            )
        return None

    def hear(self, payload: bytes, reception: Reception, now: float) -> list[bytes]:
        """Takes the payload of a frame whose CRC held. Returns the datagrams to deliver."""
        try:
            message = wire.from_bytes(payload)
        except ValueError:
            self.counts.malformed += 1
            return []
        if message.source == self.identity:
            return []
        if not (neighbor := self._admit(message.source)):
            self.counts.foreign += 1
            return []
        neighbor.note(message, now)
        datagrams = []
        if message.sections:
            neighbor.link.observe(reception, is_whole=True)
        for section in message.sections:
            if section.destination == self.identity:
                neighbor.named_us_at = now
                datagrams += neighbor.link.hear(section, now)
        if self.peer and self.peer.number == neighbor.number:
            self._choose_peer(self.peer, neighbor, now)
        self._tend(now)
        self.turns.hear(message, self._is_recent(neighbor.named_us_at, now), now)
        if message.next_turn == self.identity:
            self._was_called, self._run_dry, self._bytes_in_turn = not message.sections, [], 0
            if self._was_called and message.allocation != self.allocation:
                self._announced = 0  # It may have missed our call.
        if self.peer and self.peer.number != neighbor.number:
            self.counts.foreign += 1
            return []
        for datagram in datagrams:
            self.book.learn(datagram, neighbor.identity)
        self.counts.delivered_bytes += sum(map(len, datagrams))
        return datagrams

    def hear_damaged(self, reception: Reception | None, now: float) -> None:
        """Takes note of a frame whose CRC failed, or with None its header."""
        if reception and reception.sender == self.number:
            return
        self.counts.damaged += 1
        if reception and reception.sender is not None:
            self.turns.hear_frame(reception.sender, now)
            for neighbor in self.neighbors.values():
                if neighbor.number == reception.sender:
                    neighbor.link.observe(reception, is_whole=False)

    def _new_neighbor(self, identity: int) -> Neighbor:
        session = self._chance.randrange(1, wire.NUMBERS)
        link = Link(session, self._air_on(self.allocation), self.counts, self._fixed_mode)
        return Neighbor(identity, link)

    def _admit(self, identity: int) -> Neighbor | None:
        known = self.peer if self.peer and self.peer.identity == identity else None
        if identity not in self.neighbors and (known or len(self.neighbors) < MOST_NEIGHBORS):
            self.neighbors[identity] = known or self._new_neighbor(identity)
            self.turns.members[identity] = Member()
        return self.neighbors.get(identity)

    def _choose_peer(self, peer: Neighbor, namesake: Neighbor, now: float) -> None:
        """The peer may have restarted, or another pair may have our numbers."""

        def claim(each: Neighbor) -> tuple[bool, ...]:
            is_heard = each.identity in self.neighbors
            return is_heard, self.book.is_of_our_network(each), each.link.is_answering(now)

        if claim(namesake) > claim(peer):
            namesake.link.queue, peer.link.queue = peer.link.queue, namesake.link.queue
            peer.link.give_up()
            self._remove(peer.identity)
            self.peer = namesake

    def _remove(self, identity: int) -> None:
        self.turns.members.pop(identity, None)
        neighbor = self.neighbors.pop(identity, None)
        if neighbor and neighbor is not self.peer:
            neighbor.link.give_up()

    def _is_recent(self, time: float, now: float) -> bool:
        return now - time < self.turns.scale * _FORGET_AFTER + 2 * self.turns.period

    def _needs_turns(self, now: float) -> bool:
        if not self.peer or self._is_half_duplex:
            return True
        strangers = (each for each in self.neighbors.values() if each.number != self.peer.number)
        return any(self._is_recent(each.named_us_at, now) for each in strangers)

    def _tend(self, now: float) -> None:
        """Follows the neighbours that have gone, and what the others have said."""
        self._tend_at = now + _TEND_EVERY
        for neighbor in [*self.neighbors.values()]:
            if not self._is_recent(neighbor.heard_at, now):
                self._remove(neighbor.identity)
        flags = 0
        for neighbor in self.neighbors.values():
            is_ours = neighbor is self.peer or self._is_recent(neighbor.named_us_at, now)
            flags |= int(neighbor.flags) if is_ours else 0
        views = [self.busy, *(each.busy for each in self.neighbors.values())]
        allocation = self._band.free_of([] if flags & int(Flags.CANNOT_MOVE) else views)
        if allocation != self.allocation and now >= self._may_move_at:
            self.allocation, self._may_move_at = allocation, now + _SECONDS_BETWEEN_MOVES
        air, turns = self._air_on(self.allocation), self.turns
        turns.are_taken = self._needs_turns(now) or bool(flags & int(Flags.TAKES_TURNS))
        turns.set_scale(self._air_on(self._band.whole).frame_seconds)
        turns.frame_seconds = air.frame_seconds
        handover_bytes = wire.HEADER_BYTES + len(self.neighbors) * wire.SECTION_BYTES
        turns.handover_seconds = air.seconds(self._fixed_mode or SAFEST_MODE, handover_bytes)
        turns.round_trip = (self.peer and self.peer.link.round_trip) or 0.0
        bins, mode = self._calling(min)
        turns.call_seconds = self._air_on(bins).seconds(mode, wire.HEADER_BYTES)
        for neighbor in self.neighbors.values():
            neighbor.link.air, neighbor.link.wait_for_turn = air, turns.longest_wait

    def _owes_call(self, duty: Duty, now: float) -> bool:
        """Neighbours cannot hear us until they know our subcarriers."""
        if self.allocation != self._announced:
            return True
        is_due = now - self._last_call > self.turns.scale * _CALL_AGAIN_AFTER
        return duty is Duty.FREE and is_due and not (self.peer and self.peer.link.is_answering(now))

    def _calling(self, pick: Callable[[list[int]], int]) -> tuple[int, Mode]:
        if self.allocation == self._band.whole:
            return self.allocation, self._fixed_mode or SAFEST_MODE
        return pick(self._band.channels_in(self.allocation)), _CHANNEL_MODE

    def _call(self, duty: Duty, now: float) -> Transmission:
        # The usual channel may be busy where somebody listens whose view we do not know.
        is_heard = self.neighbors and self.turns.failures < 2
        bins, mode = self._calling(min if is_heard else self._chance.choice)
        successor = self.turns.successor() if duty is Duty.SEIZE else wire.NOBODY
        invites = duty is Duty.INVITE or (duty is Duty.SEIZE and not successor)
        self._announced, self._last_call = self.allocation, now
        duty = duty if duty in _CALLS else Duty.FREE
        return self._send(duty, now, mode, [], successor, bins, invites)

    def _mode_for_all(self) -> Mode:
        """After a call, the last message may have been too fast, and the reports that tell so."""
        slowest = min((place_of(each.link.mode) for each in self.neighbors.values()), default=0)
        place = 0 if self._was_called else max(0, slowest - _RUNGS_TO_SPARE)
        return self._fixed_mode or LADDER[place].mode

    def _fill(
        self, neighbor: Neighbor, others: list[Neighbor], now: float
    ) -> tuple[Mode, list[wire.Section]]:
        link, sections = neighbor.link, [each.link.section(each.identity, now) for each in others]
        overhead = wire.HEADER_BYTES + (len(sections) + 1) * wire.SECTION_BYTES
        is_report_only = link.must_report and not self.turns.are_taken
        mode = link.mode
        room = 0 if is_report_only else link.air.capacity(mode) - overhead
        sections.append(link.section(neighbor.identity, now, room))
        # A report alone is short in any mode.
        return mode if sections[-1].pieces else self._fixed_mode or SAFEST_MODE, sections

    def _send(
        self,
        duty: Duty,
        now: float,
        mode: Mode,
        sections: list[wire.Section],
        successor: int = wire.NOBODY,
        bins: int | None = None,
        invites: bool = False,
    ) -> Transmission:
        self._bytes_in_turn += sum(len(piece.content) for each in sections for piece in each.pieces)
        flags = Flags(
            Flags.INVITES * invites
            | Flags.HAS_TRAFFIC * (self._bytes_in_turn > _LITTLE_TRAFFIC)
            | Flags.TAKES_TURNS * self._needs_turns(now)
            | Flags.CANNOT_MOVE * (not self._band.channels)
        )
        tells_addresses = bool(sections and not sections[-1].pieces)
        addresses = self.book.own if tells_addresses else ()
        message = wire.Message(
            self.identity, flags, successor, self.busy, self.allocation, addresses, tuple(sections)
        )
        sent = Transmission(wire.to_bytes(message), mode, bins or self.allocation)
        end = now + self._air_on(sent.bins).seconds(mode, len(sent.payload))
        self.sent.append(OnAir(now, end, sent.bins))
        self.turns.note_sent(duty, message, end)
        return sent
