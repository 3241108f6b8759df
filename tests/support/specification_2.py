"""A transmitter of frame format 2, written from docs/frame-format.md and TS 38.212, bit by bit.

It takes only the standard's two tables from the product. They were checked against others' copies.
"""

import itertools
import math
import re
import struct
import zlib
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
from specification import MODULATIONS, PERIOD, bits_of, level, sequence

RATES = ["1", "1/2", "2/3", "3/4", "1/3", "5/6"]
LIFTINGS = sorted(
    (seed * 2**power, index)
    for index, seed in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if seed * 2**power <= 384
)


@cache
def base_graph(number):
    source = (Path(__file__).parents[2] / "lib/kernel/fec/ldpc_graphs.cc").read_text()
    table = source.split(f"graph_{number}[] = ")[1].split("};")[0]
    return [list(map(int, re.findall(r"\d+", line))) for line in table.splitlines()[1:]]


def crc24(bits):
    remainder = [*bits, *[0] * 24]
    for place in range(len(bits)):
        if remainder[place]:
            for power in (24, 23, 6, 5, 1, 0):
                remainder[place + 24 - power] ^= 1
    return remainder[-24:]


def lifting_for(graph, bits):
    """Z, and the index of its set."""
    columns = (
        22 if graph == 1 else 10 if bits > 640 else 9 if bits > 560 else 8 if bits > 192 else 6
    )
    return next(each for each in LIFTINGS if columns * each[0] >= bits)


def syndrome(graph, bits, codeword):
    """H c, for a codeword [column, Z]."""
    size, index = lifting_for(graph, bits)
    checks = np.zeros((46 if graph == 1 else 42, size), int)
    for row, column, *shifts in base_graph(graph):
        checks[row] ^= np.roll(codeword[column], -shifts[index])
    return checks


def codeword_of(graph, message):
    """Solves H c = 0: the core's columns by elimination, and each later one by its row."""
    size, _ = lifting_for(graph, len(message))
    first, columns = (22, 68) if graph == 1 else (10, 52)
    word = np.zeros((columns, size), int)
    word.ravel()[: len(message)] = message
    index = lifting_for(graph, len(message))[1]
    # An equation is an integer: a bit for each unknown, and bit 0 for its right-hand side.
    equations = [int(bit) for bit in syndrome(graph, len(message), word)[:4].ravel()]
    for row, column, *shifts in base_graph(graph):
        for check in range(size) if row < 4 and column >= first else ():
            unknown = (column - first) * size + (check + shifts[index]) % size
            equations[row * size + check] ^= 2 << unknown
    pivots = {}
    for equation in equations:
        while equation.bit_length() in pivots:
            equation ^= pivots[equation.bit_length()]
        pivots[equation.bit_length()] = equation
    solution = 1
    for unknown in range(4 * size):
        bit = (pivots[unknown + 2] & solution).bit_count() % 2
        solution |= bit << unknown + 1
        word.ravel()[first * size + unknown] = bit
    word[first + 4 :] = syndrome(graph, len(message), word)[4:]
    return word


def circular_buffer(graph, message):
    word = codeword_of(graph, message)
    size, first = word.shape[1], 22 if graph == 1 else 10
    return [*word.ravel()[2 * size : len(message)], *word[first:].ravel()]


def true_rate(modulation, rate):
    return Fraction(rate) / (2 if modulation == "bpsk" else 1)


def width_of(modulation):
    return max(1, MODULATIONS.index(modulation))


def graph_for(payload, rate):
    bits = 8 * len(payload)
    return 2 if bits <= 292 or (bits <= 3824 and rate <= 0.67) or rate <= 0.25 else 1


def blocks_of(payload, graph, is_coded):
    message = payload + struct.pack("<I", zlib.crc32(payload))
    most = 1056 if graph == 1 else 480
    if not is_coded or len(message) <= most:
        return [bits_of(message)]
    count = math.ceil(len(message) / (most - 3))
    size = math.ceil(len(message) / count)
    parts = [bits_of(message.ljust(count * size, b"\0")[i * size :][:size]) for i in range(count)]
    return [part + crc24(part) for part in parts]


