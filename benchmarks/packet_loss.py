"""Packet loss of the link, with unknown arrival times, against its targets.

scripts/env python benchmarks/packet_loss.py [PACKETS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
from gnuradio import oqam
from threadpoolctl import threadpool_limits


@dataclass(frozen=True)
class Case:
    modulation: str
    code_rate: str
    snr_db: float
    allowed: float
    channel: str = "awgn"
    doppler: float = 0
    offsets: bool = False
    """Each packet has a carrier offset of up to ±2% and a clock offset of ±40 ppm."""
    size: int = 1500


CASES = (
    Case("qpsk", "1/2", 6, 0.01),
    Case("16qam", "1/2", 12, 0.01),
    Case("qpsk", "1/2", 6, 0.01, offsets=True),
    Case("16qam", "1/2", 12, 0.01, offsets=True),
    Case("64qam", "3/4", 35, 0.02, "veh-a"),
    Case("16qam", "1/2", 25, 0.02, "veh-a", doppler=100),
)


def loss(case: Case, packets: int, seed: int = 0) -> float:
    """The share of packets that did not arrive. Each meets an independent channel."""
    random = np.random.default_rng(seed)
    transmitter, receiver = oqam.Transmitter(None, case.modulation, case.code_rate), oqam.Receiver()
    noise = transmitter.symbol_energy / 10 ** (case.snr_db / 10)
    waiting = set()
    for _ in range(packets):
        payload = random.bytes(case.size)
        waiting.add(payload)
        samples = np.pad(transmitter.modulate(payload)[0], random.integers(30, 2000, 2))
        draw = int(random.integers(2**63))
        samples = oqam.FadingChannel(case.channel, doppler=case.doppler, seed=draw).apply(samples)
        cfo, clock_ppm = random.uniform(-0.02, 0.02), random.choice([-40, 40])
        offsets = {"cfo": cfo, "clock_ppm": clock_ppm} if case.offsets else {}
        samples = oqam.EmulatedRadio(noise_variance=noise, seed=draw, **offsets).apply(samples)
        waiting -= {packet.payload for packet in receiver.process(samples)}
    waiting -= {packet.payload for packet in receiver.flush()}
    return len(waiting) / packets


def mixed_sizes_arrive_in_order(packets: int) -> bool:
    random = np.random.default_rng(0)
    transmitter, receiver = oqam.Transmitter(), oqam.Receiver()
    sizes = [0, 1, 65_535, *np.exp(random.uniform(0, 8.5, packets - 3)).astype(int)]
    sent, received = [random.bytes(size) for size in sizes], []
    for payload in sent:
        received += receiver.process(
            np.pad(transmitter.modulate(payload)[0], (random.integers(300), 0))
        )
    return [packet.payload for packet in received + receiver.flush()] == sent


def main() -> int:
    packets = int(sys.argv[1]) if len(sys.argv) > 1 else 4000
    with threadpool_limits(1), ProcessPoolExecutor() as pool:
        losses = list(pool.map(loss, CASES, [packets] * len(CASES)))
    print(f"| Case, {packets} packets of 1,500 bytes | Es/N0 | Lost | Target |\n|---|---|---|---|")
    for case, lost in zip(CASES, losses, strict=True):
        extra = ", with offsets" * case.offsets + f", {case.doppler:g} Hz" * bool(case.doppler)
        name = f"{case.modulation}, rate {case.code_rate}, {case.channel}{extra}"
        print(f"| {name} | {case.snr_db:g} dB | {lost:.2%} | {case.allowed:.0%} |")
    in_order = mixed_sizes_arrive_in_order(10_000)
    print(f"\n10,000 packets of mixed sizes arrive once each and in order: {in_order}")
    return int(
        not in_order or any(lost > case.allowed for case, lost in zip(CASES, losses, strict=True))
    )


if __name__ == "__main__":
    sys.exit(main())
