"""Operations on a frequency response, which is [subcarrier, ...]."""

import numpy as np

from .._arrays import ComplexArray, IntArray, RealArray


def fine_response(response: ComplexArray, size: int) -> ComplexArray:
    """The response on `size` >= M frequencies. Delays are taken to lie from -M/4 to 3M/4."""
    subcarriers = len(response)
    delays = np.arange(subcarriers) - subcarriers // 4
    taps = np.zeros((size, *response.shape[1:]), complex)
    taps[delays] = np.fft.ifft(response, axis=0)[delays]
    return np.fft.fft(taps, axis=0)


def fine_noise(noise: RealArray, size: int) -> RealArray:
    """The noise on `size` frequencies, each taking its nearest subcarrier's."""
    nearest = np.round(np.arange(size) * len(noise) / size).astype(int)
    return noise[nearest % len(noise)]


def through(response: ComplexArray, sent: ComplexArray, length: int) -> ComplexArray:
    """The first `length` samples [rx, sample] that `sent` [tx, sample] gives over this channel."""
    size = 1 << (max(length, sent.shape[1]) + len(response) - 1).bit_length()
    spectrum = np.einsum("krt,tk->rk", fine_response(response, size), np.fft.fft(sent, size))
    return np.asarray(np.fft.ifft(spectrum)[:, :length])


def interpolate(response: ComplexArray, known: IntArray) -> ComplexArray:
    """Linear between the `known` subcarriers, and around the circle of frequencies."""
    size = len(response)
    anchors = np.r_[known[-1] - size, known, known[0] + size]
    upper = np.searchsorted(anchors, np.arange(size), side="right")
    left, right = anchors[upper - 1], anchors[upper]
    share = ((np.arange(size) - left) / (right - left)).reshape(-1, *[1] * (response.ndim - 1))
    return np.asarray((1 - share) * response[left % size] + share * response[right % size])
