"""Users who all send at once, each with its own timing, carrier and level."""

from dataclasses import dataclass

import numpy as np
from band import M, unit_burst
from gnuradio import oqam

FOUR_USERS = {"-100..-53": 0, "-51..-4": 30, "-2..45": 10, "47..94": 20}
"""Each one's subcarriers, and its level above the weakest in dB."""
WEAKEST_SNR_DB = 15
PAYLOAD_BYTES = 300
MAX_OFFSET = 0.1
"""In subcarriers."""


@dataclass(frozen=True)
class UserResult:
    loss: float
    true_snr_db: float
    snr_db: float
    """The median of what its packets report."""


def measure(
    users: dict[str, float], packets: int, version: int = 1, seed: int = 0
) -> list[UserResult]:
    random = np.random.default_rng(seed)
    formats = [oqam.FrameFormat(oqam.Waveform(M, 4, active=each), "low-papr") for each in users]
    sent = [[random.bytes(PAYLOAD_BYTES) for _ in range(packets)] for _ in users]
    streams = [
        _stream(*user, version, random) for user in zip(formats, users.values(), sent, strict=True)
    ]
    length = max(map(len, streams))
    air = sum(np.pad(stream, (0, length - len(stream))) for stream in streams)
    radio = oqam.EmulatedRadio(noise_variance=10 ** (-WEAKEST_SNR_DB / 10), seed=seed)
    receiver = oqam.Receiver(formats)
    heard = receiver.process(radio.apply(air)) + receiver.flush()
    results = []
    for user, level_db in enumerate(users.values()):
        own = [packet for packet in heard if packet.user == user]
        lost = set(sent[user]) - {packet.payload for packet in own}
        reported = np.median([packet.snr_db for packet in own] or [np.nan])
        results.append(UserResult(len(lost) / packets, WEAKEST_SNR_DB + level_db, float(reported)))
    return results


def _stream(
    frame_format: oqam.FrameFormat,
    level_db: float,
    payloads: list[bytes],
    version: int,
    random: np.random.Generator,
) -> np.ndarray:
    transmitter = oqam.Transmitter(frame_format, "16qam", frame_version=version)
    bursts = [
        np.pad(unit_burst(transmitter, payload), (random.integers(1000), 0)) for payload in payloads
    ]
    radio = oqam.EmulatedRadio(cfo=random.uniform(-MAX_OFFSET, MAX_OFFSET) / M, gain_db=level_db)
    return radio.apply(np.concatenate(bursts))
