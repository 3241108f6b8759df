"""Two stations in full duplex, under real ping, TCP and UDP. It needs root.

usage: benchmarks/run tunnel.py [SAMPLE_RATE [CASE...]]
"""

import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator

from gnuradio.oqam._tunnel.protocol.modes import LADDER
from gnuradio.oqam._tunnel.simulated.band import SharedBand
from tunnel_rig import Rig, rig_on, running, why_no_namespace

Rows = Iterator[tuple[str, str]]
LEVELS_DB = [30, 21, 12, 6, 3, 6, 12, 21, 30]
SECONDS_PER_LEVEL = 4
FLOOD = """
import socket, time
out = socket.socket(type=socket.SOCK_DGRAM)
while True:
    for _ in range(45):
        out.sendto(bytes(1400), ("10.77.0.2", 9))
    time.sleep(0.01)
"""


def start(rig: Rig, number: int, *flags: str) -> None:
    rig.start(number, "--peer", str(3 - number), *flags)


def median_ping(rig: Rig) -> str:
    pings = rig.ping(60, 0.05)
    return f"median {statistics.median(pings.times_ms):.0f} ms, {pings.lost} lost"


def clean(rig: Rig) -> Rows:
    yield "Ping on an idle link", median_ping(rig)
    with rig.tcp() as transfer:
        time.sleep(1)
        tcp = transfer.rate_over(6)
        rate = float(re.findall(r"rate ([\d.]+)", rig.log(1))[-1]) * 1e6
        yield "TCP", f"{tcp / 1e6:.2f} Mbit/s, {tcp / rate:.0%} of the payload rate"
        yield "Ping beside it", median_ping(rig)
        rig.wiped_share = 0.1
        yield "TCP with 10% of bursts wiped out", f"{transfer.rate_over(6) / tcp:.0%} of that"
    pings = rig.ping(300, 0.02)
    yield "300 pings, the same", f"{pings.lost} lost, {pings.repeated} repeated"
    rig.wiped_share = 0
    with running([*rig.network.inside(1), sys.executable, "-c", FLOOD], stderr=subprocess.DEVNULL):
        time.sleep(1)
        yield "Ping beside a UDP flood of 50 Mbit/s", median_ping(rig)


def fading(rig: Rig) -> Rows:
    """One TCP connection through all levels. Each level's figure includes its first second."""
    with rig.tcp() as transfer:
        for level in LEVELS_DB:
            rig.band.snr_db = level
            rate = transfer.rate_over(SECONDS_PER_LEVEL)
            best = [rung.mode for rung in LADDER if rung.least_snr_db <= level][-1]
            yield (
                f"TCP as Es/N0 steps to {level} dB, where {best} holds",
                f"{rate / 1e6:.2f} Mbit/s",
            )


def restarted(rig: Rig) -> Rows:
    times = []
    for pause in 0, 0.3, 3:
        rig.network.kill(2)
        time.sleep(pause)
        begin = time.monotonic()
        start(rig, 2)
        assert rig.wait_for_traffic()
        times.append(time.monotonic() - begin)
    yield "From a killed station's start to a ping", f"at most {max(times):.1f} s in 3 restarts"


CASES = {case.__name__: case for case in (clean, fading, restarted)}


def main(sample_rate: str = "1e6", *names: str) -> None:
    if reason := why_no_namespace():
        sys.exit(reason)
    print("| Case | Result |\n|---|---|")
    for name in names or CASES:
        with rig_on(SharedBand(30, 0, is_half_duplex=False), "--sample-rate", sample_rate) as rig:
            start(rig, 1)
            start(rig, 2)
            assert rig.wait_for_traffic(), rig.log(1)
            for case, result in CASES[name](rig):
                print(f"| {case} | {result} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
