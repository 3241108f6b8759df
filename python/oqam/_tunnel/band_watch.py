"""Finds other signals among our own, from the power P [window, bin] of the last seconds.

Our signals light all the bins of a known set at once, and pause now and then. A window in which
they are off is quiet, and a bin is judged against the noise there. In any other window it is
judged against our own level, which their images and skirts stay below.
"""

import itertools
import math
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._arrays import BoolArray, ComplexArray, RealArray, power
from .bins import Bins, as_bits, as_flags

_WINDOW_SYMBOLS, _WINDOW_SECONDS = 8, 0.004
# In seconds, times the scale of the turns. The history always holds an invitation's pause.
_HISTORY, _JUDGE_EVERY, _HOLD = 2.6, 0.15, 10.0
# A call in progress would pass for another signal.
_TOO_NEW = 0.08
# A bin is busy if it is so many times above the level of its window.
_ABOVE_NOISE, _ABOVE_OURS = 12, 20
# And that in more windows than a call fills, in 3 if it is busy already, or in most quiet ones.
_WINDOWS_TO_TAKE, _WINDOWS_TO_KEEP, _LEAST_QUIET = 16, 3, 4
# What has the shape of a call counts only beyond about 8 of them, and its edges fall so far.
_WINDOWS_OF_CALLS, _CALL_EDGE = 96, 10
_LOW_SHARE = 1 / 8
# A set of bins is lit if even its low share is so far above its quietest.
_LIT = 3
# The filter bank's own leakage
_DYNAMIC_RANGE = 1e6
# A move for fewer would not pay.
_LEAST_GAIN = 3
_MOST_SETS = 40


def _quantile(values: RealArray, share: float, axis: int) -> RealArray:
    """Without interpolation, which takes several times as long."""
    place = int(share * values.shape[axis])
    return np.asarray(np.partition(values, place, axis).take(place, axis))


def _wider(bins: int) -> int:
    return bins | bins << 1 | bins >> 1


@dataclass(slots=True)
class Window:
    time: float
    powers: RealArray
    is_decoded: bool
    sent_on: set[int]
    """The sets of bins on which we may hear ourselves."""
    may_be_deaf: bool
    """A half-duplex radio makes every signal seem to pause while it sends, and splash."""
    is_call: bool = False


