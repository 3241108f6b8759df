"""What a tunnel's station needs from the packet link: how long frames last, and what they hold."""

import bisect
import functools

from .. import _native
from .._framing.frame_format import FrameFormat
from .._link.air_format import AirFormat
from .._link.formats import version_numbered
from .._link.transmitter import transmitter_kernel
from .protocol import wire
from .protocol.modes import SAFEST_MODE, Mode

FRAME_VERSION = 2
# A longer frame wastes less on its training, and keeps a ping waiting for longer.
_FRAME_SECONDS = 0.016
_LEAST_SYMBOLS, _MOST_SYMBOLS = 96, 512
# Even the slowest mode has room for so many bytes of a datagram.
_LEAST_ROOM = 100


class AirTime:
    """radio_buffer: a burst is filled up to a multiple of so many samples."""

    def __init__(
        self, frame_format: FrameFormat, sample_rate: float, radio_buffer: int = 0
    ) -> None:
        self.sample_rate = sample_rate
        self.format = air = AirFormat(frame_format, version_numbered(FRAME_VERSION))
        self._kernel = transmitter_kernel(air)
        self._step = max(radio_buffer, 1)
        self.gap = 0 if radio_buffer else air.bank.hop
        """Samples of silence after each burst, in which its echoes die away."""
        self._capacities: dict[Mode, int] = {}
        self._samples = functools.lru_cache(64)(self._count_samples)

        wanted_symbols = _FRAME_SECONDS * self.sample_rate / air.bank.hop
        symbols = min(max(wanted_symbols, _LEAST_SYMBOLS), _MOST_SYMBOLS)
        overhead = wire.HEADER_BYTES + wire.SECTION_BYTES + wire.PIECE_BYTES
        least = self._samples(SAFEST_MODE, overhead + _LEAST_ROOM)
        self._frame_samples = max(self._filled_up(round(symbols * air.bank.hop)), least)

    @property
    def frame_seconds(self) -> float:
        return self._frame_samples / self.sample_rate

    def seconds(self, mode: Mode, payload_bytes: int) -> float:
        return self._samples(mode, payload_bytes) / self.sample_rate

    def capacity(self, mode: Mode) -> int:
        if mode not in self._capacities:
            sizes = range(1, _native.MAX_PAYLOAD + 1)
            self._capacities[mode] = bisect.bisect(
                sizes, False, key=lambda size: self._is_too_long(mode, size)
            )
        return self._capacities[mode]

    def _is_too_long(self, mode: Mode, payload_bytes: int) -> bool:
        try:
            return self._samples(mode, payload_bytes) > self._frame_samples
        except ValueError:  # The link refuses that size or mode.
            return True

    def _count_samples(self, mode: Mode, payload_bytes: int) -> int:
        coding = self.format.coding(mode.modulation, mode.code_rate)
        return self._filled_up(self._kernel.burst_length(payload_bytes, *coding) + self.gap)

    def _filled_up(self, samples: int) -> int:
        return -(-samples // self._step) * self._step
