"""Two stations of `gr_oqam tunnel`, each in a network namespace of its own, and the air between.

The namespaces have no other interface than the tunnel's, so no traffic can leave them.
"""

import contextlib
import json
import os
import re
import select
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gnuradio import oqam

SYMBOL_ENERGY = oqam.Transmitter().symbol_energy
_NOISE_SAMPLES = 2**20
_READ_BYTES = 2**16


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


class Air(threading.Thread):
    """One direction, from FIFO to FIFO. `snr_db` and `wiped_share` can change at any time."""

    def __init__(self, source: Path, sink: Path, seed: int) -> None:
        super().__init__(daemon=True)
        self.snr_db, self.wiped_share = 30.0, 0.0
        self.bursts = self.wiped = 0
        self._random = np.random.default_rng(seed)
        # Made once, to leave the processor to the stations.
        self._noise = self._random.standard_normal(2 * _NOISE_SAMPLES, np.float32).view(
            np.complex64
        )
        self._is_in_burst = self._is_wiping = self._is_closing = False
        # Held open at both ends, so that a station may come and go.
        self._source = os.open(source, os.O_RDWR)
        self._sink = os.open(sink, os.O_RDWR | os.O_NONBLOCK)
        self.start()

    def close(self) -> None:
        self._is_closing = True
        self.join()
        os.close(self._source)
        os.close(self._sink)

    def run(self) -> None:
        while not self._is_closing:
            if select.select([self._source], [], [], 0.1)[0]:
                samples = np.frombuffer(os.read(self._source, _READ_BYTES), np.complex64).copy()
                self._wipe(samples)
                self._deliver((samples + self._noise_for(len(samples))).tobytes())

    def _wipe(self, samples: np.ndarray) -> None:
        is_loud = samples != 0
        was_loud = np.r_[self._is_in_burst, is_loud[:-1]]
        starts = np.flatnonzero(is_loud & ~was_loud)
        for index, stretch in enumerate(np.split(samples, starts)):
            if index:
                self._is_wiping = self._random.random() < self.wiped_share
                self.bursts += 1
                self.wiped += self._is_wiping
            if self._is_wiping:
                stretch[:] = 0
        self._is_in_burst = bool(is_loud[-1])

    def _noise_for(self, count: int) -> np.ndarray:
        first = self._random.integers(_NOISE_SAMPLES - count)
        deviation = np.sqrt(SYMBOL_ENERGY / 10 ** (self.snr_db / 10) / 2)
        return np.float32(deviation) * self._noise[first : first + count]

    def _deliver(self, data: bytes) -> None:
        """What a station does not take within 50 ms is lost, as in a radio's overflow."""
        while data and select.select([], [self._sink], [], 0.05)[1]:
            data = data[os.write(self._sink, data) :]


@dataclass
class Pings:
    sent: int
    times_ms: list[float]
    repeated: int

    @property
    def lost(self) -> int:
        return self.sent - len(self.times_ms)


class Rig:
    """Station n has the address 10.77.0.n."""

    def __init__(self, stack: contextlib.ExitStack, flags: list[str]) -> None:
        self._stack, self._flags = stack, flags
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.inside = {number: stack.enter_context(namespace(str(number))) for number in (1, 2)}
        for name in "in1", "in2", "out1", "out2":
            os.mkfifo(self.folder / name)
        self.airs = [Air(self.folder / f"out{n}", self.folder / f"in{3 - n}", n) for n in (1, 2)]
        for air in self.airs:
            stack.callback(air.close)
        self.stations: dict[int, subprocess.Popen[str]] = {}

    def start(self, number: int, *flags: str) -> None:
        command = [*self.inside[number], "gr_oqam", "tunnel", "--ip", f"10.77.0.{number}/24"]
        command += ["--station", str(number), "--peer", str(3 - number)]
        command += ["--air-in", f"in{number}", "--air-out", f"out{number}", *self._flags, *flags]
        with open(self.folder / f"log{number}", "a") as log:
            process = running(command, cwd=self.folder, stderr=log)
            self.stations[number] = self._stack.enter_context(process)

    def kill(self, number: int) -> None:
        self.stations[number].kill()
        self.stations[number].wait()

    def log(self, number: int) -> str:
        return (self.folder / f"log{number}").read_text()

    def set_channel(self, snr_db: float, wiped_share: float = 0) -> None:
        for air in self.airs:
            air.snr_db, air.wiped_share = snr_db, wiped_share

    def run(self, number: int, *command: str, timeout: float = 300) -> str:
        whole = [*self.inside[number], *command]
        return subprocess.run(whole, capture_output=True, text=True, timeout=timeout).stdout

    def wait_for_traffic(self, seconds: float = 30) -> bool:
        """Until a ping from station 1 comes back."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            if "time=" in self.run(1, "ping", "-n", "-c1", "-i0.05", "-w1", "10.77.0.2"):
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

    def iperf(self, seconds: float, *flags: str, timeout: float = 300) -> list[float]:
        """Sends from station 2 to station 1. Returns the bit/s that arrived in each second."""
        server = [*self.inside[2], "iperf3", "--server", "--one-off", "--forceflush"]
        with running([*server, "--bind", "10.77.0.2"], stdout=subprocess.PIPE) as process:
            assert process.stdout
            process.stdout.readline()
            client = ["iperf3", "--client", "10.77.0.2", "--reverse", "--json", f"-t{seconds}"]
            result = json.loads(self.run(1, *client, *flags, timeout=timeout))
        return [interval["sum"]["bits_per_second"] for interval in result["intervals"]]


@contextlib.contextmanager
def two_stations(*flags: str, own_flags: Sequence[Sequence[str]] = ((), ())) -> Iterator[Rig]:
    """Both are started with `flags`, and each with its own."""
    with contextlib.ExitStack() as stack:
        rig = Rig(stack, list(flags))
        for number, own in enumerate(own_flags, 1):
            rig.start(number, *own)
        yield rig
