"""What shows only in a real signal, before it is brought down to the baseband."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from .._arrays import ComplexArray, decibels, finite, power
from .._samples import Block
from .._samples.sample_types import COMMON_REAL_TYPES, SampleType, sample_type
from .._samples.sound.passband import Downconverter, Passband
from .._samples.sound.source import SoundSource
from .._waveform.filter_bank import FilterBank
from .evidence import Excerpts, Levels
from .mismatch import is_better
from .trial import ReceiverSetup, Score

_EXCERPT_SAMPLES = 2**19
_COMMON_RATES = (48_000, 44_100, 96_000, 32_000, 22_050, 16_000, 8_000)
_CLOCKS_PPM = (200, -200, 400, -400)
_HARMFUL_CLIPPING = 0.02
_SPECTRUM_BINS, _SMOOTHED_BINS, _EDGE_FALL = 4096, 9, 30
_BINS_PER_SUBCARRIER, _HARMFUL_RIPPLE_DB = 8, 2
_TINY = 1e-30


class _Reading(NamedTuple):
    band: Passband
    rate: float
    kind: SampleType
    channels: int


class SoundEvidence:
    def __init__(self, source: SoundSource, setup: ReceiverSetup) -> None:
        assert source.real.stored_type
        self._own = _Reading(
            source.band, source.real_rate, source.real.stored_type, source.antennas
        )
        self._source, self._setup = source, setup
        self._levels, self._excerpts = Levels(), Excerpts(_EXCERPT_SAMPLES)

    def add(self, block: Block | None) -> None:
        if block is None:
            self._excerpts.close()
        elif block.real:
            self._excerpts.add(block.real, self._levels.add(block.real.samples))

    def clipping(self) -> str | None:
        share = 2 * self._levels.clipped_share  # Every Q is 0.
        return f"{share:.0%} of the sound is clipping" if share > _HARMFUL_CLIPPING else None

    def wrong_setting(self, was_detected: bool) -> str | None:
        """One whose cure was tried, and worked."""
        as_it_is = self._score(self._own)
        for text, reading in () if any(as_it_is) else self._other_readings():
            if any(self._score(reading)):
                return text
        # Long symbols bear less of a clock offset than short ones.
        for ppm in _CLOCKS_PPM if was_detected else ():
            rate = round(self._own.rate * (1 + ppm * 1e-6), 1)
            score = self._score(self._own._replace(rate=rate))
            if score.packets and is_better(score, as_it_is):
                return f"the clocks are too far apart for this format; add --sample-rate {rate}"
        return None

    def elsewhere(self) -> str | None:
        found, own = self._occupied(), self._own.band
        if found and not (own.low < found.centre < own.high or found.low < own.centre < found.high):
            return f"its sound lies in {found.low:.0f}..{found.high:.0f} Hz, outside --passband"
        return None

    def _other_readings(self) -> Iterator[tuple[str, _Reading]]:
        own = self._own
        # In this order, since floats read as integers, or stereo as mono, pass for another rate.
        if self._source.is_raw:
            for kind in map(sample_type, COMMON_REAL_TYPES):
                text = f"the sample type is wrong; add --sample-type {kind.name}"
                yield text, own._replace(kind=kind)
            yield "it has two channels; add --rx-antennas 2", own._replace(channels=2)
            for rate in _COMMON_RATES:
                yield f"the sample rate is wrong; add --sample-rate {rate}", own._replace(rate=rate)
        if found := self._occupied():
            size = 10 ** math.floor(math.log10(found.width * 1.05))
            edges = np.array([found.low, found.high])
            steps = size * np.array([1, 0.5, 0.1, 0.05])
            for band in dict.fromkeys(Passband(*np.round(edges / step) * step) for step in steps):
                yield f"it lies in another band; give --passband {band}", own._replace(band=band)

    def _score(self, reading: _Reading) -> Score:
        band, rate, kind, channels = reading
        try:
            excerpts = [
                Downconverter(band, rate, channels).process(
                    kind.decode(_whole(block.stored, kind.size * channels), channels)
                )
                for block in self._excerpts.blocks
            ]
        except ValueError:
            return Score(0, 0)  # The band does not fit.
        setup = ReceiverSetup(self._setup.frame_format, channels, self._setup.settings)
        return setup.score([finite(self._source.corrected(each)) for each in excerpts])

    def _occupied(self) -> Passband | None:
        """The widest stretch of the spectrum that stands out."""
        from scipy.signal import welch  # Slow to import.

        sound = finite(self._excerpts.blocks[-1].samples).real.astype(float)
        if sound.shape[1] < 2 * _SPECTRUM_BINS:
            return None
        frequencies, densities = welch(sound, self._own.rate, nperseg=2 * _SPECTRUM_BINS)
        density = ndimage.median_filter(densities.sum(axis=0), _SMOOTHED_BINS)
        rising = np.sort(density)
        # Half of the power lies in bins that are stronger than this.
        plateau = rising[np.searchsorted(np.cumsum(rising), rising.sum() / 2)]
        floor = np.quantile(density, 0.1)
        is_occupied = density > max(plateau / _EDGE_FALL, 3 * floor)
        bridged = ndimage.binary_closing(is_occupied, np.ones(_SPECTRUM_BINS // 64))
        runs = [frequencies[run] for (run,) in ndimage.find_objects(ndimage.label(bridged)[0])]
        widest = max(runs, key=len, default=frequencies[:0])
        return Passband(widest[0], widest[-1]) if len(widest) > _SMOOTHED_BINS else None


def _whole(stored: bytes, size: int) -> bytes:
    return stored[: len(stored) - len(stored) % size]


def is_real(samples: ComplexArray) -> bool:
    """Whether Q is 0, or a multiple of I, as when stereo sound is read as I and Q."""
    values = samples[0].astype(complex)
    values -= values.mean()
    return bool(abs(np.sum(values**2)) > 0.9 * np.vdot(values, values).real)


def reverberation(samples: ComplexArray, bank: FilterBank) -> str | None:
    """Echoes that outlast a symbol leave a ripple inside each subcarrier, the same at all times."""
    size = _BINS_PER_SUBCARRIER * bank.subcarriers
    count = samples.shape[1] // size
    if count < 4:
        return None
    spectra = power(fft.fft(samples[:, : count * size].reshape(-1, count, size) * np.hanning(size)))
    ripples = []
    for half in spectra[:, 0::2], spectra[:, 1::2]:
        levels = decibels(half.sum(axis=1) + _TINY).reshape(len(samples), bank.subcarriers, -1)
        ripple = levels[np.argmax(power(samples).sum(axis=1)), bank.active]
        ripple -= ripple.mean(axis=1, keepdims=True)
        # The sync field's tones leave one shape on all even subcarriers, and one on the odd ones.
        for parity in np.unique(bank.active % 2):
            ripple[bank.active % 2 == parity] -= ripple[bank.active % 2 == parity].mean(axis=0)
        ripples.append(ripple)
    ripple_db = np.sqrt(max(0, np.mean(ripples[0] * ripples[1])))
    if ripple_db < _HARMFUL_RIPPLE_DB:
        return None
    return (
        f"its echoes outlast a symbol, as in a room, and leave a ripple of {ripple_db:.1f} dB "
        "inside each subcarrier; a narrower --passband or more --subcarriers, at both ends, make "
        "the symbols longer"
    )
