"""The tunnel under real ping and iperf3, between two network namespaces. It needs root.

usage: benchmarks/run tunnel.py [SAMPLE_RATE [CASE...]]
"""

import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from gnuradio.oqam._tunnel.protocol.modes import LADDER
from tunnel_rig import Rig, running, two_stations, why_no_namespace

Rows = Iterator[tuple[str, str]]
LEVELS_DB = [30, 21, 12, 6, 3, 6, 12, 21, 30]
SECONDS_PER_LEVEL = 6
FILE_BYTES = 6_000_000
RECEIVE_FILE = """
import socket, sys, time
with socket.create_server(("10.77.0.2", 5001)) as server, open(sys.argv[1], "wb") as file:
    print(flush=True)
    connection, start = server.accept()[0], time.monotonic()
    while data := connection.recv(65536):
        file.write(data)
print(time.monotonic() - start)
"""
SEND_FILE = """
import socket, sys
with socket.create_connection(("10.77.0.2", 5001)) as connection:
    connection.sendfile(open(sys.argv[1], "rb"))
"""


def send_file(rig: Rig) -> tuple[float, bool]:
    """Over TCP. Returns its bit/s, and whether it arrived identical."""
    sent, copy = rig.folder / "sent", rig.folder / "copy"
    sent.write_bytes(os.urandom(FILE_BYTES))
    receiver = [*rig.inside[2], sys.executable, "-c", RECEIVE_FILE, str(copy)]
    with running(receiver, stdout=subprocess.PIPE) as process:
        assert process.stdout
        process.stdout.readline()
        rig.run(1, sys.executable, "-c", SEND_FILE, str(sent))
        seconds = float(process.communicate(timeout=300)[0])
    return 8 * FILE_BYTES / seconds, copy.read_bytes() == sent.read_bytes()


def clean(rig: Rig) -> Rows:
    tcp = statistics.mean(rig.iperf(10))
    rate = float(re.findall(r"rate ([\d.]+)", rig.log(2))[-1]) * 1e6
    yield "TCP on a clean channel", f"{tcp / 1e6:.2f} Mbit/s, {tcp / rate:.0%} of the payload rate"
    yield "Ping on an idle link", f"median {statistics.median(rig.ping(100, 0.05).times_ms):.0f} ms"


def wiped(rig: Rig) -> Rows:
    clean_rate, _ = send_file(rig)
    rig.set_channel(30, wiped_share=0.1)
    bursts_before = sum(air.bursts for air in rig.airs)
    pings = rig.ping(1000, 0.02)
    yield "1,000 pings, 10% of frames wiped out", f"{pings.lost} lost, {pings.repeated} repeated"
    rate, is_identical = send_file(rig)
    verdict = "identical" if is_identical else "DAMAGED"
    yield (
        "A file of 6 MB over TCP, the same",
        f"{verdict}, at {rate / clean_rate:.0%} of the clean goodput",
    )
    bursts = sum(air.bursts for air in rig.airs) - bursts_before
    yield "Frames wiped out in those two", f"{sum(air.wiped for air in rig.airs)} of {bursts}"


def loaded(rig: Rig) -> Rows:
    loads = {"a TCP transfer": [], "a UDP flood of 50 Mbit/s": ["--udp", "--bitrate", "50M"]}
    for name, flags in loads.items():
        with ThreadPoolExecutor() as pool:
            load = pool.submit(rig.iperf, 10, *flags)
            time.sleep(2)
            pings = rig.ping(120, 0.05)
            goodput = statistics.mean(load.result()) / 1e6
        median = statistics.median(pings.times_ms)
        yield (
            f"Ping during {name}",
            f"median {median:.0f} ms, {pings.lost} lost, beside {goodput:.2f} Mbit/s",
        )


def best_fixed(rig: Rig, snr_db: float) -> tuple[float, str]:
    """TCP's goodput with the best of the three modes around this SNR, once it has settled."""
    results = []
    for rung in [rung for rung in LADDER if rung.least_snr_db < snr_db + 1][-3:]:
        rig.set_channel(snr_db)
        for number in 1, 2:
            rig.kill(number)
            rig.start(
                number, "--modulation", rung.mode.modulation, "--code-rate", rung.mode.code_rate
            )
        if rig.wait_for_traffic(5):
            try:
                results.append(
                    (statistics.mean(rig.iperf(6, timeout=20)[1:] or [0]), str(rung.mode))
                )
            except subprocess.TimeoutExpired:
                results.append((0, str(rung.mode)))
    return max(results)


def fading(rig: Rig) -> Rows:
    """One TCP connection through all levels. Each level's figure includes its first second."""
    with ThreadPoolExecutor() as pool:
        transfer = pool.submit(rig.iperf, SECONDS_PER_LEVEL * len(LEVELS_DB))
        time.sleep(0.1)
        for level in LEVELS_DB:
            rig.set_channel(level)
            time.sleep(SECONDS_PER_LEVEL)
        rates = transfer.result()
    best = {level: best_fixed(rig, level) for level in set(LEVELS_DB)}
    for index, level in enumerate(LEVELS_DB):
        rate = statistics.mean(rates[index * SECONDS_PER_LEVEL :][:SECONDS_PER_LEVEL])
        fixed, mode = best[level]
        yield (
            f"TCP as Es/N0 steps to {level} dB",
            f"{rate / 1e6:.2f} Mbit/s, {rate / fixed:.0%} of fixed {mode}",
        )


def restarted(rig: Rig) -> Rows:
    times = []
    for pause in 0, 0.3, 3:
        rig.kill(2)
        time.sleep(pause)
        start = time.monotonic()
        rig.start(2)
        assert rig.wait_for_traffic()
        times.append(time.monotonic() - start)
    yield "From a killed station's start to a ping", f"at most {max(times):.1f} s in 3 restarts"


CASES = {case.__name__: case for case in (clean, wiped, loaded, fading, restarted)}


def main(sample_rate: str = "1e6", *names: str) -> None:
    if reason := why_no_namespace():
        sys.exit(reason)
    print("| Case | Result |\n|---|---|")
    for name in names or CASES:
        with two_stations("--sample-rate", sample_rate) as rig:
            assert rig.wait_for_traffic(), rig.log(1)
            for case, result in CASES[name](rig):
                print(f"| {case} | {result} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
