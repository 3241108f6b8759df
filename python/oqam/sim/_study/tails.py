"""Measures what cutting a burst's ramps costs."""

from typing import Any

import numpy as np

from ..._arrays import decibels
from ..._framing.frame_format import FrameFormat
from ..._framing.tails import TAIL_METHODS, ramp_length
from ..._waveform.waveform import Waveform, bank_of
from .._scenario.method import Method
from .._scenario.scenario import Scenario
from .._systems.spectrum import GUARD_SUBCARRIERS, energy_spectrum
from .curves import ber, nmse

_TAILS_IN_SIXTEENTHS_OF_M = (0, 1, 2, 4, 6, 8, 12)
_DATA_SYMBOLS, _BURSTS = 16, 40
_NO_NOISE_DB = 200


def measure_tails(
    waveform: Waveform, preamble: str, snr_db: float, trials: int, seed: int, **running: Any
) -> list[dict[str, Any]]:
    """A row for each method and length of tail. `running` says where the trials run."""
    ramp = ramp_length(bank_of(waveform))
    tails = {min(ramp, waveform.subcarriers * share // 16) for share in _TAILS_IN_SIXTEENTHS_OF_M}
    exact = Method(
        preamble, "exact", options={"channel_length": min(16, waveform.subcarriers // 2)}
    )
    rows = []
    for tail_method in TAIL_METHODS:
        for tail in sorted({ramp, *tails}):
            cut: dict[str, Any] = {"waveform": waveform, "tail": tail, "tail_method": tail_method}
            estimated = nmse(
                [Method(preamble), exact],
                [snr_db],
                Scenario(**cut),
                trials=trials,
                seed=seed,
                **running,
            )
            clean = Scenario(channel="awgn", data_symbols=_DATA_SYMBOLS, **cut)
            detected = ber(
                [Method(preamble, "perfect")],
                [_NO_NOISE_DB],
                clean,
                trials=_BURSTS,
                seed=seed,
                **running,
            )
            rows.append(
                {
                    "tail_method": tail_method,
                    "tail": tail,
                    "nmse_db": estimated.rows[0]["nmse_db"],
                    "exact_nmse_db": estimated.rows[1]["nmse_db"],
                    "evm_db": detected.rows[0]["evm_db"],
                    "out_of_band_db": _out_of_band_db(FrameFormat(preamble=preamble, **cut), seed),
                }
            )
    return rows


def _out_of_band_db(frame_format: FrameFormat, seed: int) -> float:
    waveform = frame_format.waveform
    data = np.random.default_rng(seed).choice(
        [-1, 1], (_BURSTS, _DATA_SYMBOLS * len(waveform.active))
    )
    bursts = np.array([frame_format.modulate(row)[0] for row in data])
    frequencies, spectrum = energy_spectrum(bursts, waveform)
    band = bank_of(waveform).frequencies
    is_outside = (frequencies < band[0] - GUARD_SUBCARRIERS) | (
        frequencies > band[-1] + GUARD_SUBCARRIERS
    )
    return float(decibels(spectrum[is_outside].sum() / spectrum.sum()))
