"""A transmitter written from docs/frame-format.md, bit by bit."""

import hashlib
import itertools
import math
import struct
import zlib

import numpy as np
import reference

MODULATIONS = ["bpsk", "qpsk", "16qam", "64qam", "256qam"]
RATES = ["1", "1/2", "2/3", "3/4"]
PERIOD = 32749


def bits_of(data):
    return [byte >> (7 - place) & 1 for byte in data for place in range(8)]


def sequence(label, count):
    return bits_of(hashlib.shake_128(b"gr-oqam " + label).digest(count // 8 + 1))[:count]


def coded(data, rate):
    bits = bits_of(data + struct.pack("<I", zlib.crc32(data)))
    if rate == "1":
        return bits
    generators = [[int(digit) for digit in f"{octal:07b}"] for octal in (0o133, 0o171)]
    outputs = np.array([np.convolve(bits, taps) % 2 for taps in generators]).T.ravel()
    pattern = {"1/2": "11", "2/3": "1110", "3/4": "111001"}[rate]
    return [
        bit for bit, kept in zip(outputs, itertools.cycle(pattern), strict=False) if kept == "1"
    ]


def level(bits):
    return (1 - 2 * bits[0]) * (2 ** (len(bits) - 1) - (level(bits[1:]) if bits[1:] else 0))


def header_of(payload, modulation, rate, number):
    coding = MODULATIONS.index(modulation) << 4 | RATES.index(rate)
    return struct.pack(">BBHH", 1, coding, len(payload), number)


def data_symbols(waveform, antennas, fields):
    size = waveform.subcarriers
    active = sorted(waveform.active, key=lambda m: m - size * (m >= size // 2))
    pilots = max(1, len(active) // 16)
    count = antennas * (len(active) - pilots)
    step = next(s for s in itertools.count(count * 382 // 1000) if math.gcd(s, count) == 1)
    scrambler, pilot_bits = (
        sequence(b"scrambler", PERIOD),
        itertools.cycle(sequence(b"pilots", PERIOD)),
    )
    symbols = []
    for bits, width, copies in fields:
        for first in range(0, copies * len(bits), width * count):
            places = [
                (4 * i + len(symbols) % 4) * len(active) // (4 * pilots) for i in range(pilots)
            ]
            symbol, cells = np.zeros((antennas, size)), []
            for (place, m), antenna in itertools.product(enumerate(active), range(antennas)):
                if place in places:
                    symbol[antenna, m] = 1 - 2 * next(pilot_bits)
                else:
                    cells.append((antenna, m))
            labels = np.zeros((count, width), int)
            for k in range(width * count):
                bit = bits[(first + k) % len(bits)] ^ scrambler[(first + k) % PERIOD]
                labels[k * step % count, (k % count + k // count) % width] = bit
            for cell, label in zip(cells, labels.tolist(), strict=True):
                symbol[cell] = level(label) * math.sqrt(3 / (4**width - 1))
            symbols.append(symbol)
    return np.array(symbols).transpose(1, 0, 2)


def burst(frame_format, payload, modulation="qpsk", rate="1/2", number=0, header=None):
    """At the scale of the grid."""
    waveform, antennas = frame_format.waveform, frame_format.tx_antennas
    size, hop, taps = waveform.subcarriers, waveform.subcarriers // 2, waveform.taps
    sync_symbols = max(8, 4 * math.ceil(512 / size))
    fields = [
        (coded(header or header_of(payload, modulation, rate, number), "1/2"), 1, 2),
        (
            coded(payload, rate),
            max(1, MODULATIONS.index(modulation)),
            2 if modulation == "bpsk" else 1,
        ),
    ]
    parts = [
        np.zeros((antennas, sync_symbols, size)),
        frame_format.preamble_grid,
        data_symbols(waveform, antennas, fields),
    ]
    samples = np.array([reference.synthesize(taps, grid) for grid in np.concatenate(parts, axis=1)])

    signs = 1 - 2 * np.array(sequence(b"sync", antennas * size)).reshape(antennas, hop, 2)
    tones = (
        (signs[..., 0] + 1j * signs[..., 1])
        / math.sqrt(2)
        * np.isin(np.arange(0, size, 2), waveform.active)
    )
    window = np.convolve(taps, np.tile(np.eye(hop)[0], sync_symbols))
    samples[:, : len(window)] += window * (
        tones @ np.exp(2j * np.pi * np.outer(np.arange(hop), np.arange(len(window))) / hop)
    )
    return samples
