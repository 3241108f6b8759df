"""Other people's signals, for trying a link in a crowded band."""

from dataclasses import KW_ONLY, dataclass
from functools import lru_cache

import numpy as np

from .. import _checks
from .._arrays import ComplexArray, IntArray, RealArray

KINDS = ("tone", "fm", "noise")
_MAX_SAMPLES = 2**53
# Noise is made in overlapping blocks of this length, which resolve 1/64 of a usual subcarrier.
_NOISE_BLOCK = 16_384
# FM's message is these tones, as shares of the signal's width. They share no short period.
_MESSAGE_TONES = np.array([0.0131, 0.0347, 0.0719])
_PEAK_DEVIATION, _USUAL_FM_WIDTH = 0.4, 1 / 16


@dataclass(frozen=True)
class Interferer:
    """A signal that an EmulatedRadio hears beside the wanted one.

    kind: tone, fm or noise. Impulses are short bursts of noise of width 1.
    power: while it is on, as a variance per sample at the radio's input.
    frequency, width: its middle and its whole width, in cycles per sample. The width is 1/16 for
        FM and 1 for noise, unless given.
    every, length: it is on for `length` samples in `every` so many. None leaves it on.
    start: the input sample at which it first comes on. Without `every`, that is its only burst,
        of `length` samples.
    """

    kind: str
    power: float
    _: KW_ONLY
    frequency: float = 0.0
    width: float = None  # type: ignore[assignment]
    every: int | None = None
    length: int = 20
    start: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", _checks.choice("kind", self.kind, KINDS))
        if self.width is None:
            object.__setattr__(self, "width", _USUAL_FM_WIDTH if self.kind == "fm" else 1.0)
        _checks.number("power", self.power, 0, 1e30)
        _checks.number("frequency", self.frequency, -0.5, 0.5)
        _checks.number("width", self.width, 4 / _NOISE_BLOCK, 1)
        if self.every is not None:
            every = _checks.integer("every", self.every, 1, _MAX_SAMPLES)
            _checks.integer("length", self.length, 1, every)
        if self.start is not None:
            _checks.integer("start", self.start, 0, _MAX_SAMPLES)
            _checks.integer("length", self.length, 1, _MAX_SAMPLES)


class InterfererSource:
    """One interferer's samples. They depend on the position only, not on the chunks asked for."""

    def __init__(self, interferer: Interferer, antennas: int, seed: np.random.SeedSequence) -> None:
        self._interferer = interferer
        random = np.random.default_rng(seed)
        # It comes from one direction, so the antennas hear it with different phases.
        self._arrival = np.exp(2j * np.pi * random.random((antennas, 1)))
        self._message_phases = random.random(len(_MESSAGE_TONES))
        self._first_burst = random.random()
        self._noise_seed = int(random.integers(2**63))

    def samples(self, first: int, count: int) -> ComplexArray:
        """[antenna, sample]"""
        given = self._interferer
        times = first + np.arange(count)
        turns = given.frequency * times
        if given.kind == "fm":
            turns = turns + self._fm_turns(times, given.width)
        signal = np.sqrt(given.power) * np.exp(2j * np.pi * turns)
        if given.kind == "noise":
            signal *= self._noise(first, count, given.width)
        if given.start is not None:
            since = times - given.start
            signal *= (since >= 0) & (since % (given.every or _MAX_SAMPLES) < given.length)
        elif given.every is not None:
            signal *= (times - int(self._first_burst * given.every)) % given.every < given.length
        return np.asarray(self._arrival * signal, np.complex64)

    def _fm_turns(self, times: IntArray, width: float) -> RealArray:
        """The integral of the frequency, d mean_k cos(2 pi f_k t), with the deviation d."""
        rates = _MESSAGE_TONES * width
        sines = np.sin(2 * np.pi * (np.outer(times, rates) + self._message_phases))
        return np.asarray(_PEAK_DEVIATION * width * np.mean(sines / (2 * np.pi * rates), axis=1))

    def _noise(self, first: int, count: int, width: float) -> ComplexArray:
        hop = _NOISE_BLOCK // 2
        blocks = range(first // hop, (first + count) // hop + 2)
        halves = [_noise_block(self._noise_seed, block, width).reshape(2, hop) for block in blocks]
        joined = np.concatenate(
            [early[1] + late[0] for early, late in zip(halves, halves[1:], strict=False)]
        )
        return np.asarray(joined[first % hop :][:count])


@lru_cache(maxsize=32)
def _noise_block(seed: int, block: int, width: float) -> ComplexArray:
    """Noise of this width under a window whose overlapping halves add up to a power of 1."""
    is_inside = np.abs(np.fft.fftfreq(_NOISE_BLOCK, 1.0)) <= width / 2
    values = np.random.default_rng([seed, block]).standard_normal(2 * _NOISE_BLOCK).view(complex)
    noise = np.fft.ifft(values * is_inside, norm="forward") / np.sqrt(2 * is_inside.sum())
    rise = np.sin(np.pi * (np.arange(_NOISE_BLOCK) + 0.5) / _NOISE_BLOCK) ** 2
    return np.asarray(noise * np.sin(np.pi / 2 * rise))
