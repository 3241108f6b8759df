"""The stages' burst, written from docs/frame-format.md."""

import math
import struct
import zlib

import numpy as np
import specification_2
from gnuradio import oqam


def check_value(frame_format, precoding=b""):
    """For a format with no midambles, no tail and no data in its preamble."""
    values = [0, 0, 0, *precoding]
    for cell in frame_format.preamble_grid.ravel():
        values += [round(30 * math.pi * cell.real), round(30 * math.pi * cell.imag)]
    return zlib.crc32(struct.pack(f">{len(values)}q", *values))


def announcement(samples, modulation, count, check, text=b"", prefix=0xFFFF, version=1):
    """In version 2, `text` starts with the size of a piece's header, and that header."""
    return b"OS" + struct.pack(">BIBIHI", version, samples, modulation, count, prefix, check) + text


def burst(frame_format, frame, payload, number=0):
    """At the scale of the grid."""
    waveform, size = frame_format.waveform, frame_format.waveform.subcarriers
    packet_format = oqam.FrameFormat(waveform, "low-papr", frame_format.tx_antennas)
    packet = specification_2.burst(packet_format, payload, "qpsk", "1/3", number)
    cut = 3 * size // 8 if np.sum(waveform.taps[: 3 * size // 8] ** 2) < 1e-5 else 0
    silence = 2 * (size // 8 + 32 + frame.shape[1] // 4096)
    return np.concatenate([packet, np.pad(frame, ((0, 0), (cut, silence)))], axis=1)
