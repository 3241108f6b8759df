"""Slow, literal models from the paper and from theory. They share no code with the product."""

import numpy as np
from scipy.special import erfc


def pulses(taps, subcarriers, symbols, which=None):
    """g_{m,n}(l) as [n, m, l]."""
    length = (symbols - 1) * subcarriers // 2 + len(taps)
    time = np.arange(length)
    m = (np.arange(subcarriers) if which is None else np.asarray(which))[:, None]
    result = np.zeros((symbols, len(m), length), complex)
    for n in range(symbols):
        shifted = np.zeros(length)
        shifted[n * subcarriers // 2 :][: len(taps)] = taps
        phase = (m + n) * np.pi / 2 - m * n * np.pi
        carrier = np.exp(2j * np.pi * m * (time - (len(taps) - 1) / 2) / subcarriers)
        result[n] = shifted * carrier * np.exp(1j * phase)
    return result


def synthesize(taps, grid):
    return np.einsum("nm,nml->l", grid, pulses(taps, grid.shape[1], len(grid)))


def analyze(taps, subcarriers, samples):
    symbols = (len(samples) - len(taps)) // (subcarriers // 2) + 1
    basis = pulses(taps, subcarriers, symbols)
    return basis.conj() @ samples[: basis.shape[2]]


def convolve(taps, sent):
    """taps [rx, tx, tap] and sent [tx, sample] give [rx, sample]."""
    return np.array([sum(map(np.convolve, row, sent)) for row in taps])


def response(taps, subcarriers):
    return np.fft.fft(taps, subcarriers).transpose(2, 0, 1)


def gaussian(random, shape, variance=1.0):
    return np.sqrt(variance / 2) * (random.normal(size=shape) + 1j * random.normal(size=shape))


def signs(random, shape):
    return random.choice([-1.0, 1.0], shape)


def relative_error(actual, expected):
    assert np.shape(actual) == np.shape(expected)
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)


def db(ratio):
    return 10 * np.log10(ratio)


def nmse_db(actual, expected):
    return 2 * db(relative_error(actual, expected))


def awgn_ber(modulation, snr_db):
    def tail(x):
        return erfc(x / np.sqrt(2)) / 2

    snr = 10 ** (snr_db / 10)
    if modulation == "16qam":
        distance = np.sqrt(snr / 5)
        return (3 * tail(distance) + 2 * tail(3 * distance) - tail(5 * distance)) / 4
    return tail(np.sqrt({"bpsk": 2, "qpsk": 1}[modulation] * snr))
