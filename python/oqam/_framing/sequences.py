"""Pseudo-random sequences that go on air, and so may not depend on NumPy's generators."""

import hashlib

import numpy as np

from .._arrays import ByteArray, ComplexArray, RealArray


def known_bytes(label: str, count: int) -> ByteArray:
    return np.frombuffer(hashlib.shake_128(f"gr-oqam {label}".encode()).digest(count), np.uint8)


def known_signs(label: str, count: int) -> RealArray:
    """+1 for each 0 bit and -1 for each 1 bit, most significant first."""
    return 1.0 - 2.0 * np.unpackbits(known_bytes(label, (count + 7) // 8))[:count]


def known_qpsk(label: str, count: int) -> ComplexArray:
    return np.asarray(known_signs(label, 2 * count).view(complex) / np.sqrt(2))
