"""Designs the reduction of a burst's peaks, which lib/kernel/dsp/crest_reducer.h runs."""

import numpy as np

from .. import _checks, _native
from .air_format import AirFormat, Coding

LEAST_CREST_DB, MOST_CREST_DB = 4, 12
_OVERSAMPLING = 4
_FEWEST_TAPS, _MOST_TAPS, _KAISER_BETA = 8, 256, 3.4
# By frame version, modulation and rate: below this crest_db, packets fail on a clean channel.
# benchmarks/link/crest.py measures it. The modes that are left out bear any.
_LEAST_BORNE_DB: dict[int, dict[str, dict[str, float]]] = {
    1: {
        "16qam": {"1": 6},
        "64qam": {"1/2": 4.5, "2/3": 6, "3/4": 6, "1": 8.5},
        "256qam": {"1/2": 6.5, "2/3": 8.5, "3/4": 8.5, "1": 10},
    },
    2: {
        "16qam": {"1": 6},
        "64qam": {"2/3": 4.5, "3/4": 5, "5/6": 5, "1": 8},
        "256qam": {"1/2": 4.5, "2/3": 5.5, "3/4": 6, "5/6": 6.5, "1": 11.5},
    },
}
# A preamble that peaks so far above the ceiling is spoilt, and the pilots must do its work.
_SPOILING_DB, _LEAST_WITH_SPOILT_PREAMBLE_DB = 5, 5


def checked_crest_db(crest_db: float | None, name: str = "crest_db") -> float | None:
    if crest_db is None:
        return None
    return _checks.number(name, crest_db, LEAST_CREST_DB, MOST_CREST_DB)


def borne_coding(
    air: AirFormat, modulation: object, code_rate: object, crest_db: float | None
) -> Coding:
    """As AirFormat.coding(), but it also refuses a mode that the clipping would ruin."""
    name, rate = coding = air.coding(modulation, code_rate)
    if crest_db is None:
        return coding
    least = _LEAST_BORNE_DB[air.version.number].get(name, {}).get(rate, LEAST_CREST_DB)
    if crest_db < least:
        raise ValueError(
            f"{name} at rate {rate} needs a crest_db of {least:g} or more, and at {crest_db:g} "
            "would fail on a clean channel; raise it, or use a lower modulation or rate"
        )
    data_power = len(air.bank.active) / air.bank.hop
    preamble_db = 10 * np.log10(np.abs(air.plan.training).max() ** 2 / data_power)
    is_robust = air.version.number > 1 and rate != "1" and name in ("bpsk", "qpsk", "16qam")
    if preamble_db > crest_db + _SPOILING_DB and not (
        is_robust and crest_db >= _LEAST_WITH_SPOILT_PREAMBLE_DB
    ):
        raise ValueError(
            f"the preamble peaks {preamble_db:.0f} dB above the data, so a crest_db of "
            f"{crest_db:g} spoils it; use the preamble low-papr, or a coded mode up to 16qam with "
            f"frame_version 2 and a crest_db of {_LEAST_WITH_SPOILT_PREAMBLE_DB} or more"
        )
    return coding


def crest_design(air: AirFormat, crest_db: float) -> _native.CrestDesign:
    return _native.CrestDesign(crest=10 ** (crest_db / 10), interpolator=_interpolator(air))


def _interpolator(air: AirFormat) -> list[list[float]]:
    """Kaiser-windowed sincs, true to 2% up to the outermost subcarrier or to 99% of the band."""
    gap = 1 - 2 * (np.abs(air.bank.frequencies).max() + 0.5) / air.bank.subcarriers
    half = int(np.ceil(max(1.2 / max(gap, 2.4 / _MOST_TAPS), _FEWEST_TAPS / 2)))
    times = np.arange(1 - half, half + 1) - np.arange(1, _OVERSAMPLING)[:, None] / _OVERSAMPLING
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (times / half) ** 2)) / np.i0(_KAISER_BETA)
    return [[1.0], *(np.sinc(times) * window).tolist()]
