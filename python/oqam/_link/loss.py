"""Counts lost packets for each sender, from sequence numbers and known failures.

A header of version 1 does not name its sender, and stations may share a number in version 2. So
frames are gathered into runs of consecutive sequence numbers, and runs with the same sender's
number are joined across the shortest gaps first.
"""

import bisect
from dataclasses import dataclass, field

from .air_format import SEQUENCE_NUMBERS, packets_between

_MAX_SENDERS = 32
# How many of the runs that ended last before a run are tried as its predecessor.
_CANDIDATES = 64
# A longer gap is believed only if its packets could have been on air meanwhile.
_PLAUSIBLE_GAP = 1000
# A longer gap is not believed if another run has since begun or ended inside it.
_SHORT_GAP = 8


@dataclass
class Tally:
    received: int = 0
    lost: int = 0

    @property
    def loss_percent(self) -> float:
        """100 if nothing was received."""
        return 100 * self.lost / (self.received + self.lost) if self.received else 100.0


@dataclass(frozen=True)
class _Frame:
    order: int
    sequence: int
    position: int
    samples: int
    sender: int


@dataclass(eq=False)
class _Run:
    first: _Frame
    last: _Frame
    tally: Tally = field(default_factory=Tally)
    is_old: bool = False
    """It only marks where a sender stood at the last reading."""
    successor: "_Run | None" = None
    has_predecessor: bool = False


class LossCounter:
    def __init__(self) -> None:
        self._frames = 0
        self._frames_at_reading = 0
        self._runs: list[_Run] = []
        self._by_next_number: dict[tuple[int, int], list[_Run]] = {}
        self._unreadable: list[int] = []

    def add_unreadable_header(self) -> None:
        self._frames += 1
        self._unreadable.append(self._frames)

    def add(
        self, sequence: int, position: int, samples: int, is_received: bool, sender: int = -1
    ) -> None:
        """A frame whose header was read. Its position and length are in samples."""
        self._frames += 1
        frame = _Frame(self._frames, sequence, position, samples, sender)
        waiting = self._by_next_number.get((sender, sequence))
        if waiting:
            run = waiting.pop()
        else:
            run = _Run(frame, frame)
            self._runs.append(run)
        run.last = frame
        run.tally.received += is_received
        run.tally.lost += not is_received
        self._await_next(run)

    def read(self) -> tuple[Tally, list[Tally]]:
        """The total since the last reading, and the share of each sender that was heard."""
        self._join_runs()
        heads = [run for run in self._runs if not run.has_predecessor]
        senders = [self._follow(head) for head in heads]
        tallies = [tally for tally, _ in senders if tally != Tally()]
        unclaimed = sum(order > self._frames_at_reading for order in self._unreadable)
        total = Tally(
            received=sum(tally.received for tally in tallies),
            lost=sum(tally.lost for tally in tallies) + unclaimed,
        )
        self._start_interval([last for _, last in senders])
        return total, tallies

    def _await_next(self, run: _Run) -> None:
        number = (run.last.sequence + 1) % SEQUENCE_NUMBERS
        self._by_next_number.setdefault((run.last.sender, number), []).append(run)

    def _join_runs(self) -> None:
        by_end = sorted(self._runs, key=lambda run: run.last.order)
        ends = [run.last.order for run in by_end]
        pairs = []
        for later in self._runs:
            ended = 0 if later.is_old else bisect.bisect_left(ends, later.first.order)
            for earlier in by_end[max(0, ended - _CANDIDATES) : ended]:
                gap = packets_between(earlier.last.sequence, later.first.sequence)
                if _is_plausible(gap, earlier.last, later.first):
                    pairs.append((gap, earlier, later))
        for gap, earlier, later in sorted(pairs, key=lambda pair: pair[0]):
            is_free = earlier.successor is None and not later.has_predecessor
            if is_free and (gap <= _SHORT_GAP or not self._was_overtaken(earlier, gap)):
                earlier.successor, later.has_predecessor = later, True

    def _was_overtaken(self, earlier: _Run, gap: int) -> bool:
        """Where two senders' numbers cross, a run can be left behind that is no sender at all."""
        ends = (frame for run in self._runs for frame in (run.first, run.last))
        return any(
            frame.order > earlier.last.order
            and frame.sender == earlier.last.sender
            and packets_between(earlier.last.sequence, frame.sequence) < gap
            for frame in ends
        )

    def _follow(self, run: _Run) -> tuple[Tally, _Frame]:
        """One sender's tally and last frame, from its first run."""
        tally = run.tally
        while later := run.successor:
            gap = packets_between(run.last.sequence, later.first.sequence)
            counted_before = self._claim_unreadable(gap, run.last, later.first)
            tally.lost += gap - counted_before + later.tally.lost
            tally.received += later.tally.received
            run = later
        return tally, run.last

    def _claim_unreadable(self, gap: int, before: _Frame, after: _Frame) -> int:
        """Unreadable headers inside a gap are its packets, and must not count twice.

        Returns how many of them an earlier reading has reported.
        """
        first = bisect.bisect(self._unreadable, before.order)
        end = min(bisect.bisect(self._unreadable, after.order), first + gap)
        claimed = self._unreadable[first:end]
        del self._unreadable[first:end]
        return sum(order <= self._frames_at_reading for order in claimed)

    def _start_interval(self, last_frames: list[_Frame]) -> None:
        recent = sorted(last_frames, key=lambda frame: frame.order)[-_MAX_SENDERS:]
        self._runs = [_Run(frame, frame, is_old=True) for frame in recent]
        self._by_next_number = {}
        for run in self._runs:
            self._await_next(run)
        del self._unreadable[:-SEQUENCE_NUMBERS]
        self._frames_at_reading = self._frames


def _is_plausible(gap: int, before: _Frame, after: _Frame) -> bool:
    # A step back is a transmitter that has restarted.
    if gap >= SEQUENCE_NUMBERS // 2 or before.sender != after.sender:
        return False
    air_time = gap * min(before.samples, after.samples)
    return gap <= _PLAUSIBLE_GAP or air_time <= 2 * (after.position - before.position)
