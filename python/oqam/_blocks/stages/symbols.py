"""The stages between bytes and the filter banks."""

import numpy as np
import pmt

from ..._arrays import Array, ComplexArray
from ..._framing.frame_format import FrameFormat, plan_of
from ..._framing.layout import filled
from ..._framing.modulation import MODULATIONS, modulation_name
from ..._framing.signature import signature_of
from ..._framing.staggering import HALF_POWER
from .. import native, tags
from ..frames import Frame, FrameBlock
from ..stamps import FormatCheck, stamp


def stream_ports(frame_format: FrameFormat) -> list[tuple[type, int]]:
    """A port of M real values for each stream of data."""
    plan = plan_of(frame_format)
    return [(np.float32, plan.bank.subcarriers)] * plan.streams


def without_padding(symbols: ComplexArray, frame: Frame) -> ComplexArray:
    """QAM symbols [..., symbol], cut to as many as were sent."""
    count = frame.tags.pop(tags.QAM_SYMBOLS, None)
    return symbols[..., : None if count is None else pmt.to_long(count)]


def places_of(frame_format: FrameFormat) -> native.Staggering:
    waveform = frame_format.waveform
    return native.Staggering(waveform.subcarriers, waveform.active.tolist())


class Mapper(FrameBlock):
    """Bytes to Gray-coded QAM symbols of unit mean energy. Frames with no number get one."""

    def __init__(self, modulation: str = "qpsk") -> None:
        self._stage = native.MappingStage()
        self.set_modulation(modulation)
        super().__init__("mapper", [np.uint8], [np.complex64])
        self._set_native_stage(self._stage)

    def set_modulation(self, modulation: str) -> None:
        self._stage.set_modulation(modulation_name(modulation))


class Demapper(FrameBlock):
    """QAM symbols to bytes. `modulation` is for frames that did not come from a Mapper."""

    def __init__(self, modulation: str = "qpsk") -> None:
        self._stage = native.DemappingStage()
        self.set_modulation(modulation)
        super().__init__("demapper", [np.complex64], [np.uint8])
        self._set_native_stage(self._stage)

    def set_modulation(self, modulation: str) -> None:
        self._stage.set_modulation(modulation_name(modulation))


class SoftDemapper(FrameBlock):
    """QAM symbols to an LLR for each bit. Input 1 has the variances of each symbol's two cells."""

    def __init__(self) -> None:
        super().__init__("soft_demapper", [np.complex64] * 2, [np.float32])

    def _transform(self, frame: Frame) -> Array:
        frame.tags.pop(tags.FORMAT, None)
        name, size = "qpsk", frame.items.shape[1] // 4
        if tags.PAYLOAD in frame.tags:
            name, size = tags.to_payload(frame.tags.pop(tags.PAYLOAD))
        parts, variances = frame.items.view(np.float32)
        return MODULATIONS[name].llrs(parts / HALF_POWER, variances)[None, : 8 * size]


class Stagger(FrameBlock):
    """QAM symbols to real OQAM symbols: a row of real parts, then a row of imaginary parts.

    The rows go to the streams in turn. Zeros fill the last.
    """

    def __init__(self, frame_format: FrameFormat) -> None:
        super().__init__("stagger", [np.complex64], stream_ports(frame_format))
        own = stamp(signature_of(frame_format))
        self._set_native_stage(
            native.StaggeringStage(places_of(frame_format), frame_format.streams, own)
        )


class Destagger(FrameBlock):
    """Real OQAM symbols back to QAM symbols."""

    def __init__(self, frame_format: FrameFormat) -> None:
        inputs = stream_ports(frame_format)
        check = FormatCheck.of(signature_of(frame_format), "allocation")
        super().__init__("destagger", inputs, [np.complex64], check)
        self._set_native_stage(native.DestaggeringStage(places_of(frame_format)))


class PreambleInserter(FrameBlock):
    """Adds the format's training to a frame of real symbols, and spreads them if it says so."""

    def __init__(self, frame_format: FrameFormat) -> None:
        signature, plan = signature_of(frame_format, is_shortened=False), plan_of(frame_format)
        outputs = [(np.complex64, plan.bank.subcarriers)] * plan.tx_antennas
        check = FormatCheck.of(signature, "allocation")
        super().__init__("preamble_inserter", stream_ports(frame_format), outputs, check)
        self._format, self._stamp = frame_format, stamp(signature, plan.pilot_time)
        if plan.is_plain:
            stage = native.PreambleStage(plan.preamble.grid, plan.bank.mask, self._stamp)
            self._set_native_stage(stage)

    def _transform(self, frame: Frame) -> Array:
        frame.tags[tags.FORMAT] = self._stamp
        plan = plan_of(self._format)
        data = plan.bank.from_active(frame.items).reshape(plan.streams, -1)
        if plan.precoder and tags.PAYLOAD in frame.tags:
            # A Mapper gives no zeros, so they are the Stagger's padding.
            is_padding = data == 0
            sent = data[np.newaxis, ~is_padding]
            data[is_padding] = filled(sent, data.size)[0, sent.size :]
        return self._format.frame_grid(data)


class TailShortener(FrameBlock):
    """Cuts each burst's ramps to the format's `tail`. The Channel Estimator pads them again."""

    def __init__(self, frame_format: FrameFormat) -> None:
        ports = [np.complex64] * plan_of(frame_format).tx_antennas
        check = FormatCheck.of(signature_of(frame_format, is_shortened=False))
        super().__init__("tail_shortener", ports, ports, check)
        self._plan = plan_of(frame_format)
        self._stamp = stamp(signature_of(frame_format), self._plan.pilot_time - self._plan.cut)

    def _transform(self, frame: Frame) -> Array:
        frame.tags[tags.FORMAT] = self._stamp
        return self._plan.shorten(frame.items)
