"""The protocol's bins, as subcarriers."""

import contextlib
import functools

import numpy as np

from .._arrays import BoolArray, IntArray
from .._framing.frame_format import FrameFormat, format_arguments
from .._link.air_format import AirFormat
from .._waveform.allocation import as_ranges
from .._waveform.waveform import bank_of, changed_waveform
from .protocol.allocation import Band

MOST_BINS = 64
# A run of a sixth of the band always holds a whole channel.
_MOST_CHANNELS, _LEAST_CHANNEL = 13, 16
_FORMATS_KEPT = 32


def as_bits(flags: BoolArray) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def as_flags(bins: int, count: int) -> BoolArray:
    return np.array([bins >> index & 1 for index in range(count)], bool)


class Bins:
    """Equal shares of the subcarriers that either direction may use, by rising frequency."""

    def __init__(self, own: FrameFormat, peer: FrameFormat, can_move: bool) -> None:
        self.bank = bank_of(own.waveform)
        self.subcarriers = np.union1d(self.bank.frequencies, bank_of(peer.waveform).frequencies)
        # Two subcarriers at least, as the sync field is on every other one.
        self.count = min(MOST_BINS, len(self.subcarriers) // 2)
        self.of_subcarrier = np.arange(len(self.subcarriers)) * self.count // len(self.subcarriers)
        self.own = Direction(self, own, can_move)
        self.peer = self.own if peer == own else Direction(self, peer, can_move)


class Direction:
    """The formats in which one end may send."""

    def __init__(self, bins: Bins, whole: FrameFormat, can_move: bool) -> None:
        self._format, self._count = whole, bins.count
        self._subcarriers = bank_of(whole.waveform).frequencies
        self._bins = bins.of_subcarrier[np.searchsorted(bins.subcarriers, self._subcarriers)]
        self.format_on = functools.lru_cache(_FORMATS_KEPT)(self._make_format)
        self.band = Band(as_bits(np.isin(np.arange(bins.count), self._bins)), ())
        # Not every preamble can be made for other subcarriers.
        with contextlib.suppress(ValueError):
            channels = self._channels() if can_move else []
            for each in channels:
                AirFormat(self.format_on(each))
            self.band = Band(self.band.whole, channels)

    def subcarriers_in(self, bins: int) -> IntArray:
        return self._subcarriers[as_flags(bins, self._count)[self._bins]]

    def text(self, bins: int) -> str:
        return as_ranges(self.subcarriers_in(bins))

    def _make_format(self, bins: int) -> FrameFormat:
        if bins == self.band.whole:
            return self._format
        waveform = changed_waveform(self._format.waveform, {"active": self.subcarriers_in(bins)})
        return FrameFormat(waveform, **format_arguments(self._format))

    def _channels(self) -> list[int]:
        """Runs of bins. What is left over joins the last."""
        least = max(_LEAST_CHANNEL, len(self._subcarriers) / _MOST_CHANNELS)
        channels, run, width = [], 0, 0
        for index, size in zip(*np.unique(self._bins, return_counts=True), strict=True):
            run, width = run | 1 << int(index), width + size
            if width >= least:
                channels.append(run)
                run = width = 0
        return [*channels[:-1], channels[-1] | run] if channels else [run]
