"""Prototype filters. Each design has overlap * subcarriers taps, symmetric about their middle."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _checks
from .._arrays import Array, RealArray, numeric
from .._tables.number_tables import is_running_index, read_numbers

# Bellanger's values up to an overlap of 4, and Mirabbasi and Martin's beyond.
_PHYDYAS_FREQUENCY_SAMPLES = {
    2: (0.70710678,),
    3: (0.911438, 0.411438),
    4: (0.971960, 0.70710678, 0.235147),
    5: (0.99184131, 0.86541624, 0.50105361, 0.12747868),
    6: (0.99818572, 0.94838678, 0.70710678, 0.31711593, 0.06021021),
    7: (0.99938080, 0.97838560, 0.84390076, 0.53649931, 0.20678881, 0.03518546),
    8: (0.99932588, 0.98203168, 0.89425129, 0.70710678, 0.44756522, 0.18871614, 0.03671221),
}
# Haas and Belfiore's weights of the Hermite functions of order 0, 4, ..., 20.
_HERMITE_WEIGHTS = (1.412692577, -3.0145e-3, -8.8041e-6, -2.2611e-9, -4.4570e-15, 1.8633e-16)
_SYMMETRY_TOLERANCE = 1e-5


def _times(subcarriers: int, overlap: int) -> RealArray:
    """Each tap's distance from the middle, in units of M samples."""
    length = subcarriers * overlap
    return (np.arange(length) - (length - 1) / 2) / subcarriers


def phydyas(subcarriers: int, overlap: int) -> RealArray:
    if overlap not in _PHYDYAS_FREQUENCY_SAMPLES:
        raise _checks.refuse("overlap", overlap, "from 2 to 8 for the phydyas prototype")
    angles = 2 * np.pi * _times(subcarriers, overlap) / overlap
    weights = _PHYDYAS_FREQUENCY_SAMPLES[overlap]
    return np.asarray(1 + 2 * np.cos(np.outer(angles, np.arange(1, overlap))) @ weights)


def hermite(subcarriers: int, overlap: int) -> RealArray:
    argument = 2 * np.sqrt(np.pi) * _times(subcarriers, overlap)
    weights = np.zeros(4 * len(_HERMITE_WEIGHTS))
    weights[::4] = _HERMITE_WEIGHTS
    return np.asarray(np.exp(-(argument**2) / 2) * np.polynomial.Hermite(weights)(argument))


def extended_gaussian(subcarriers: int, overlap: int, *, shape: float = 2.0) -> RealArray:
    """A Gaussian of spreading factor `shape`, made orthogonal in the Zak domain."""
    spreading = _checks.number("shape", shape, 0.25, 4)
    rows = 2 * _checks.MAX_OVERLAP
    gaussian = np.exp(-2 * np.pi * spreading * _times(subcarriers, rows) ** 2)
    zak = np.fft.fft(gaussian.reshape(rows, subcarriers), axis=0)
    zak /= np.hypot(np.abs(zak), np.abs(np.roll(zak, subcarriers // 2, axis=1)))
    skipped = (rows - overlap) * subcarriers // 2
    return np.asarray(np.fft.ifft(zak, axis=0).real.ravel()[skipped:-skipped])


def iota(subcarriers: int, overlap: int) -> RealArray:
    return extended_gaussian(subcarriers, overlap, shape=1)


def root_raised_cosine(subcarriers: int, overlap: int, *, shape: float = 1.0) -> RealArray:
    """`shape` is the roll-off."""
    roll_off = _checks.number("shape", shape, 0.01, 1)
    time = _times(subcarriers, overlap)
    # As a sum of sincs, which has none of the usual formula's removable poles.
    skirts = sum(
        np.sinc(roll_off * time + side) * np.cos(np.pi * (time + side)) for side in (-0.25, 0.25)
    )
    return np.asarray((1 - roll_off) * np.sinc((1 - roll_off) * time) + roll_off * skirts)


PROTOTYPES: dict[str, Callable[..., RealArray]] = {
    "phydyas": phydyas,
    "hermite": hermite,
    "iota": iota,
    "egf": extended_gaussian,
    "rrc": root_raised_cosine,
}


def is_name(prototype: object) -> bool:
    return isinstance(prototype, str) and _checks.spelling(prototype) in PROTOTYPES


def named_taps(name: str, subcarriers: int, overlap: int, shape: float | None) -> RealArray:
    options = {} if shape is None else {"shape": shape}
    _checks.options_for(f"the {name} prototype", PROTOTYPES[name], options)
    return PROTOTYPES[name](subcarriers, overlap, **options)


def user_taps(prototype: Any, subcarriers: int) -> RealArray:
    """Checked taps, from an array or a file."""
    if isinstance(prototype, str) and not os.path.exists(prototype):
        allowed = f"one of {', '.join(PROTOTYPES)}, an array of taps, or a file that exists"
        raise ValueError(f"prototype={prototype!r}: must be {allowed}")
    shortest, longest = subcarriers // 2, _checks.MAX_OVERLAP * subcarriers + 1
    if isinstance(prototype, str | os.PathLike):
        prototype = _read_taps(prototype, longest)
    taps = numeric("prototype", prototype)
    if taps.ndim != 1 or not shortest <= len(taps) <= longest:
        raise ValueError(
            f"prototype has shape {taps.shape}; with {subcarriers} subcarriers it must be one row "
            f"of {shortest} to {longest} taps (fewer would leave gaps between symbols)"
        )
    if not np.isfinite(taps).all() or taps.imag.any() or not taps.any():
        raise ValueError("prototype taps must be real and finite, and not all zero")
    taps = taps.real / np.abs(taps.real.astype(float)).max()
    mismatch = np.abs(taps - taps[::-1])
    if mismatch.max() > _SYMMETRY_TOLERANCE:
        worst = int(mismatch.argmax())
        periodic = np.abs(taps[1:] - taps[:0:-1]).max() <= _SYMMETRY_TOLERANCE
        raise ValueError(
            f"prototype taps must be symmetric, but tap {worst} differs from tap "
            f"{len(taps) - 1 - worst}" + ("; drop the first tap, and they are" if periodic else "")
        )
    return np.asarray(taps, float)


def _read_taps(path: str | os.PathLike[str], most_taps: int) -> Array:
    """A column, a row, or a row that is wrapped over several lines."""
    table = numeric("prototype", read_numbers(path, most_taps).values).squeeze()
    if table.ndim == 2 and table.shape[1] == 2 and len(table) > 2:
        if is_running_index(table[:, 0]):
            table = table[:, 1]
        elif not table[:, 1].any():
            table = table[:, 0]  # The second column is the imaginary part.
    if _holds_copies(table):
        raise ValueError(f"{path} holds more than one filter; keep one row or one column")
    return table.ravel() if table.ndim == 2 else table


def _holds_copies(table: Array) -> bool:
    """Copies of one filter, side by side or end to end, join into a symmetric list too."""
    if table.ndim not in (1, 2) or table.size < 2:
        return False
    tolerance = _SYMMETRY_TOLERANCE * np.abs(table).max()
    if table.ndim == 2 and np.abs(table - table[::-1]).max() <= tolerance:
        return True
    taps = table.ravel()
    is_flat = np.abs(taps - taps[0]).max() <= tolerance
    parts = [taps.reshape(count, -1) for count in (2, 3) if len(taps) % count == 0]
    return not is_flat and any(np.abs(each - each[0]).max() <= tolerance for each in parts)
