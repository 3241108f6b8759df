"""Measures a signal of unknown format: its power while it is on, its width, and its noise."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from .._arrays import BoolArray, ComplexArray, RealArray, finite, power

_BLOCK = 256
# A burst fills at least so many blocks, and an impulse fewer than half as many.
_BURST_BLOCKS = 7
# A burst has ended where the power has fallen by this factor.
_FALL = 10
# The spectrum is no finer than it need be, so that a preamble's comb of tones does not show.
_FFT_SIZES, _LEAST_BINS, _LEAST_SEGMENTS = 2 ** np.arange(6, 15), 32, 32
# The deepest fade that still counts to the signal's width
_DEEPEST_FADE = 50


@dataclass(frozen=True)
class SignalLevel:
    power: float
    """Per sample and antenna while the signal is on, without the noise."""
    width: float
    """The share of the band that it occupies."""
    noise_variance: float = 0.0
    """Of the noise that the samples already hold."""

    @property
    def symbol_energy(self) -> float:
        """Es, on the scale on which N0 is the noise's variance per sample."""
        return self.power / self.width


def measure_level(chunks: Iterable[ComplexArray]) -> SignalLevel | None:
    """Reads [antenna, sample] until a burst has ended, and measures the loudest two chunks so far.

    None stands for silence.
    """
    loudest: ComplexArray | None = None
    previous: ComplexArray | None = None
    highest = 0.0
    for chunk in map(finite, chunks):
        pair = chunk if previous is None else np.concatenate([previous, chunk], axis=1)
        _, powers = _blocks(pair)
        is_on = _is_on(powers)
        level = float(np.median(powers[is_on])) if is_on.any() else 0.0
        if level > highest or (level and loudest is previous):
            loudest, highest = pair, level
        # Only a fall in the older chunk counts, since a louder signal may follow a short pause.
        older = 0 if previous is None else previous.shape[1] // _BLOCK
        has_fallen = (np.cumsum(is_on) >= _BURST_BLOCKS) & (powers < level / _FALL)
        if has_fallen[:older].any():
            break
        previous = chunk
    return None if loudest is None else _level_of(loudest)


def _blocks(samples: ComplexArray) -> tuple[ComplexArray, RealArray]:
    """[antenna, block, sample] without the radio's DC offset, and the power of each block."""
    length = min(_BLOCK, samples.shape[1])
    blocks = samples[:, : samples.shape[1] // length * length].reshape(len(samples), -1, length)
    means = blocks.mean(axis=2, keepdims=True)
    dc = np.median(means.real, axis=1, keepdims=True) + 1j * np.median(means.imag, 1, keepdims=True)
    if np.any(blocks != blocks[:, :1, :1]):  # A constant is itself the signal.
        blocks = (blocks - dc) * blocks.any(axis=2, keepdims=True)
    return blocks, power(blocks).mean(axis=(0, 2), dtype=float)


def _is_on(powers: RealArray) -> BoolArray:
    """The blocks of the loudest lasting signal. Its level is sought from the top down."""
    steady = ndimage.median_filter(powers, _BURST_BLOCKS, mode="mirror")
    steady = steady if steady.any() else powers
    quiet, level = powers.min(), steady.max()
    for _ in range(4):
        is_on = steady >= quiet + (level - quiet) / 3
        level = np.median(steady[is_on])
    return np.asarray(is_on & (powers > 0))


def _level_of(samples: ComplexArray) -> SignalLevel:
    blocks, powers = _blocks(samples)
    is_on = _is_on(powers)
    signal = blocks[:, is_on].reshape(len(blocks), -1)
    for size in _FFT_SIZES:
        density = _density(signal, size)
        # Noise lies beside the signal and in its pauses too. A fade or a full band does only one.
        noise = float(np.quantile(density, 0.05))
        if noise > min(2 * powers[powers > 0].min(), density.max() / 2):
            noise = 0.0
        bins = _occupied_bins(np.maximum(density - noise, 0), noise)
        if bins >= _LEAST_BINS or signal.shape[1] < size * _LEAST_SEGMENTS:
            break
    # A burst's training can be louder than its data, so its second half counts.
    bursts = [powers[run] for (run,) in ndimage.find_objects(ndimage.label(is_on)[0])]
    halves = np.concatenate([burst[len(burst) // 2 :] for burst in bursts])
    own = np.median(halves) * (1 - noise / density.mean())
    return SignalLevel(float(own), bins / len(density), noise)


def _density(samples: ComplexArray, size: int) -> RealArray:
    """Welch's estimate, in FFT order. White noise reads as its variance."""
    whole = np.pad(samples, ((0, 0), (0, max(0, size - samples.shape[1]))))
    segments = np.lib.stride_tricks.sliding_window_view(whole, size, axis=1)[:, :: size // 2]
    window = np.hanning(size + 2)[1:-1]
    return np.asarray(power(fft.fft(segments * window)).mean(axis=(0, 1)) / np.sum(window**2))


def _occupied_bins(density: RealArray, noise: float) -> int:
    """Between the half-power points. Each is judged by the level near it, which fading shapes."""
    least = max(np.sum(density**2) / np.sum(density) / _DEEPEST_FADE, noise / 2)
    near = ndimage.maximum_filter1d(density, 3, mode="wrap")
    return max(1, int(np.count_nonzero(density > np.maximum(near / 3, least))))
