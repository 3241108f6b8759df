"""A preamble of three symbols for any number of antennas, which differ by a cyclic delay.

Antenna t sends the same periodic signal t M / Nt samples later. A receiver then hears one long
impulse response, in which the antennas' channels lie end to end.
"""

from functools import lru_cache

import numpy as np

from ... import _checks
from ..._arrays import ComplexArray, IntArray, frozen
from ..._waveform.waveform import Waveform, bank_of
from ..preamble import ShiftedPreamble
from ..tones import flat_chirps, steady_tones

# Part of the frame format. At a high SNR, only what comes before the data's ramp is of use. So the
# energy comes early, and the chirp is fast enough to visit the whole band in that time.
_ENVELOPE = np.array([1, 0.6, 0])
# With a whole number, some bands start out symmetric, and rounding decides where clipping leads.
_SWEEPS = 6.91


def shifted(
    waveform: Waveform, tx_antennas: int, *, channel_length: int | None = None
) -> ShiftedPreamble:
    """channel_length: the taps that estimators are to expect. It changes nothing on air."""
    frequencies = bank_of(waveform).frequencies
    if len(frequencies) < tx_antennas:
        raise ValueError(
            f"the shifted preamble needs an active subcarrier for each antenna, and has "
            f"{len(frequencies)} for {tx_antennas}"
        )
    preamble = ShiftedPreamble(
        _ENVELOPE[:, None] * steady_tones(waveform, _tones(waveform, tx_antennas), len(_ENVELOPE)),
        pilot_symbols=[0],
        estimator="exact",
        resolved_taps=_resolved_taps(frequencies, waveform.subcarriers, tx_antennas),
    )
    if channel_length is not None:
        preamble.check_resolves(
            _checks.integer("channel_length", channel_length, 1, _checks.MAX_CHANNEL_TAPS)
        )
    return preamble


def _resolved_taps(frequencies: IntArray, subcarriers: int, antennas: int) -> int:
    """It takes Nt tones to tell the antennas apart, so each channel is sampled once in their span.

    The first of those samples shows only one tap, which counts in a narrow band.
    """
    edges = np.append(frequencies, frequencies[-1] + 1)
    period = subcarriers / np.median(edges[antennas:] - edges[:-antennas])
    return int(min(period, np.ceil(1 + period * (1 - antennas / len(frequencies)))))


@lru_cache(maxsize=16)
def _tones(waveform: Waveform, antennas: int) -> ComplexArray:
    """[antenna, subcarrier]"""
    steps = _steps(bank_of(waveform).frequencies, antennas)
    turns = np.exp(-2j * np.pi * np.outer(np.arange(antennas), steps) / antennas)
    return frozen(flat_chirps(waveform, _SWEEPS, turns))


def _steps(frequencies: IntArray, antennas: int) -> IntArray:
    """By how many Nt-ths of a turn the antennas differ on each tone.

    On a comb, delays of M / Nt would make some antennas alike. Its tones are counted instead.
    """
    runs = np.split(frequencies, np.flatnonzero(np.diff(frequencies) > 1) + 1)
    return frequencies if min(map(len, runs)) >= antennas else np.arange(len(frequencies))
