"""How recordings store a sample, by SigMF's names."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._arrays import Array, ComplexArray

COMMON_TYPES = ("cf32_le", "ci16_le", "ci8", "cu8", "cf32_be", "ci16_be", "cf64_le")
COMMON_REAL_TYPES = ("ri16_le", "rf32_le", "ru8", "ri32_le", "ri24_le")
# Other programs' names. Those of Universal Radio Hacker count the bits of I and Q together.
_OTHER_NAMES = {
    "fc32": "cf32",
    "cfile": "cf32",
    "fc64": "cf64",
    "cs16": "ci16",
    "sc16": "ci16",
    "cs8": "ci8",
    "sc8": "ci8",
    "sc8q7": "ci8",
    "complex": "cf32",
    "complex32s": "ci16",
    "complex32u": "cu16",
    "complex16s": "ci8",
    "complex16u": "cu8",
}
# Those of sox and ALSA, without the byte order.
_OTHER_REAL_NAMES = {"float": "f32", "float64": "f64", "s24_3": "i24"}
_LEAST_FLOAT = 1e-25
_NAME = re.compile(r"c(f32|f64|[iu](?:8|16|32))(?:_?([lb])e)?")


@dataclass(frozen=True)
class SampleType:
    name: str
    part: "np.dtype[Any]"
    """What holds I or Q."""
    bits: int
    """How many of an integer's bits span ±1."""
    is_real: bool = False
    """It stores only I. Q is read as 0."""

    @property
    def size(self) -> int:
        return self._part_bytes * (1 if self.is_real else 2)

    @property
    def _part_bytes(self) -> int:
        return self.part.itemsize

    def as_real(self) -> "SampleType":
        return replace(self, name="r" + self.name[1:], is_real=True)

    @property
    def step(self) -> float:
        """From one integer to the next, on the scale of the samples. 0 for floats."""
        return 0.0 if self.part.kind == "f" else 1 / self._full_scale

    def decode(self, content: bytes, antennas: int) -> ComplexArray:
        """Whole, interleaved samples as complex64 [antenna, sample]. Integers span ±1."""
        with np.errstate(invalid="ignore", over="ignore"):
            values = self._unpack(content).astype(np.float32)
        if self.part.kind != "f":
            values = (values - np.float32(self._middle)) / np.float32(self._full_scale)
        samples = values.astype(np.complex64) if self.is_real else values.view(np.complex64)
        return samples.reshape(-1, antennas).T

    def encode(self, samples: ComplexArray) -> bytes:
        values: Array = np.ascontiguousarray(samples.T, np.complex64).view(np.float32)
        if self.is_real:
            values = values[:, ::2]
        if self.part.kind != "f":
            scaled = (
                np.nan_to_num(values.astype(float)).clip(-2, 2) * self._full_scale + self._middle
            )
            lowest = 0 if self.part.kind == "u" else -self._full_scale
            values = np.round(scaled).clip(lowest, lowest + 2 * self._full_scale - 1)
        return self._pack(values.astype(self.part, copy=False))

    def _unpack(self, content: bytes) -> Array:
        return np.frombuffer(content, self.part)

    def _pack(self, values: Array) -> bytes:
        return values.tobytes()

    @property
    def _full_scale(self) -> float:
        return 2.0 ** (self.bits - 1)

    @property
    def _middle(self) -> float:
        return self._full_scale - 0.5 if self.part.kind == "u" else 0


class _ThreeByteType(SampleType):
    """NumPy has no 24-bit integer, so each little-endian value is widened to four bytes."""

    @property
    def _part_bytes(self) -> int:
        return 3

    def _unpack(self, content: bytes) -> Array:
        wide = np.zeros((len(content) // 3, 4), np.uint8)
        wide[:, 1:] = np.frombuffer(content, np.uint8).reshape(-1, 3)
        # The shift down from the top three bytes carries the sign.
        return wide.view(self.part).ravel() >> 8

    def _pack(self, values: Array) -> bytes:
        return values.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()


# SigMF has no name for WAV's 24 bits, nor for bladeRF's 12 bits in the low end of 16.
_BEYOND_SIGMF = {
    "ci24": _ThreeByteType("ci24_le", np.dtype("<i4"), 24),
    "sc16q11": SampleType("sc16q11", np.dtype("<i2"), 12),
}


def find_sample_type(name: str) -> SampleType | None:
    spelling = name.strip().lower().replace("-", "_").replace("_q", "q")
    base, _, order = spelling.partition("_")
    if base in _BEYOND_SIGMF and order in ("", "le"):
        return _BEYOND_SIGMF[base]
    match = _NAME.fullmatch(_OTHER_NAMES.get(base, base) + order)
    if not match:
        return None
    kind, size, is_big = match[1][0], int(match[1][1:]) // 8, match[2] == "b"
    ending = "" if size == 1 else "_be" if is_big else "_le"
    part = np.dtype(f"{'>' if is_big else '<'}{kind}{size}")
    return SampleType(f"c{match[1]}{ending}", part, 8 * size)


def find_real_type(name: str) -> SampleType | None:
    """Such as ri16_le, s16 or FLOAT_LE."""
    base, order = re.split("_?([lb]e)?$", name.strip().lower(), maxsplit=1)[:2]
    base = re.sub("^s", "i", _OTHER_REAL_NAMES.get(base, base).removeprefix("r"))
    found = find_sample_type(f"c{base}_{order or 'le'}") if re.match(r"[fiu]\d", base) else None
    return found and found.as_real()


def cannot_be_floats(samples: ComplexArray) -> bool:
    """Integers that are read as floats give NaN, or exponents from both ends of the range."""
    sizes = np.abs(np.ascontiguousarray(samples).view(np.float32))
    sizes = sizes[sizes != 0]
    wild = np.count_nonzero(~(sizes < _checks.MAX_AMPLITUDE))
    tiny = np.count_nonzero(sizes < _LEAST_FLOAT)
    return bool(wild > len(sizes) / 100 or (tiny and tiny >= 0.99 * len(sizes)))


def sample_type_by_ending(path: str) -> SampleType:
    return find_sample_type(Path(path).suffix[1:]) or sample_type("cf32")


def real_type_by_ending(path: str) -> SampleType:
    ending = Path(path).suffix[1:]
    return find_real_type(ending) or find_sample_type(ending) or sample_type("ri16")


def sample_type(name: object) -> SampleType:
    found = (find_sample_type(name) or find_real_type(name)) if isinstance(name, str) else None
    if found is None:
        raise ValueError(
            f"sample type {name!r:.40}: must be complex, such as {', '.join(COMMON_TYPES)}, or "
            f"for --passband real, such as {', '.join(COMMON_REAL_TYPES)}"
        )
    return found