class BandWatch:
    def __init__(self, bins: Bins, sample_rate: float, scale: float) -> None:
        self._bins, self._scale, bank = bins, scale, bins.bank
        self.step = max(_WINDOW_SYMBOLS * bank.hop, round(scale * _WINDOW_SECONDS * sample_rate))
        self.span = bank.samples_for(_WINDOW_SYMBOLS)
        """A window starts at each step, and is measured over so many samples."""
        self.busy = 0
        self.usual = np.zeros(bins.count, np.float32)
        """[bin]: the power when nothing passes."""
        members = bins.of_subcarrier == np.arange(bins.count)[:, None]
        self._averaging = (members / members.sum(axis=1, keepdims=True)).T.astype(np.float32)
        self._windows: list[Window] = []
        self._named_at: dict[int, float] = {}
        """The neighbours' sets of bins."""
        self._held_until = np.full(bins.count, -math.inf)
        self._was_seen: BoolArray = np.zeros(bins.count, bool)
        self._judged_at = -math.inf

    def measure(self, samples: ComplexArray) -> RealArray | None:
        """None for the zeros of a radio that is deaf, or has lost samples."""
        if np.count_nonzero(samples) < 0.9 * len(samples):
            return None
        powers = power(self._bins.bank.analyze(samples)).mean(axis=0)
        return powers[self._bins.subcarriers] @ self._averaging

    def add(self, window: Window) -> None:
        self._windows.append(window)

    def note_call(self, start: float) -> None:
        """One has been heard from then until now."""
        for window in itertools.takewhile(lambda each: each.time > start, reversed(self._windows)):
            window.is_call = True

    def is_due(self, now: float) -> bool:
        return now - self._judged_at >= self._scale * _JUDGE_EVERY

    def judge(self, neighbors_sets: set[int], now: float) -> None:
        """A neighbour's set also holds for the past, as its call may have been missed.

        So a verdict is provisional until its windows leave the history.
        """
        self._judged_at, oldest = now, now - self._scale * _HISTORY
        named = sorted(
            (self._named_at | dict.fromkeys(neighbors_sets, now)).items(), key=itemgetter(1)
        )
        self._named_at = {bins: time for bins, time in named[-_MOST_SETS:] if time > oldest}
        latest = now - self._scale * _TOO_NEW
        windows = [each for each in self._windows if each.time < latest and not each.is_call]
        self._windows = [each for each in self._windows if each.time > oldest]
        if not (windows := windows and self._without_calls(windows)):
            return
        excess, quiet = self._excess(windows)
        is_held = self._held_until > now
        evidence = self._evidence(excess, quiet, is_held | self._was_seen)
        self._was_seen = evidence > 1
        leaving = sum(each.time <= oldest for each in windows)
        is_sure = self._was_seen & (excess[:leaving] > 1).any(axis=0)
        self._held_until[is_sure] = now + self._scale * _HOLD
        self._decide(evidence, is_held | is_sure)

    def _without_calls(self, windows: list[Window]) -> list[Window]:
        """Calls that collide cannot be read. But they fill one channel, and end with it."""
        powers, count = np.array([each.powers for each in windows]), self._bins.count
        is_call, least = np.zeros(len(windows), bool), powers.min(axis=1)
        for channel in self._bins.peer.band.channels_in(~self.busy):
            # A carrier offset may move a call into the next bin.
            beside = as_flags(_wider(_wider(channel)) & ~_wider(channel) & ~self.busy, count)
            edge = np.maximum(powers[:, beside].max(axis=1, initial=0), least)
            fits = _quantile(powers[:, as_flags(channel, count)], 1 / 4, 1) > _CALL_EDGE * edge
            is_call |= fits & (fits.sum() < _WINDOWS_OF_CALLS)
        return list(itertools.compress(windows, ~is_call))

    def _excess(self, windows: list[Window]) -> tuple[RealArray, BoolArray]:
        """Each power over its threshold, and which windows are quiet."""
        powers = np.array([each.powers for each in windows])
        is_decoded = np.array([each.is_decoded for each in windows])
        may_be_deaf = np.array([each.may_be_deaf for each in windows])
        # The background is best seen where we neither read a burst nor sent one.
        plain = next(e for e in (~(is_decoded | may_be_deaf), ~is_decoded, is_decoded) if e.any())
        ours, is_lit = np.zeros(len(powers)), is_decoded.copy()
        for bins in set(self._named_at).union(*(each.sent_on for each in windows)):
            inside = powers[:, as_flags(bins, self._bins.count)]
            low = _quantile(inside, _LOW_SHARE, 1)
            is_on = (low > _LIT * low[plain].min()) | is_decoded
            if bins not in self._named_at:
                is_on &= [bins in each.sent_on for each in windows]
            ours, is_lit = np.maximum(ours, is_on * _quantile(inside, 1 / 2, 1)), is_lit | is_on
        noise = np.maximum(_quantile(powers, _LOW_SHARE, 1), powers.max(axis=1) / _DYNAMIC_RANGE)
        thresholds = np.maximum(_ABOVE_OURS * ours, _ABOVE_NOISE * noise)
        around = sliding_window_view(np.pad(powers.sum(axis=1), 2, "edge"), 5)
        is_splash = may_be_deaf & (around.max(axis=1) > _LIT * around.min(axis=1))
        thresholds[is_splash | (is_lit & (ours == 0))] = np.inf
        self.usual = _quantile(powers[plain], 1 / 4, 0)
        return powers / (thresholds[:, None] + 1e-30), ~(is_lit | is_splash)

    def _evidence(self, excess: RealArray, quiet: BoolArray, is_held: BoolArray) -> RealArray:
        """[bin]: above 1 if it is busy."""
        ranked = np.sort(np.pad(excess, ((_WINDOWS_TO_TAKE, 0), (0, 0))), axis=0)
        evidence = np.where(is_held, ranked[-_WINDOWS_TO_KEEP], ranked[-_WINDOWS_TO_TAKE])
        if quiet.sum() >= _LEAST_QUIET:
            evidence = np.maximum(evidence, _quantile(excess[quiet], _LOW_SHARE, 0))
        return evidence

    def _decide(self, evidence: RealArray, is_held: BoolArray) -> None:
        """If no channel would be left, the past counts no more, and then the weakest signals."""
        busy, bar = self._with_guards(is_held | (evidence > 1)), 1.0
        freed = self.busy & ~busy
        if busy and freed.bit_count() < _LEAST_GAIN and self._leaves_room(busy | freed):
            busy |= freed
        while not self._leaves_room(busy):
            self._held_until[:] = -math.inf
            busy, bar = self._with_guards(evidence > bar), 4 * bar
        self.busy = busy

    def _leaves_room(self, busy: int) -> bool:
        bands = self._bins.own.band, self._bins.peer.band
        return not busy or all(band.channels_in(~busy) for band in bands)

    def _with_guards(self, is_busy: BoolArray) -> int:
        return _wider(as_bits(is_busy)) % 2**self._bins.count
