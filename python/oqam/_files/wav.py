"""The header of a stereo WAV file. The standard library's reader knows no floats and no RF64."""

import struct
from typing import IO

_TYPES = {
    (1, 8): "cu8",
    (1, 16): "ci16_le",
    (1, 32): "ci32_le",
    (3, 32): "cf32_le",
    (3, 64): "cf64_le",
}
_EXTENSIBLE = 0xFFFE
_MAX_CHUNKS, _MAX_CHUNK_BYTES = 64, 2**24


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64") and start[8:12] == b"WAVE"


def read_header(file: IO[bytes]) -> tuple[str, int, int | None]:
    """Reads up to the samples. Returns their type, their rate, and their bytes if it is known."""
    file.read(12)
    described: tuple[str, int] | None = None
    for _ in range(_MAX_CHUNKS):
        name, size = struct.unpack("<4sI", file.read(8).ljust(8, b"\0"))
        if name == b"data" and described:
            # A recorder that was stopped, or that writes to a pipe, leaves a placeholder here.
            return *described, None if size == 0 or size >= 0x7FFF0000 else size
        if size > _MAX_CHUNK_BYTES:
            break
        content = file.read(size + size % 2)
        if name == b"fmt " and len(content) >= 16:
            code, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", content)
            code = int.from_bytes(content[24:26], "little") if code == _EXTENSIBLE else code
            if channels != 2:
                raise ValueError(f"it has {channels} channel(s), but I and Q need a stereo WAV")
            if (code, bits) not in _TYPES:
                raise ValueError(
                    f"its samples have {bits} bits in format {code}; save 8, 16 or 32-bit PCM, or "
                    "float"
                )
            described = _TYPES[code, bits], rate
    raise ValueError("its WAV header is damaged: no format and data were found")
