"""How recordings store a complex sample, by SigMF's names."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Array

COMMON_TYPES = ("cf32_le", "ci16_le", "ci8", "cu8", "cf32_be", "ci16_be", "cf64_le")
# UHD, SoapySDR and GNU Radio have names of their own.
_OTHER_NAMES = {
    "fc32": "cf32",
    "cfile": "cf32",
    "fc64": "cf64",
    "cs16": "ci16",
    "sc16": "ci16",
    "cs8": "ci8",
    "sc8": "ci8",
}
_NAME = re.compile(r"c(f32|f64|[iu](?:8|16|32))(?:_?([lb])e)?")


@dataclass(frozen=True)
class SampleType:
    name: str
    part: "np.dtype[Any]"

    @property
    def size(self) -> int:
        return 2 * self.part.itemsize

    def decode(self, content: bytes, antennas: int) -> Array:
        """Whole, interleaved samples as complex64 [antenna, sample]. Integers span ±1."""
        with np.errstate(invalid="ignore", over="ignore"):
            values = np.frombuffer(content, self.part).astype(np.float32)
        if self.part.kind != "f":
            values = (values - np.float32(self._middle)) / np.float32(self._full_scale)
        return values.view(np.complex64).reshape(-1, antennas).T

    def encode(self, samples: Array) -> bytes:
        values: Array = np.ascontiguousarray(samples.T, np.complex64).view(np.float32)
        if self.part.kind != "f":
            scaled = (
                np.nan_to_num(values.astype(float)).clip(-2, 2) * self._full_scale + self._middle
            )
            values = np.round(scaled).clip(np.iinfo(self.part).min, np.iinfo(self.part).max)
        return values.astype(self.part, copy=False).tobytes()

    @property
    def _full_scale(self) -> float:
        return 2.0 ** (8 * self.part.itemsize - 1)

    @property
    def _middle(self) -> float:
        return self._full_scale - 0.5 if self.part.kind == "u" else 0


def find_sample_type(name: str) -> SampleType | None:
    base, _, order = name.strip().lower().replace("-", "_").partition("_")
    match = _NAME.fullmatch(_OTHER_NAMES.get(base, base) + order)
    if not match:
        return None
    kind, size, is_big = match[1][0], int(match[1][1:]) // 8, match[2] == "b"
    ending = "" if size == 1 else "_be" if is_big else "_le"
    return SampleType(f"c{match[1]}{ending}", np.dtype(f"{'>' if is_big else '<'}{kind}{size}"))


def sample_type(name: object) -> SampleType:
    found = find_sample_type(name) if isinstance(name, str) else None
    if found is None:
        raise ValueError(
            f"sample type {name!r:.40}: must be complex, such as {', '.join(COMMON_TYPES)}"
        )
    return found
