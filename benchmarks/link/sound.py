"""Packets of sound through simulated rooms.

benchmarks/run sound.py [ROOMS]
"""

import sys

import numpy as np
from gnuradio import oqam
from gnuradio.oqam._samples.sound.passband import Downconverter, Passband, Upconverter
from rooms import RATE, heard, mild_echo, room

SETTINGS = [("2000..10000", 256), ("2000..10000", 2048), ("2000..3000", 384)]
# The direct path over the reverberation in dB, or None for a mild echo; and the clock's ppm
CASES = [(None, 400), (0, 100), (-20, 0), (-20, 100), (-20, 400)]
PACKETS, PACKET_BYTES, GAP, SNR_DB = 2, 1500, 256, 20


def row(band: Passband, subcarriers: int, rooms: int) -> list[str]:
    waveform = oqam.Waveform(subcarriers, 4, active=subcarriers * 208 // 256)
    frame_format = oqam.FrameFormat(waveform, "low-papr")
    random = np.random.default_rng(0)
    sender, receiver = oqam.Transmitter(frame_format), oqam.Receiver(frame_format)
    bursts = [sender.modulate(random.bytes(PACKET_BYTES)) for _ in range(PACKETS)]
    baseband = np.concatenate([np.pad(burst, ((0, 0), (0, GAP))) for burst in bursts], axis=1)
    sound = np.concatenate(list(Upconverter(band, RATE, 1).process(baseband)), axis=1)[0].real
    cells = [f"{8 * PACKETS * PACKET_BYTES * RATE / len(sound) / 1000:.1f}"]
    for direct_db, ppm in CASES:
        packets = 0
        for seed in range(rooms):
            random = np.random.default_rng(seed)
            response = mild_echo() if direct_db is None else room(random, direct_db=direct_db)
            recording = heard(sound, response, random, SNR_DB, ppm * (-1) ** seed)
            samples = Downconverter(band, RATE, 1).process(recording[None].astype(np.complex64))
            packets += len(receiver.process(samples) + receiver.flush())
        cells.append(f"{packets} of {PACKETS * rooms}")
    return cells


if __name__ == "__main__":
    names = [f"{'Echo' if db is None else f'Room, {db} dB'}, ±{ppm} ppm" for db, ppm in CASES]
    print("| Band | Subcarriers | kbit/s |", " | ".join(names), "|\n" + "|---" * 8 + "|")
    for text, size in SETTINGS:
        cells = row(Passband.from_text(text), size, int(sys.argv[1]) if sys.argv[1:] else 10)
        print(f"| {text} | {size} |", " | ".join(cells), "|", flush=True)