def segments_of(payload, modulation, rate, data_cells):
    """Each as [symbol, cell, bit]."""
    width, ratio = width_of(modulation), true_rate(modulation, rate)
    graph = graph_for(payload, ratio)
    blocks = blocks_of(payload, graph, rate != "1")
    least = math.ceil(len(blocks[0]) / (ratio * width))
    count = math.ceil(len(blocks) / max(1, 256 * data_cells // least)) if payload else 0
    for index in range(count):
        own = blocks[index * len(blocks) // count : (index + 1) * len(blocks) // count]
        total = math.ceil(len(own) * least / data_cells) * data_cells
        cells = []
        for number, block in enumerate(own):
            share = (number + 1) * total // len(own) - number * total // len(own)
            buffer = block if rate == "1" else circular_buffer(graph, block)
            cells += np.resize(buffer, (width, share)).T.tolist()
        step = next(s for s in itertools.count(total * 382 // 1000) if math.gcd(s, total) == 1)
        placed = np.zeros((total, width), int)
        placed[np.arange(total) * step % total] = cells
        yield placed.reshape(-1, data_cells, width)


def header_of(payload, modulation, rate, number=0, sender=0, flags=0):
    coding = 2 << 6 | MODULATIONS.index(modulation) << 3 | RATES.index(rate)
    return struct.pack(">BHHBB", coding, len(payload), number, sender, flags)


def header_copies(payload, modulation, rate):
    per_cell = width_of(modulation) * true_rate(modulation, rate)
    cells = 8 * len(payload) / per_cell
    return 4 if per_cell < 0.25 or cells >= 32768 else 2 if per_cell < 0.5 or cells >= 8192 else 1


def header_field(header, payload, modulation, rate, data_cells, is_spread):
    bits = bits_of(header) + crc24(bits_of(header))
    generators = [[int(digit) for digit in f"{octal:07b}"] for octal in (0o133, 0o171)]
    outputs = np.array([np.convolve(bits, taps) % 2 for taps in generators]).T.ravel()
    copies = header_copies(payload, modulation, rate)
    symbols, ring = math.ceil(344 / data_cells), [*outputs, 0]
    if not is_spread:
        return np.resize(outputs, (copies * symbols, data_cells, 1))
    return np.array(
        [
            [[ring[70 * (start + k * symbols + n) % 173]] for k in range(data_cells)]
            for start in (0, 86, 43, 129)[:copies]
            for n in range(symbols)
        ]
    )


def data_symbols(waveform, antennas, make_fields):
    size = waveform.subcarriers
    active = sorted(waveform.active, key=lambda m: m - size * (m >= size // 2))
    pilots = max(1, (len(active) + 4) // 8)
    scrambler = np.array(sequence(b"scrambler", PERIOD))
    pilot_bits, symbols = itertools.cycle(sequence(b"pilots", PERIOD)), []
    for field in make_fields(antennas * (len(active) - pilots)):
        by_plane = field.transpose(0, 2, 1)
        scrambled = (by_plane ^ np.resize(scrambler, by_plane.shape)).transpose(0, 2, 1)
        for labels in scrambled.tolist():
            phase = 3 * len(symbols) % 8
            places = [(8 * i + phase) * len(active) // (8 * pilots) for i in range(pilots)]
            symbol, cells = np.zeros((antennas, size)), iter(labels)
            for (place, m), antenna in itertools.product(enumerate(active), range(antennas)):
                label = [next(pilot_bits)] if place in places else next(cells)
                symbol[antenna, m] = level(label) * math.sqrt(3 / (4 ** len(label) - 1))
            symbols.append(symbol)
    return np.array(symbols).transpose(1, 0, 2)


def sync_field(waveform, antennas, symbols):
    size, hop = waveform.subcarriers, waveform.subcarriers // 2
    signs = 1 - 2 * np.array(sequence(b"sync 2", antennas * size)).reshape(antennas, hop, 2)
    tones = (signs[..., 0] + 1j * signs[..., 1]) * np.isin(np.arange(0, size, 2), waveform.active)
    amplitude = math.sqrt((1 + 4 / symbols if antennas == 1 else 1) / 2)
    window = np.convolve(waveform.taps, np.tile(np.eye(hop)[0], symbols))
    turns = np.outer(np.arange(hop), np.arange(len(window))) / hop
    return amplitude * window * (tones @ np.exp(2j * np.pi * turns))


def burst(
    frame_format,
    payload,
    modulation="qpsk",
    rate="1/2",
    number=0,
    sender=0,
    header=None,
    is_spread=True,
):
    """At the scale of the grid."""
    waveform, antennas = frame_format.waveform, frame_format.tx_antennas
    header = header or header_of(payload, modulation, rate, number, sender)

    def fields(data_cells):
        yield header_field(header, payload, modulation, rate, data_cells, is_spread)
        yield from segments_of(payload, modulation, rate, data_cells)

    sync_symbols = 4 if len(waveform.active) >= 96 else 8 if len(waveform.active) >= 40 else 16
    parts = [
        np.zeros((antennas, sync_symbols, waveform.subcarriers)),
        frame_format.preamble_grid,
        data_symbols(waveform, antennas, fields),
    ]
    grids = np.concatenate(parts, axis=1)
    # The bank has its own literal model, which is too slow for long frames.
    samples = waveform.synthesize(grids).astype(complex)
    sync = sync_field(waveform, antennas, sync_symbols)
    samples[:, : sync.shape[1]] += sync[:, : samples.shape[1]]

    cut = 3 * waveform.subcarriers // 8
    if np.sum(waveform.taps[:cut] ** 2) >= 1e-5:
        return samples
    samples, fade = samples[:, cut:-cut], cut // 3
    rise = np.sin(np.pi * (np.arange(fade) + 0.5) / (2 * fade)) ** 2
    return samples * np.r_[rise, np.ones(samples.shape[1] - 2 * fade), rise[::-1]]
