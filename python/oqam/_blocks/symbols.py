"""The stages between bytes and the filter banks."""

import numpy as np
import pmt

from .. import _checks
from .._arrays import Array, padded
from .._framing.frame_format import FrameFormat, plan_of
from .._framing.modulation import MODULATIONS, modulation_name
from . import tags
from .base import Frame, FrameBlock

_HALF_POWER = np.float32(np.sqrt(0.5))


def symbol_ports(
    frame_format: FrameFormat, kind: type, antennas: int | None = None
) -> list[tuple[type, int]]:
    """A port of M values per antenna, by default per transmit antenna."""
    _checks.instance("frame_format", frame_format, FrameFormat)
    return [(kind, frame_format.waveform.subcarriers)] * (antennas or frame_format.tx_antennas)


class Mapper(FrameBlock):
    """Bytes to Gray-coded QAM symbols of unit mean energy."""

    def __init__(self, modulation: str = "qpsk") -> None:
        self.set_modulation(modulation)
        super().__init__("mapper", [np.uint8], [np.complex64])

    def set_modulation(self, modulation: str) -> None:
        self._name = modulation_name(modulation)

    def _transform(self, frame: Frame) -> Array:
        name = self._name
        bits = np.unpackbits(frame.items, axis=1)
        frame.tags[tags.PAYLOAD] = pmt.cons(pmt.intern(name), pmt.from_long(frame.items.size))
        filled = padded(bits, 0, bits.size + -bits.size % MODULATIONS[name].bits_per_symbol)
        return (_HALF_POWER * MODULATIONS[name].to_cells(filled)).view(np.complex64)


class Demapper(FrameBlock):
    """QAM symbols to bytes. `modulation` is for frames that did not come from a Mapper."""

    def __init__(self, modulation: str = "qpsk") -> None:
        self._name = modulation_name(modulation)
        super().__init__("demapper", [np.complex64], [np.uint8])

    def _transform(self, frame: Frame) -> Array:
        payload = frame.tags.pop(tags.PAYLOAD, None)
        name = self._name if payload is None else str(pmt.car(payload))
        bits = MODULATIONS[name].to_bits(frame.items.view(np.float32) / _HALF_POWER)
        size = bits.size // 8 if payload is None else pmt.to_long(pmt.cdr(payload))
        return np.packbits(bits, axis=1)[:, :size]


class Stagger(FrameBlock):
    """QAM symbols to real OQAM symbols: a row of real parts, then a row of imaginary parts.

    The rows go to the antennas in turn. Zeros fill the last.
    """

    def __init__(self, frame_format: FrameFormat) -> None:
        super().__init__("stagger", [np.complex64], symbol_ports(frame_format, np.float32))
        self._format = frame_format

    def _transform(self, frame: Frame) -> Array:
        bank, antennas = plan_of(self._format).bank, self._format.tx_antennas
        count, per_row = frame.items.size, antennas * len(bank.active)
        frame.tags[tags.QAM_SYMBOLS] = pmt.from_long(count)
        cells = padded(frame.items[0], 0, count + -count % per_row).view(np.float32) / _HALF_POWER
        rows = cells.reshape(-1, antennas, len(bank.active), 2).transpose(1, 0, 3, 2)
        return bank.on_active(rows.reshape(antennas, -1, len(bank.active)))


class Destagger(FrameBlock):
    """Real OQAM symbols back to QAM symbols."""

    def __init__(self, frame_format: FrameFormat) -> None:
        super().__init__("destagger", symbol_ports(frame_format, np.float32), [np.complex64])
        self._format = frame_format

    def _transform(self, frame: Frame) -> Array:
        antennas, rows, _ = frame.items.shape
        cells = _HALF_POWER * plan_of(self._format).bank.from_active(
            frame.items[:, : rows - rows % 2]
        )
        symbols = np.empty((rows // 2, antennas, cells.shape[2]), np.complex64)
        symbols.real, symbols.imag = (cells[:, half::2].transpose(1, 0, 2) for half in (0, 1))
        count = frame.tags.pop(tags.QAM_SYMBOLS, None)
        return symbols.reshape(1, -1)[:, : None if count is None else pmt.to_long(count)]


class PreambleInserter(FrameBlock):
    """Adds the format's preamble and midambles to a frame of real symbols."""

    def __init__(self, frame_format: FrameFormat) -> None:
        ports = symbol_ports(frame_format, np.float32), symbol_ports(frame_format, np.complex64)
        super().__init__("preamble_inserter", *ports)
        self._format = frame_format

    def _transform(self, frame: Frame) -> Array:
        data = plan_of(self._format).bank.from_active(frame.items)
        return self._format.frame_grid(data.reshape(len(data), -1))


class TailShortener(FrameBlock):
    """Cuts each burst's ramps to the format's `tail`. The Channel Estimator pads them again."""

    def __init__(self, frame_format: FrameFormat) -> None:
        ports = [np.complex64] * len(symbol_ports(frame_format, np.complex64))
        super().__init__("tail_shortener", ports, ports)
        self._format = frame_format

    def _transform(self, frame: Frame) -> Array:
        return plan_of(self._format).shorten(frame.items)
