"""Endless cf32 streams on pipes. Nothing here ever waits, not even for the other end to open.

The program at the other end of a FIFO may come late, leave and come back. An unnamed pipe that has
ended raises EOFError, as nothing can come back to it.
"""

import contextlib
import errno
import fcntl
import os
import stat
from collections.abc import Iterator

import numpy as np

from .._arrays import ComplexArray
from .._outputs import STANDARD_STREAM
from .interface import Block, Settings, Sink, Source

_SAMPLE_BYTES = 8
_SAMPLES_PER_READ = 32_768
_MOST_SILENCE = 4096
# After a longer stall, the missed samples are left out.
_MOST_SECONDS_BEHIND = 0.1
# What a pipe should hold. All that waits in it adds to the link's delay.
_PIPE_SECONDS = 0.008
_USUAL_PIPE_BYTES = 65_536
_STDIN, _STDOUT = 0, 1


class _PipeEnd:
    def __init__(self, path: str, sample_rate: float, is_output: bool) -> None:
        self._path = path
        self._pipe_bytes = round(_PIPE_SECONDS * sample_rate) * _SAMPLE_BYTES
        self._access = os.O_WRONLY if is_output else os.O_RDONLY
        self._descriptor: int | None = None
        self._was_blocking = False
        if path == STANDARD_STREAM:
            self._is_fifo = False
            self._take_standard_stream(_STDOUT if is_output else _STDIN)
        else:
            self._is_fifo = _is_named_fifo(path)
            self._open()

    def close(self) -> None:
        if self._descriptor is not None:
            # The shell shares this setting of a standard stream.
            os.set_blocking(self._descriptor, self._was_blocking)
            os.close(self._descriptor)
            self._descriptor = None

    def _take_standard_stream(self, descriptor: int) -> None:
        if os.isatty(descriptor):
            raise ValueError("- stands for a pipe of samples, and this is a terminal")
        if descriptor == _STDOUT and stat.S_ISREG(os.fstat(descriptor).st_mode):
            raise ValueError("the samples never end, and would fill the disk; send them to a pipe")
        self._was_blocking = os.get_blocking(descriptor)
        self._descriptor = os.dup(descriptor)
        os.set_blocking(self._descriptor, False)
        self._enlarge(self._descriptor)

    def _open(self) -> None:
        try:
            self._descriptor = os.open(self._path, self._access | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.ENXIO or not self._is_fifo:  # ENXIO: nobody reads it yet
                raise
        else:
            self._enlarge(self._descriptor)

    def _enlarge(self, descriptor: int) -> None:
        if self._pipe_bytes > _USUAL_PIPE_BYTES:
            with contextlib.suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, self._pipe_bytes)


def _is_named_fifo(path: str) -> bool:
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        raise ValueError(f"{path} does not exist; make it with mkfifo") from None
    if not (stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)):
        raise ValueError(f"{path} is no pipe or FIFO; the samples never end, so a file will not do")
    # /dev/fd/63 leads to a pipe that has no name.
    return stat.S_ISFIFO(mode) and os.path.exists(os.path.realpath(path))


class PipeSource(_PipeEnd, Source):
    def __init__(self, path: str, settings: Settings) -> None:
        Source.__init__(self, settings, settings.sample_rate)
        _PipeEnd.__init__(self, path, settings.sample_rate or 0, is_output=False)
        self.paths = (path,)

    def _read(self) -> Iterator[Block]:
        content, has_writer = b"", False
        while self._descriptor is not None:
            is_cut = False
            with contextlib.suppress(BlockingIOError):
                fresh = os.read(self._descriptor, _SAMPLES_PER_READ * _SAMPLE_BYTES)
                if not fresh and not self._is_fifo:
                    raise EOFError(f"the samples from {self._path} have ended")
                is_cut, has_writer = has_writer and not fresh, bool(fresh)
                # A writer that has left may have done so in mid-sample.
                content = content + fresh if fresh else b""
            count = len(content) // _SAMPLE_BYTES
            yield Block(np.frombuffer(content, np.complex64, count)[None], follows_loss=is_cut)
            content = content[count * _SAMPLE_BYTES :]


class PipeSink(_PipeEnd, Sink):
    """Writes samples as their time comes, and silence between the bursts."""

    sample_rate: float

    def __init__(self, path: str, sample_rate: float, inputs: tuple[str, ...]) -> None:
        if path in inputs and path != STANDARD_STREAM:
            raise ValueError(f"{path} is read and written; each direction needs its own FIFO")
        Sink.__init__(self, sample_rate)
        _PipeEnd.__init__(self, path, sample_rate, is_output=True)
        self._unsent = memoryview(b"")
        self._written_until: float | None = None

    def write(self, samples: ComplexArray) -> None:
        self._unsent = memoryview(bytes(self._unsent) + samples.tobytes())

    def is_free(self, now: float) -> bool:
        return self._room(now) > 0

    def idle(self, now: float) -> None:
        # In short stretches, as a burst has to wait for the end of one.
        while room := self._room(now):
            self._unsent = memoryview(bytes(min(room, _MOST_SILENCE) * _SAMPLE_BYTES))

    def _room(self, now: float) -> int:
        """Writes what is due. Returns how many more samples are, if the pipe took all."""
        until = now if self._written_until is None else self._written_until
        self._written_until = max(until, now - _MOST_SECONDS_BEHIND)
        self.missed_seconds += self._written_until - until
        while (due := int((now - self._written_until) * self.sample_rate)) > 0:
            if not self._unsent:
                return due
            written = self._offer(len(self._unsent) % _SAMPLE_BYTES + due * _SAMPLE_BYTES)
            if not written:
                break
            self._unsent = self._unsent[written:]
            self._written_until += written / _SAMPLE_BYTES / self.sample_rate
        return 0

    def _offer(self, count: int) -> int:
        """Returns how many bytes have gone. With no reader they go unheard, as a radio's would."""
        content = self._unsent[:count]
        if self._descriptor is None:
            self._open()
        try:
            if self._descriptor is not None:
                return os.write(self._descriptor, content)
        except BlockingIOError:
            return 0
        except BrokenPipeError:
            if not self._is_fifo:
                raise EOFError(f"nothing reads the samples to {self._path} any more") from None
            self.close()
        except OSError as error:
            raise OSError(error.errno, error.strerror, self._path) from None
        return len(content)
