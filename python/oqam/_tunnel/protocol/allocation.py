"""Which subcarriers a station sends on. They go in up to 64 bins, and a set of bins is an integer.

A receiver has to know a burst's subcarriers. So a station says which it uses in a call, which it
sends on the whole band or on one of a few fixed channels, where everybody listens.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from .modes import Mode


class Air(Protocol):
    """What the protocol has to know of the modem, for one set of bins."""

    @property
    def frame_seconds(self) -> float:
        """Of a full frame."""

    def capacity(self, mode: Mode) -> int:
        """The bytes in a full frame. 0 if the modem cannot send that mode."""

    def seconds(self, mode: Mode, payload_bytes: int) -> float: ...


class Band(NamedTuple):
    """What a station may send on."""

    whole: int
    channels: Sequence[int]

    def channels_in(self, bins: int) -> list[int]:
        return [each for each in self.channels if each & bins == each]

    def free_of(self, views: Iterable[int]) -> int:
        """A view of the busy bins is passed over if it would leave no channel. It may be outdated.

        A newcomer, for one, takes the network itself for another signal until it hears a call.
        """
        free = self.whole
        for busy in views:
            if self.channels_in(free & ~busy):
                free &= ~busy
        return free
