"""Endless cf32 streams on pipes. Nothing here ever waits, not even for the other end to open.

The program at the other end of a FIFO may come late, leave and come back. An unnamed pipe that has
ended raises EOFError, as nothing can come back to it.
"""

import contextlib
import errno
import fcntl
import os
import stat

import numpy as np

from .._arrays import ComplexArray
from .._outputs import STANDARD_STREAM

SAMPLE_BYTES = 8
_USUAL_PIPE_BYTES = 65_536
_STDIN, _STDOUT = 0, 1


class _PipeEnd:
    """pipe_samples: what the pipe should hold. All that waits in it adds to the link's delay."""

    def __init__(self, path: str, is_output: bool, pipe_samples: int) -> None:
        self._path, self._pipe_bytes = path, pipe_samples * SAMPLE_BYTES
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


class SampleInput(_PipeEnd):
    def __init__(self, path: str, pipe_samples: int) -> None:
        super().__init__(path, is_output=False, pipe_samples=pipe_samples)
        self._part_of_sample = b""

    def read(self, most: int) -> ComplexArray:
        """The samples that wait, which may be none."""
        assert self._descriptor is not None
        try:
            fresh = os.read(self._descriptor, most * SAMPLE_BYTES)
        except BlockingIOError:
            return np.zeros(0, np.complex64)
        if not fresh and not self._is_fifo:
            raise EOFError(f"the samples from {self._path} have ended")
        # A writer that has left may have done so in mid-sample.
        data = self._part_of_sample + fresh if fresh else b""
        count = len(data) // SAMPLE_BYTES
        self._part_of_sample = data[count * SAMPLE_BYTES :]
        return np.frombuffer(data, np.complex64, count)


class SampleOutput(_PipeEnd):
    def __init__(self, path: str, pipe_samples: int) -> None:
        super().__init__(path, is_output=True, pipe_samples=pipe_samples)
        self._bytes_into_sample = 0

    def write(self, samples: ComplexArray) -> int:
        """Returns how many it took. With no reader, they go unheard, as a radio's would."""
        if self._descriptor is None:
            self._open()
        if self._descriptor is None:
            return len(samples)
        try:
            written = os.write(
                self._descriptor, samples.view(np.uint8)[self._bytes_into_sample :].data
            )
        except BlockingIOError:
            return 0
        except BrokenPipeError:
            if not self._is_fifo:
                raise EOFError(f"nothing reads the samples to {self._path} any more") from None
            self.close()
            self._bytes_into_sample = 0
            return len(samples)
        except OSError as error:
            raise OSError(error.errno, error.strerror, self._path) from None
        count, self._bytes_into_sample = divmod(self._bytes_into_sample + written, SAMPLE_BYTES)
        return count
