"""Reads WAV and RF64 files, whose channels are I and Q or real signals, and makes a WAV header.

The standard library's reader knows no floats and no RF64, and believes the header's size.
"""

import io
import re
import struct
import wave
from collections.abc import Iterator
from dataclasses import dataclass

from ... import _checks
from ..interface import Settings
from ..sample_types import SampleType, sample_type
from .byte_reader import ByteReader
from .recording import Recording, warn

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
# By the format's code and the bytes of one value.
_TYPES = {
    (_PCM, 1): "cu8",
    (_PCM, 2): "ci16_le",
    (_PCM, 3): "ci24_le",
    (_PCM, 4): "ci32_le",
    (_FLOAT, 4): "cf32_le",
    (_FLOAT, 8): "cf64_le",
}
_MAX_CHUNKS, _MAX_CHUNK_BYTES = 64, 2**24
_CHUNK_HEAD = struct.Struct("<4sI")
_SIZE_WRAP = 2**32
# A recorder that cannot go back to its header writes 0, or a size near 2 or 4 GiB.
_PLACEHOLDER_MARGIN = 2**16
_CHUNK_NAME = re.compile(rb"\w[ -~]{3}")
_COMMON_CHUNK = re.compile(rb"LIST|JUNK|PEAK|auxi|bext|cue |id3 |ID3 |iXML|smpl|_PMX")
_ID3V2_TAG = re.compile(rb"ID3[\x02-\x04]\x00")
_ID3V1_BYTES = 128
_TAIL_BYTES = 2**20


@dataclass(frozen=True)
class _Format:
    code: int
    channels: int
    rate: int
    value_bytes: int


def is_wav(reader: ByteReader) -> bool:
    start = reader.peek(12)
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:] == b"WAVE"


