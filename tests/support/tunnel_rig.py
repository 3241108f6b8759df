"""Stations of `gr_oqam tunnel` in network namespaces, and traffic between them."""

import contextlib
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gnuradio.oqam._tunnel.simulated.band import SharedBand
from gnuradio.oqam._tunnel.simulated.network import Network, open_network


def why_no_namespace() -> str | None:
    try:
        with namespace("probe") as inside:
            made = subprocess.run(
                [*inside, "ip", "tuntap", "add", "mode", "tun"], capture_output=True
            )
    except (OSError, subprocess.CalledProcessError):
        return "no network namespace can be made here: that needs root and iproute2"
    return "no TUN interface can be made here" if made.returncode else None


@contextlib.contextmanager
def namespace(label: str) -> Iterator[list[str]]:
    """Gives the words that run a command in it."""
    name = f"oqam-{os.getpid()}-{label}"
    subprocess.run(["ip", "netns", "add", name], check=True, capture_output=True)
    try:
        yield ["ip", "netns", "exec", name]
    finally:
        subprocess.run(["ip", "netns", "delete", name], check=True)


@contextlib.contextmanager
def running(command: list[str], **settings: object) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen(command, text=True, **settings) as process:  # type: ignore[call-overload]
        try:
            yield process
        finally:
            process.kill()


@dataclass
class Pings:
    sent: int
    times_ms: list[float]
    repeated: int

    @property
    def lost(self) -> int:
        return self.sent - len(self.times_ms)


class Rig:
    """Station n has the address 10.77.0.n. `wiped_share` of all bursts never get on the air."""

    def __init__(self, network: Network, flags: Sequence[str]) -> None:
        self.network, self.band, self.folder, self._flags = (
            network,
            network.band,
            network.folder,
            flags,
        )
        self.wiped_share, self.bursts, self.wiped = 0.0, 0, 0
        self._random, self._in_burst, self._wiping = np.random.default_rng(0), {}, {}
        network.tap = self._wipe

    def _wipe(self, sent: dict[int, np.ndarray]) -> None:
        for number, samples in sent.items() if self.wiped_share else ():
            is_loud = samples != 0
            starts = np.flatnonzero(
                is_loud & ~np.r_[self._in_burst.get(number, False), is_loud[:-1]]
            )
            for index, stretch in enumerate(np.split(samples, starts)):
                if index:
                    self._wiping[number] = self._random.random() < self.wiped_share
                    self.bursts += 1
                    self.wiped += self._wiping[number]
                stretch *= not self._wiping.get(number)
            self._in_burst[number] = is_loud[-1]

    def start(self, number: int, *flags: str, subnet: str = "10.77.0") -> None:
        own = ["--ip", f"{subnet}.{number}/24", "--station", str(number), *self._flags, *flags]
        with open(self.folder / f"log{number}", "a") as log:
            self.network.start(number, own, log)

    def log(self, number: int) -> str:
        return (self.folder / f"log{number}").read_text()

    def run(self, number: int, *command: str, timeout: float = 300) -> str:
        whole = [*self.network.inside(number), *command]
        return subprocess.run(whole, capture_output=True, text=True, timeout=timeout).stdout

    def wait_for_traffic(self, seconds: float = 30, source: int = 1, to: str = "10.77.0.2") -> bool:
        """Until a ping comes back."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            if "time=" in self.run(source, "ping", "-n", "-c1", "-i0.05", "-w1", to):
                return True
            time.sleep(0.05)
        return False

    def ping(self, count: int, interval: float, address: str = "10.77.0.2") -> Pings:
        # With a deadline it waits for `count` answers, and may send more requests meanwhile.
        deadline = f"-w{count * interval * 2 + 5:.0f}"
        said = self.run(1, "ping", "-n", f"-c{count}", f"-i{interval}", deadline, address)
        answers = re.findall(r"icmp_seq=(\d+) .*time=([\d.]+)", said)
        times = {int(number): float(ms) for number, ms in answers}
        counted = [ms for number, ms in times.items() if number <= count]
        return Pings(count, counted, len(answers) - len(times))

    @contextlib.contextmanager
    def tcp(self, source: int = 1, to: int = 2, subnet: str = "10.77.0") -> Iterator["Transfer"]:
        """One connection, which sends for as long as this lasts."""
        address, inside = f"{subnet}.{to}", self.network.inside
        path = self.folder / f"arrivals{time.monotonic_ns()}"
        words = [sys.executable, "-c", _RECEIVE, address, path]
        with running([*inside(to), *words], stdout=subprocess.PIPE) as server:
            port = server.stdout.readline()
            with running(
                [*inside(source), sys.executable, "-c", _SEND, address, port],
                stderr=subprocess.DEVNULL,
            ):
                yield Transfer(path)


class Transfer:
    def __init__(self, path: Path) -> None:
        self._path = path

    def arrivals(self) -> np.ndarray:
        """[read, (time, bytes)]"""
        return np.array(self._path.read_text().split(), float).reshape(-1, 2)

    def rate(self, start: float, end: float) -> float:
        """In bit/s."""
        times, sizes = self.arrivals().T
        return 8 * sizes[(start <= times) & (times < end)].sum() / (end - start)

    def rate_over(self, seconds: float) -> float:
        start = time.monotonic()
        time.sleep(seconds)
        return self.rate(start, time.monotonic())


_RECEIVE = """
import socket, sys, time
with socket.create_server((sys.argv[1], 0)) as server, open(sys.argv[2], "w", 1) as log:
    print(server.getsockname()[1], flush=True)
    connection = server.accept()[0]
    while data := connection.recv(65536):
        assert not data.strip(b"u")
        log.write(f"{time.monotonic()} {len(data)}\\n")
"""
_SEND = """
import socket, sys
with socket.create_connection((sys.argv[1], int(sys.argv[2]))) as connection:
    while True:
        connection.sendall(b"u" * 65536)
"""


@contextlib.contextmanager
def rig_on(band: SharedBand, *flags: str) -> Iterator[Rig]:
    """Its stations will be started with `flags`."""
    with open_network(band, f"oqam-{os.getpid()}-") as network:
        yield Rig(network, flags)
