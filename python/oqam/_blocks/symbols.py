"""The stages between bytes and the filter banks."""

import numpy as np
import pmt

from .. import _checks
from .._arrays import Array, ComplexArray
from .._framing.frame_format import FrameFormat, plan_of
from .._framing.modulation import MODULATIONS, modulation_name
from .._framing.signature import signature_of
from .._framing.staggering import HALF_POWER
from .._modem.air_format import MODULATION_KINDS
from . import native, tags
from .frames import Frame, FrameBlock
from .stamps import FormatCheck, stamp


def symbol_ports(
    frame_format: FrameFormat, kind: type, antennas: int | None = None
) -> list[tuple[type, int]]:
    """A port of M values per antenna, by default per transmit antenna."""
    _checks.instance("frame_format", frame_format, FrameFormat)
    return [(kind, frame_format.waveform.subcarriers)] * (antennas or frame_format.tx_antennas)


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
        self._stage.set_modulation(MODULATION_KINDS[modulation_name(modulation)])


class Demapper(FrameBlock):
    """QAM symbols to bytes. `modulation` is for frames that did not come from a Mapper."""

    def __init__(self, modulation: str = "qpsk") -> None:
        self._stage = native.DemappingStage()
        self.set_modulation(modulation)
        super().__init__("demapper", [np.complex64], [np.uint8])
        self._set_native_stage(self._stage)

    def set_modulation(self, modulation: str) -> None:
        self._stage.set_modulation(MODULATION_KINDS[modulation_name(modulation)])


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

    The rows go to the antennas in turn. Zeros fill the last.
    """

    def __init__(self, frame_format: FrameFormat) -> None:
        super().__init__("stagger", [np.complex64], symbol_ports(frame_format, np.float32))
        own = stamp(signature_of(frame_format))
        self._set_native_stage(
            native.StaggeringStage(places_of(frame_format), frame_format.tx_antennas, own)
        )


class Destagger(FrameBlock):
    """Real OQAM symbols back to QAM symbols."""

    def __init__(self, frame_format: FrameFormat) -> None:
        inputs = symbol_ports(frame_format, np.float32)
        check = FormatCheck.of(signature_of(frame_format), "allocation")
        super().__init__("destagger", inputs, [np.complex64], check)
        self._set_native_stage(native.DestaggeringStage(places_of(frame_format)))


class PreambleInserter(FrameBlock):
    """Adds the format's preamble and midambles to a frame of real symbols."""

    def __init__(self, frame_format: FrameFormat) -> None:
        ports = symbol_ports(frame_format, np.float32), symbol_ports(frame_format, np.complex64)
        signature, plan = signature_of(frame_format, is_shortened=False), plan_of(frame_format)
        super().__init__("preamble_inserter", *ports, FormatCheck.of(signature, "allocation"))
        self._format, self._stamp = frame_format, stamp(signature, plan.pilot_time)
        if plan.is_plain:
            stage = native.PreambleStage(plan.preamble.grid, plan.bank.mask, self._stamp)
            self._set_native_stage(stage)

    def _transform(self, frame: Frame) -> Array:
        frame.tags[tags.FORMAT] = self._stamp
        data = plan_of(self._format).bank.from_active(frame.items)
        return self._format.frame_grid(data.reshape(len(data), -1))


class TailShortener(FrameBlock):
    """Cuts each burst's ramps to the format's `tail`. The Channel Estimator pads them again."""

    def __init__(self, frame_format: FrameFormat) -> None:
        ports = [np.complex64] * len(symbol_ports(frame_format, np.complex64))
        check = FormatCheck.of(signature_of(frame_format, is_shortened=False))
        super().__init__("tail_shortener", ports, ports, check)
        self._plan = plan_of(frame_format)
        self._stamp = stamp(signature_of(frame_format), self._plan.pilot_time - self._plan.cut)

    def _transform(self, frame: Frame) -> Array:
        frame.tags[tags.FORMAT] = self._stamp
        return self._plan.shorten(frame.items)
