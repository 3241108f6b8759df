"""The two stages that take frames across a file or a radio."""

from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pmt

from ..._arrays import Array
from ..._framing.frame_format import FrameFormat, plan_of
from ..._framing.modulation import MODULATIONS
from ..._framing.signature import Signature, cp_ofdm_signature, signature_of
from ..._link.receiver import USUAL_MAX_CFO
from ..._stages.sync.announcement import Announcement
from ..._stages.sync.receiver import BurstReceiver, FoundFrame
from ..._stages.sync.sender import BurstSender
from .. import native, tags
from ..frames import Frame, FrameBlock, weakly
from ..link.modem import checked_clock
from ..measuring.probe import response_shape
from ..stamps import FormatCheck, signature_numbered, stamp

# Two cells of mean square 1.
SYMBOL_ENERGY = 2.0


class SyncInserter(FrameBlock):
    """Puts a sync field before each frame of samples, for a Synchronizer to find.

    The field says how long the frame is and what it holds. Bursts are scaled for a DAC, with I and
    Q within ±0.9, and tagged for gr-uhd and gr-soapy.
    """

    def __init__(self, frame_format: FrameFormat) -> None:
        ports = [np.complex64] * plan_of(frame_format).tx_antennas
        self._sender, self._signature = BurstSender(frame_format), signature_of(frame_format)
        self._frames = 0
        self._scheduler: native.BurstScheduler | None = None
        super().__init__("sync_inserter", ports, ports, _SenderCheck.of_received(frame_format))

    def set_clock(self, clock: Callable[[], float], sample_rate: float, lead: float = 0.1) -> None:
        """Gives every burst a tx_time, as Transmitter.set_clock does."""
        self._scheduler = native.BurstScheduler(*checked_clock(clock, sample_rate, lead))

    def _transform(self, frame: Frame) -> Array:
        found = frame.tags
        sequence = pmt.to_long(found[tags.SEQUENCE]) if tags.SEQUENCE in found else self._frames
        self._frames += 1
        burst, gain = self._sender.burst(frame.items, self._announcement(frame), sequence)
        # These told of the frame. On air they would be wrong.
        for key in (tags.PAYLOAD, tags.QAM_SYMBOLS, tags.FORMAT, tags.SEQUENCE, tags.FILE_HEADER):
            found.pop(key, None)
        found[tags.SYMBOL_ENERGY] = pmt.from_double(SYMBOL_ENERGY * gain**2)
        found["tx_sob"] = frame.closing_tags["tx_eob"] = pmt.PMT_T
        if self._scheduler:
            asked = found.get("tx_time", pmt.PMT_NIL)
            found["tx_time"] = self._scheduler.schedule(burst.shape[1], asked)
        return burst

    def _announcement(self, frame: Frame) -> Announcement:
        found = frame.tags
        stamped = tags.FORMAT in found and signature_numbered(tags.stamp_number(found[tags.FORMAT]))
        signature = stamped or self._signature
        modulation, count = None, 0
        if tags.PAYLOAD in found:
            modulation, count = tags.to_payload(found[tags.PAYLOAD])
        elif tags.QAM_SYMBOLS in found:
            count = pmt.to_long(found[tags.QAM_SYMBOLS])
        header = tags.to_bytes(found[tags.FILE_HEADER]) if tags.FILE_HEADER in found else b""
        return Announcement(
            frame.items.shape[1], modulation, count, signature.prefix, signature.training, header
        )


class _SenderCheck(FormatCheck):
    """CP-OFDM's frames need only the same subcarriers and antennas."""

    def fits(self, theirs: Signature) -> bool:
        if theirs.prefix is None:
            return super().fits(theirs)
        return theirs.allocation == self.traits["allocation"]


class Synchronizer(FrameBlock):
    """Finds a Sync Inserter's frames in a stream with no tags, and gives them back tagged.

    It takes out the offsets of carrier and clock, and follows the phase through the frame. The
    channel stays for the Channel Estimator, with a mean gain of 1 and its first path 2 samples in.

    max_cfo: the largest carrier offset to search, in cycles per sample.
    channel_length: in taps, for echoes longer than an eighth of M.
    """

    def __init__(
        self,
        frame_format: FrameFormat,
        rx_antennas: int = 1,
        *,
        max_cfo: float = USUAL_MAX_CFO,
        channel_length: int | None = None,
    ) -> None:
        _, rx, _ = response_shape(frame_format, rx_antennas)
        self._receiver = BurstReceiver(
            frame_format, rx, max_cfo, channel_length, weakly(self._warn)
        )
        self._stamp_for = lru_cache(partial(_stamp, frame_format))
        super().__init__("synchronizer", [np.complex64] * rx, [np.complex64] * rx, is_framed=False)

    def _frames_from(self, frame: Frame) -> Iterable[Frame]:
        return map(self._tagged, self._receiver.process(frame.items))

    def _last_frames(self) -> Iterable[Frame]:
        return map(self._tagged, self._receiver.flush())

    def _tagged(self, found: FoundFrame) -> Frame:
        announced = found.announcement
        labels = {
            tags.FORMAT: self._stamp_for(announced.prefix),
            tags.SEQUENCE: pmt.from_long(found.sequence),
            tags.SYMBOL_ENERGY: pmt.from_double(SYMBOL_ENERGY),
        }
        symbols = announced.count
        if announced.modulation:
            labels[tags.PAYLOAD] = tags.from_payload(announced.modulation, announced.count)
            symbols = -(-8 * announced.count // MODULATIONS[announced.modulation].bits_per_symbol)
        if symbols:
            labels[tags.QAM_SYMBOLS] = pmt.from_long(symbols)
        if announced.file_header:
            labels[tags.FILE_HEADER] = tags.from_bytes(announced.file_header)
        return Frame(found.samples, labels)


def _stamp(frame_format: FrameFormat, prefix: int | None) -> Any:
    if prefix is None:
        return stamp(signature_of(frame_format))
    return stamp(cp_ofdm_signature(frame_format, prefix))
