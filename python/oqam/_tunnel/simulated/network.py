"""Stations of `gr_oqam tunnel`, each in a network namespace of its own, joined by a SharedBand.

The namespaces have no other interface than the tunnel's, so no traffic can leave them.
"""

import contextlib
import fcntl
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np

from ..._arrays import ComplexArray, padded
from .band import SharedBand

_STEP_SECONDS = 0.001
_MOST_AT_ONCE = 8192
_PIPE_BYTES = 2**20
# A station that has written nothing for so long is not waited for.
_GONE_AFTER = 0.3
# The share by which the silence of a station that is ahead of the others is shortened.
_CATCH_UP = 1 / 16
_COMMAND = "import sys; from gnuradio.oqam._cli import main; sys.exit(main())"
_END_WITH_US = "setpriv", "--pdeathsig", "KILL"
# It acts once its input ends, and so even if we are killed.
_CLEAN_UP = 'for name in $(cat); do ip netns delete "$name"; done; rm -r "$0"'


class _Port:
    """One station's FIFOs, held open at both ends, so that it may come and go."""

    def __init__(self, folder: Path, key: int, stack: contextlib.ExitStack) -> None:
        self.paths = folder / f"in{key}", folder / f"out{key}"
        for path in self.paths:
            os.mkfifo(path)
        self._in, self._out = (os.open(path, os.O_RDWR | os.O_NONBLOCK) for path in self.paths)
        for descriptor in self._in, self._out:
            stack.callback(os.close, descriptor)
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self.waiting: ComplexArray = np.zeros(0, np.complex64)
        self.wrote_at = -np.inf

    def collect(self, now: float) -> None:
        if self.waiting.nbytes > _PIPE_BYTES:
            self.wrote_at = now  # The air is too slow. The station will say that it misses samples.
            return
        with contextlib.suppress(BlockingIOError):
            fresh = np.frombuffer(os.read(self._out, _PIPE_BYTES), np.complex64)
            self.waiting, self.wrote_at = np.concatenate([self.waiting, fresh]), now

    def take(self, count: int) -> ComplexArray:
        taken, self.waiting = padded(self.waiting, 0, count), self.waiting[count:]
        spare = round(_CATCH_UP * count)
        if len(self.waiting) > 4 * count and not (taken[-1] or self.waiting[: 4 * count].any()):
            self.waiting = self.waiting[spare:]
        return taken

    def deliver(self, samples: ComplexArray) -> None:
        """What does not fit is lost, as in a radio's overflow."""
        with contextlib.suppress(BlockingIOError):
            os.write(self._in, samples.tobytes())


class Network:
    def __init__(self, band: SharedBand, name: str, stack: contextlib.ExitStack) -> None:
        self.band, self._name, self._stack = band, name, stack
        self.folder = Path(tempfile.mkdtemp())
        self._cleaner = stack.enter_context(
            subprocess.Popen(
                ["sh", "-c", _CLEAN_UP, self.folder], stdin=subprocess.PIPE, start_new_session=True
            )
        )
        self.stations: dict[int, subprocess.Popen[bytes]] = {}
        self.tap: Callable[[dict[int, ComplexArray]], None] = lambda sent: None
        """Sees what the stations write, and may change it."""
        self._ports: dict[int, _Port] = {}
        self._is_closing = False

    def inside(self, key: int) -> list[str]:
        """The words that run a command on a station's computer."""
        return ["ip", "netns", "exec", f"{self._name}{key}"]

    def start(self, key: int, flags: Sequence[str], log: IO[str] | None = None) -> None:
        if key not in self._ports:
            self._add_namespace(f"{self._name}{key}")
            self._ports = {**self._ports, key: _Port(self.folder, key, self._stack)}
        air_in, air_out = map(str, self._ports[key].paths)
        command = [*self.inside(key), *_END_WITH_US, sys.executable, "-c", _COMMAND, "tunnel"]
        self.stations[key] = subprocess.Popen(
            [*command, *flags, "--air-in", air_in, "--air-out", air_out],
            stderr=log,
            cwd=self.folder,
            start_new_session=True,  # Ctrl-C is for us.
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )

    def _add_namespace(self, name: str) -> None:
        if os.geteuid():
            raise ValueError("making network namespaces needs root")
        if Path("/run/netns", name).exists():
            raise ValueError(f"the namespace {name} exists already: is another network running?")
        result = subprocess.run(["ip", "netns", "add", name], capture_output=True, text=True)
        if result.returncode:
            raise ValueError(f"cannot make the namespace {name}: {result.stderr.strip()}")
        assert self._cleaner.stdin
        os.write(self._cleaner.stdin.fileno(), f"{name}\n".encode())

    def kill(self, key: int) -> None:
        self.stations[key].kill()
        self.stations[key].wait()

    def close(self) -> None:
        self._is_closing = True
        for key in self.stations:
            self.kill(key)

    def carry(self) -> None:
        """The air waits for the slowest station, so that a busy computer tears no burst."""
        while not self._is_closing:
            now, ports = time.monotonic(), self._ports
            for port in ports.values():
                port.collect(now)
            live = {key: port for key, port in ports.items() if now - port.wrote_at < _GONE_AFTER}
            count = min(
                _MOST_AT_ONCE, min((len(port.waiting) for port in live.values()), default=0)
            )
            if count:
                sent = {key: port.take(count) for key, port in live.items()}
                self.tap(sent)
                for key, samples in self.band.carry(sent).items():
                    live[key].deliver(samples)
            if count < _MOST_AT_ONCE:
                time.sleep(_STEP_SECONDS)


@contextlib.contextmanager
def open_network(band: SharedBand, name: str) -> Iterator[Network]:
    """name: what the namespaces' names start with."""
    with contextlib.ExitStack() as stack:
        network = Network(band, name, stack)
        air = threading.Thread(target=network.carry, daemon=True)
        air.start()
        try:
            yield network
        finally:
            network.close()
            air.join()
