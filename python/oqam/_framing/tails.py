"""Shortens the ramps at the two ends of a burst."""

import numpy as np

from .._arrays import ComplexArray, RealArray, padded
from .._waveform.filter_bank import FilterBank

TAIL_METHODS = ("virtual", "truncate")
_VIRTUAL_SYMBOLS = 4  # a multiple of 4, so that the frame's own phases stay as they are
_ENERGY_PRICE = 1e-3
_SOLVER_STEPS = 24


def ramp_length(bank: FilterBank) -> int:
    """Samples at each end of a burst beyond its symbols' own span of M/2 each."""
    return (len(bank.taps) - bank.hop) // 2


def silence_head(bank: FilterBank, samples: ComplexArray, cut: int, method: str) -> ComplexArray:
    """[antenna, sample] with its first `cut` samples zero."""
    window = _window(bank, samples.shape[-1], cut, method)
    if method == "virtual":
        before = _VIRTUAL_SYMBOLS * bank.hop
        span = bank.samples_for(_VIRTUAL_SYMBOLS)
        unwanted = 1 - np.pad(window, (0, span), constant_values=1)
        weight = np.r_[np.ones(before), unwanted][:span] ** 2
        virtual = _cancelling_signal(bank, padded(samples, before, span), weight, 0)
        samples = samples + padded(virtual, -before, samples.shape[-1])
    return np.asarray(samples * window, np.complex64)


def silence_tail(bank: FilterBank, samples: ComplexArray, cut: int, method: str) -> ComplexArray:
    """[antenna, sample] with its last `cut` samples zero."""
    window = _window(bank, samples.shape[-1], cut, method)[::-1]
    if method == "virtual":
        symbols = bank.symbols_in(samples.shape[-1])
        start, span = symbols * bank.hop, bank.samples_for(_VIRTUAL_SYMBOLS)
        weight = (1 - padded(window, -start, span)) ** 2
        virtual = _cancelling_signal(bank, padded(samples, -start, span), weight, symbols)
        samples = samples + padded(virtual, start, samples.shape[-1])
    return np.asarray(samples * window, np.complex64)


def _window(bank: FilterBank, length: int, cut: int, method: str) -> RealArray:
    """0 over the cut, and then 1. The virtual method eases in, over half of the ramp it keeps."""
    easing = (ramp_length(bank) - cut) // 2 if method == "virtual" else 0
    progress = np.clip((np.arange(length) - cut + 1) / (easing + 1), 0, 1)
    return np.asarray(np.sin(np.pi / 2 * progress) ** 2, np.float32)


def _cancelling_signal(
    bank: FilterBank, signal: ComplexArray, weight: RealArray, first: int
) -> ComplexArray:
    """The signal of real symbols, numbered from `first`, that best cancels `signal` under `weight`.

    Real symbols are orthogonal to the data, so they shape the ramp at no cost in errors.
    With S the synthesis bank, conjugate gradients find the real symbols x that minimise
    sum(weight * |signal + S x|^2) + price * |x|^2.
    """
    phase, mask = 1j ** (first % 4), bank.mask

    def adjoint(samples: ComplexArray) -> RealArray:
        return np.asarray(bank.analyze(samples * weight).real * mask)

    def inner(a: RealArray, b: RealArray) -> RealArray:
        return np.asarray(np.sum(a * b, axis=(-2, -1), keepdims=True, dtype=float))

    residual = -adjoint(signal / phase)
    symbols, direction = np.zeros(residual.shape), residual
    for _ in range(_SOLVER_STEPS):
        size = inner(residual, residual) + 1e-30
        image = adjoint(bank.synthesize(direction)) + _ENERGY_PRICE * direction
        step = size / (inner(direction, image) + 1e-30)
        symbols += step * direction
        residual = residual - step * image
        direction = residual + inner(residual, residual) / size * direction
    return np.asarray(phase * bank.synthesize(symbols))
