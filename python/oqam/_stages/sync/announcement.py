"""The payload of the packet before a frame. Nothing here may change what goes on air."""

import struct
from dataclasses import dataclass

from ..._framing.signature import Trait
from ..._transfer.headers import LONGEST_HEADER

_MAGIC, _PLAIN_VERSION, _FILE_VERSION = b"OS", 1, 2
_FIELDS = struct.Struct(">2sBIBIHI")
_MODULATION_NUMBERS = {"bpsk": 0, "qpsk": 1, "16qam": 2, "64qam": 3, "256qam": 4, None: 255}
_MODULATIONS = {number: name for name, number in _MODULATION_NUMBERS.items()}
_NO_PREFIX = 0xFFFF
LONGEST_TEXT = 64
LONGEST_PAYLOAD = _FIELDS.size + 1 + LONGEST_HEADER + LONGEST_TEXT


@dataclass(frozen=True)
class Announcement:
    samples: int
    modulation: str | None
    """None for symbols that no Mapper made."""
    count: int
    """Of bytes, or with no modulation of QAM symbols. 0 if that is unknown too."""
    prefix: int | None
    """For CP-OFDM."""
    training: Trait
    file_header: bytes = b""
    """A copy of the frame's first bytes, if it holds a piece of a file."""

    def to_bytes(self) -> bytes:
        fields = _FIELDS.pack(
            _MAGIC,
            _FILE_VERSION if self.file_header else _PLAIN_VERSION,
            self.samples,
            _MODULATION_NUMBERS[self.modulation],
            self.count,
            _NO_PREFIX if self.prefix is None else self.prefix,
            self.training.check_value,
        )
        if self.file_header:
            fields += bytes([len(self.file_header)]) + self.file_header
        return fields + self.training.text.encode("ascii", "replace")[:LONGEST_TEXT]

    @classmethod
    def from_bytes(cls, payload: bytes) -> "Announcement":
        if not payload.startswith(_MAGIC) or len(payload) < _FIELDS.size:
            raise ValueError("it is one of the packet link's, which an OQAM Receiver reads")
        _, version, samples, modulation, count, prefix, check_value = _FIELDS.unpack_from(payload)
        if version not in (_PLAIN_VERSION, _FILE_VERSION) or modulation not in _MODULATIONS:
            raise ValueError("it announces a frame that needs a later release of gr-oqam")
        rest, header = payload[_FIELDS.size :], b""
        if version == _FILE_VERSION and rest:
            header, rest = rest[1 : 1 + rest[0]], rest[1 + rest[0] :]
        text = "".join(chr(byte) if 32 <= byte < 127 else "?" for byte in rest[:LONGEST_TEXT])
        prefix = None if prefix == _NO_PREFIX else prefix
        training = Trait(check_value, text)
        return cls(samples, _MODULATIONS[modulation], count, prefix, training, header)
