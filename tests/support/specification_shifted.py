"""The shifted preamble, written from docs/frame-format.md."""

import numpy as np


def samples(waveform, antennas):
    """[antenna, sample]"""
    size, taps = waveform.subcarriers, waveform.taps
    f = sorted(int(m) - size * (m >= size // 2) for m in waveform.active)
    count = len(f)
    starts = [first for first in f if first - 1 not in f]
    has_long_runs = all(first + k in f for first in starts for k in range(antennas))
    steps = f if has_long_runs else range(count)
    turns = np.exp(-2j * np.pi * np.outer(range(antennas), steps) / antennas)

    phases = [
        -2 * np.pi * 6.91 * sum((f[k] - f[k - 1]) * (k + 0.25) / count for k in range(1, i + 1))
        for i in range(count)
    ]
    carriers = np.exp(2j * np.pi * np.outer(f, range(4 * size)) / (4 * size))
    for _ in range(60):
        signals = np.exp(1j * np.array(phases)) * turns @ carriers
        limited = np.minimum(abs(signals), 1.1 * np.sqrt(count)) * np.exp(1j * np.angle(signals))
        phases = np.angle((limited @ carriers.conj().T / turns).sum(axis=0))

    window = np.pad(taps, (0, size)) + 0.6 * np.pad(taps, size // 2)
    tones = np.exp(2j * np.pi * np.outer(f, range(len(window))) / size)
    return window * (np.exp(1j * phases) * turns @ tones)
