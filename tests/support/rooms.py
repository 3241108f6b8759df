"""What lies between a speaker and a microphone, on the real samples."""

import numpy as np
from scipy import fft, signal

RATE = 48_000


def room(random, reverberation=0.3, direct_db=0.0):
    """A direct path, and from 3 ms on Gaussian noise that falls by 60 dB in `reverberation` s.

    direct_db: the energy of the direct path over that of the rest.
    """
    times = np.arange(round(reverberation * RATE)) / RATE
    response = random.standard_normal(len(times)) * 10 ** (-3 * times / reverberation)
    response[times < 0.003] = 0
    response /= np.linalg.norm(response)
    response[0] = 10 ** (direct_db / 20)
    return response


def mild_echo():
    response = np.zeros(RATE // 100)
    response[[0, RATE // 1000, 3 * RATE // 1000]] = 1, 0.3, -0.15
    return response


def heard(sound, response, random, snr_db=30, ppm=0):
    """Half a second late, by a clock that is `ppm` fast. The white noise counts up to 24 kHz."""
    echoed = np.pad(signal.fftconvolve(sound, response), RATE // 2)
    if ppm:
        # A length that makes the new one whole
        count = -(-len(echoed) // 50_000) * 50_000
        echoed = fft.irfft(fft.rfft(echoed, count), round(count * (1 + ppm * 1e-6)))
    level = np.std(sound) * np.linalg.norm(response)
    noisy = echoed + random.standard_normal(len(echoed)) * level * 10 ** (-snr_db / 20)
    return (noisy / np.abs(noisy).max() / 2).astype(np.float32)