def open_wav(name: str, reader: ByteReader, settings: Settings, is_real: bool = False) -> Recording:
    form, stated_bytes = _read_header(reader)
    kind = settings.stored_type or _sample_type(form, is_real or form.channels == 1)
    antennas = settings.antennas or max(1, form.channels // (1 if kind.is_real else 2))
    return Recording(
        name,
        _samples(name, reader, stated_bytes),
        kind,
        _checks.antennas("its channels" if kind.is_real else "its pairs of channels", antennas),
        form.rate or None,
        is_live=reader.is_live,
    )


def header(channels: int, rate: float, data_bytes: int | None = None) -> bytes:
    """For 16-bit PCM. A size that is unknown or too large becomes the placeholder of arecord."""
    if rate % 1 or 2 * channels * rate >= _SIZE_WRAP:
        raise _checks.refuse("--sample-rate", rate, "a whole number that a WAV header can hold")
    if data_bytes is None or data_bytes > _SIZE_WRAP - _PLACEHOLDER_MARGIN:
        data_bytes = 2**31
    content = io.BytesIO()
    with wave.open(content, "wb") as writer:
        writer.setparams((channels, 2, int(rate), -(-data_bytes // (2 * channels)), "NONE", ""))
        writer.writeframesraw(b"")
        return content.getvalue()


def _read_header(reader: ByteReader) -> tuple[_Format, int]:
    """Reads up to the samples. Returns their format, and the bytes that the header gives them."""
    reader.skip(12)
    form = long_size = None
    for _ in range(_MAX_CHUNKS):
        name, size = _CHUNK_HEAD.unpack(reader.read(8).ljust(8, b"\0"))
        if name == b"data" and form:
            return form, long_size or size
        if size > _MAX_CHUNK_BYTES:
            break
        content = reader.read(size)
        # A chunk of odd size is padded with a zero, which some writers forget.
        if size % 2 and not _CHUNK_NAME.match(reader.peek(4)):
            reader.skip(1)
        if name == b"fmt " and len(content) >= 16:
            form = _parse_format(content)
        elif name == b"ds64":
            long_size = int.from_bytes(content[8:16], "little")
    raise ValueError("its WAV header is damaged: no format and data were found")


def _parse_format(content: bytes) -> _Format:
    code, channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", content)
    if code == _EXTENSIBLE:
        code = int.from_bytes(content[24:26], "little")
    is_padded = bits == 24 and frame_bytes == 4 * channels
    return _Format(code, channels, rate, 4 if is_padded else (bits + 7) // 8)


def _sample_type(form: _Format, is_real: bool) -> SampleType:
    if not form.channels or (form.channels % 2 and not is_real):
        raise ValueError(
            f"it has {form.channels} channel(s), but I and Q need a stereo WAV; sound needs "
            "--passband LOW..HIGH"
        )
    if (form.code, form.value_bytes) not in _TYPES:
        raise ValueError(
            f"its samples have {8 * form.value_bytes} bits in format {form.code}; save 8, 16, 24 "
            "or 32-bit PCM, or float"
        )
    kind = sample_type(_TYPES[form.code, form.value_bytes])
    return kind.as_real() if is_real else kind


def _samples(name: str, reader: ByteReader, stated_bytes: int) -> Iterator[bytes]:
    """The stated size is believed only if the file ends there, or goes on with other chunks.

    If not, it has wrapped at 4 GiB, or the recorder was stopped before it could bring it up to
    date. So the same test is made after each further 4 GiB, up to the end of the file.
    """
    reader.drop_tail(_closing_chunk_bytes(reader.tail(_TAIL_BYTES)))
    found = yield from reader.pieces(stated_bytes)
    while not _samples_end_here(reader):
        found += yield from reader.pieces(_SIZE_WRAP)
    if _is_placeholder(stated_bytes):
        return
    if found < stated_bytes:
        warn(f"{name} is {stated_bytes - found} bytes shorter than its header says")
    elif (found - stated_bytes) % _SIZE_WRAP:
        warn(f"{name} is {found - stated_bytes} bytes longer than its header says; all are read")


def _is_placeholder(size: int) -> bool:
    return size == 0 or any(abs(size - mark) <= _PLACEHOLDER_MARGIN for mark in (2**31, 2**32))


def _samples_end_here(reader: ByteReader) -> bool:
    """Whether nothing follows but chunks, or the ID3 tags that audio players append."""
    offset = 0
    for _ in range(_MAX_CHUNKS):
        head = reader.peek(offset + 8)[offset:]
        if not head or _COMMON_CHUNK.match(head) or _ID3V2_TAG.match(head):
            return True
        if head.startswith(b"TAG"):
            return len(reader.peek(offset + _ID3V1_BYTES + 1)) == offset + _ID3V1_BYTES
        if head.startswith((b"RIFF", b"RF64")) and reader.peek(offset + 12).endswith(b"WAVE"):
            raise ValueError("a second WAV file is joined to its end; open them one at a time")
        if len(head) < 8 or not _CHUNK_NAME.match(head):
            return False
        # Samples can look like a name, but hardly ever with a size that leads to the file's end.
        size = _CHUNK_HEAD.unpack(head)[1]
        offset += 8 + size
        if offset > _MAX_CHUNK_BYTES or len(reader.peek(offset)) < offset:
            return False
        offset += size % 2
    return False


def _closing_chunk_bytes(tail: bytes) -> int:
    """How many of a file's last bytes are chunks, found without the help of the header's size."""
    for match in list(_COMMON_CHUNK.finditer(tail))[-_MAX_CHUNKS:]:
        offset = match.start()
        for _ in range(_MAX_CHUNKS):
            if offset + 8 > len(tail) or not _CHUNK_NAME.match(tail, offset):
                break
            size = _CHUNK_HEAD.unpack_from(tail, offset)[1]
            end = offset + 8 + size
            offset = end + size % 2
            if len(tail) in (end, offset):
                return len(tail) - match.start()
    return 0
