"""Listens on every set of bins that a neighbour may send on, and watches the band.

samples ─► a receiver for the whole band, and one for each neighbour's allocation
   └─► what those have passed ─► BandWatch ─► a channel's receiver, while only that is lit
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arrays import ComplexArray, RealArray, finite
from .._link.receiver import Packet, Receiver, horizon_of
from .._link.reports import reports_from
from .band_watch import BandWatch, Window
from .bins import Bins, as_flags
from .protocol.station import Station

# A call raises its channel so far. With a carrier offset and skirts, it may light a few at once.
_CALL_RISE, _MOST_LIT = 4, 4
# In windows. What is lit for longer is another signal.
_LONGEST_CALL, _WINDOWS_AROUND_CALL = 40, 2
# In seconds beyond the latency
_DEAF_MARGIN, _ECHO_MARGIN = 0.015, 0.2
# Making a receiver holds everything up, so forged allocations must not cause much of it.
_SECONDS_BETWEEN_NEW_RECEIVERS = 0.1


class _Format2Receiver(Receiver):
    _hears_all_versions = False


@dataclass
class _Tuned:
    receiver: Receiver
    fed_until: int
    """In the stream. The receiver counts only the samples that it got."""
    skipped: int = field(init=False)

    def __post_init__(self) -> None:
        self.skipped = self.fed_until


class Listener:
    def __init__(
        self, bins: Bins, station: Station, sample_rate: float, methods: Mapping[str, Any]
    ) -> None:
        self._bins, self._station, self._methods = bins, station, methods
        self._rate = sample_rate
        self._band = band = bins.peer.band
        self._watch = BandWatch(bins, sample_rate, station.turns.scale)
        self._allocations = {band.whole: self._tuned_to(band.whole, 0)}
        # The first of these takes longest to make, which should not be when it is needed.
        usual = [each for each in band.channels[:1] if each != band.whole]
        self._channels = {each: self._tuned_to(each, 0, second_pass=False) for each in usual}
        self._lit_until: dict[int, int] = {}
        members = np.array([as_flags(each, bins.count) for each in band.channels], np.float32)
        self._in_channels = members.reshape(-1, bins.count)
        self._lit_for = np.zeros(len(band.channels), int)
        self._rose_together = np.zeros(len(band.channels), bool)
        self._held: ComplexArray = np.zeros(0, np.complex64)
        self._first = self._window = 0
        """Where the held samples and the next window start."""
        self._decoded: list[tuple[int, int]] = []
        self._may_tune_at = -np.inf

    def process(self, samples: ComplexArray, seconds_behind: float, now: float) -> list[Packet]:
        """The frames that these samples end."""
        self._held = np.concatenate([self._held, finite(samples[0])])
        self._follow_neighbors(now)
        end = self._first + len(self._held)
        found = [
            (report.position + tuned.skipped, report)
            for tuned in self._allocations.values()
            for report in self._feed(tuned, end, seconds_behind)
            # Each receiver also detects the others' bursts, and cannot read them.
            if report.modulation or len(self._allocations) == 1
        ]
        found.sort(key=lambda each: each[0])
        self._decoded += [(at, at + report.samples) for at, report in found if report.modulation]
        horizon = min(
            horizon_of(each.receiver) + each.skipped for each in self._allocations.values()
        )
        # A burst's ramp begins before its sync field.
        calls = self._pass_windows(horizon - len(self._bins.bank.taps) // 2, now)
        return calls + [report for _, report in found]

    def _tuned_to(self, bins: int, position: int, **more: Any) -> _Tuned:
        frame_format = self._bins.peer.format_on(bins)
        return _Tuned(_Format2Receiver(frame_format, **self._methods, **more), position)

    def _feed(self, tuned: _Tuned, end: int, seconds_behind: float = 0) -> list[Packet]:
        part = self._held[tuned.fed_until - self._first : end - self._first]
        tuned.fed_until += len(part)
        return reports_from(tuned.receiver, part[None], seconds_behind)

    def _neighbors_allocations(self) -> set[int]:
        told = (each.allocation & self._band.whole for each in self._station.neighbors.values())
        return {bins for bins in told if self._band.channels_in(bins)}

    def _follow_neighbors(self, now: float) -> None:
        wanted = {self._band.whole, *self._neighbors_allocations()}
        if self._bins.own is self._bins.peer:
            wanted.add(self._station.allocation)  # The others will most likely come to the same.
        self._allocations = {bins: its for bins, its in self._allocations.items() if bins in wanted}
        if (missing := wanted - self._allocations.keys()) and now >= self._may_tune_at:
            self._may_tune_at = now + _SECONDS_BETWEEN_NEW_RECEIVERS
            self._allocations[max(missing)] = self._tuned_to(max(missing), self._first)

    def _pass_windows(self, horizon: int, now: float) -> list[Packet]:
        watch, station, calls = self._watch, self._station, []
        while (end := self._window + watch.span) <= horizon:
            self._decoded = [span for span in self._decoded if span[1] > self._window]
            is_decoded = any(start < end for start, _ in self._decoded)
            powers = watch.measure(self._held[self._window - self._first : end - self._first])
            if powers is not None:
                time = now - (self._first + len(self._held) - end) / self._rate
                may_be_deaf = station.turns.are_taken and bool(self._sent_on(time, _DEAF_MARGIN))
                sent_on = self._sent_on(time, _ECHO_MARGIN)
                watch.add(Window(time, powers, is_decoded, sent_on, may_be_deaf))
                if not is_decoded:
                    self._open_lit_channels(powers)
            self._window += watch.step
            calls += self._hear_channels(max(end, min(self._window, horizon)), now)
        if watch.is_due(now):
            free = (self._band.whole & ~each.busy for each in station.neighbors.values())
            sets = self._neighbors_allocations() | set(filter(self._band.channels_in, free))
            watch.judge(sets, now)
            station.busy = watch.busy
        kept_from = min(horizon, self._window - (_WINDOWS_AROUND_CALL + 1) * watch.step)
        self._held = self._held[max(0, kept_from - self._first) :]
        self._first = max(self._first, kept_from)
        return calls

    def _sent_on(self, time: float, margin: float) -> set[int]:
        """The sets of bins on which we may have heard ourselves then."""
        turns = self._station.turns
        since = time - turns.latency - turns.scale * margin
        return {bins for start, end, bins in self._station.sent if start < time and end > since}

    def _open_lit_channels(self, powers: RealArray) -> None:
        """All of the channels' receivers would cost several times as much as the rest."""
        rises = self._in_channels @ powers > _CALL_RISE * (self._in_channels @ self._watch.usual)
        self._lit_for = (self._lit_for + 1) * rises
        is_new = rises & (self._lit_for <= _WINDOWS_AROUND_CALL)
        together = rises & (self._rose_together | is_new & (is_new.sum() > _MOST_LIT))
        # Where a wide burst ends and a few stay lit, a call has followed it without a pause.
        self._lit_for[self._rose_together & rises] = 1 + _WINDOWS_AROUND_CALL
        self._rose_together = together & (together.sum() > _MOST_LIT)
        lit = np.flatnonzero(rises & ~self._rose_together & (self._lit_for <= _LONGEST_CALL))
        margin = _WINDOWS_AROUND_CALL * self._watch.step
        start = max(self._first, self._window - margin)
        for bins in (self._band.channels[index] for index in lit):
            if bins == self._band.whole:
                continue
            if bins not in self._channels:
                self._channels[bins] = self._tuned_to(bins, start, second_pass=False)
            self._channels[bins].fed_until = max(self._channels[bins].fed_until, start)
            self._lit_until[bins] = self._window + self._watch.span + margin

    def _hear_channels(self, end: int, now: float) -> list[Packet]:
        calls = [
            report
            for bins, until in self._lit_until.items()
            for report in self._feed(self._channels[bins], min(end, until))
            if report.outcome == "received"
        ]
        self._lit_until = {bins: until for bins, until in self._lit_until.items() if until > end}
        for call in calls:
            age = self._first + len(self._held) - end + call.samples + 2 * self._watch.step
            self._watch.note_call(now - age / self._rate)
        return calls
