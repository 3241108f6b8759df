"""Reads IQ recordings of any kind, a chunk at a time."""

import contextlib
import io
import lzma
import sys
import tarfile
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from .. import _checks
from . import sigmf, wav
from .outputs import STANDARD_STREAM
from .sample_types import SampleType, find_sample_type, sample_type

CHUNK_SAMPLES = 2**17
_ARCHIVES = (sigmf.ARCHIVE, sigmf.ARCHIVE + ".gz", sigmf.ARCHIVE + ".xz")
_MAX_MEMBERS = 256
_ARCHIVE_FAULTS = (tarfile.TarError, EOFError, zlib.error, lzma.LZMAError)


@dataclass
class Recording:
    name: str
    file: IO[bytes]
    sample_type: SampleType
    antennas: int = 1
    sample_rate: float | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    byte_count: int | None = None
    """Of the samples, if other bytes follow them."""
    paths: tuple[str, ...] = ()

    def chunks(self) -> Iterator[bytes]:
        """Whole samples of all antennas."""
        size = self.sample_type.size * self.antennas
        left = sys.maxsize if self.byte_count is None else self.byte_count
        while content := self._read(min(left, CHUNK_SAMPLES * size)):
            left -= len(content)
            if extra := len(content) % size:
                warnings.warn(
                    f"{self.name} ends in mid-sample; its last {extra} byte(s) are left out",
                    stacklevel=1,
                )
            if len(content) > extra:
                yield content[: len(content) - extra]
        if left and self.byte_count is not None:
            warnings.warn(f"{self.name} is {left} bytes shorter than its header says", stacklevel=1)

    def _read(self, count: int) -> bytes:
        try:
            return self.file.read(count)
        except _ARCHIVE_FAULTS as error:
            raise ValueError(f"{self.name}: the archive is damaged: {error}") from None


@contextlib.contextmanager
def open_recording(
    path: str, type_name: str | None = None, antennas: int | None = None
) -> Iterator[Recording]:
    """The type and the antennas, if given, overrule what the recording says of itself."""
    with contextlib.ExitStack() as files:
        try:
            recording = _open(path, files)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        except _ARCHIVE_FAULTS:
            raise ValueError(
                f"{path}: it is not a whole tar archive, as a .sigmf file must be"
            ) from None
        if type_name:
            recording.sample_type = sample_type(type_name)
        if antennas is not None:
            recording.antennas = _checks.antennas("antennas", antennas)
        recording.paths += (path,)
        yield recording


def _open(path: str, files: contextlib.ExitStack) -> Recording:
    if path.lower().endswith(_ARCHIVES):
        return _open_archive(path, files)
    base = path.removesuffix(sigmf.META).removesuffix(sigmf.DATA)
    if base != path or (not Path(path).exists() and Path(path + sigmf.META).exists()):
        return _open_pair(base, files)
    file: Any = (
        sys.stdin.buffer if path == STANDARD_STREAM else files.enter_context(open(path, "rb"))
    )
    if wav.is_wav(file.peek(12)):
        type_name, rate, byte_count = wav.read_header(file)
        return Recording(
            path, file, sample_type(type_name), sample_rate=rate or None, byte_count=byte_count
        )
    if path.lower().endswith(".wav"):
        raise ValueError("it does not start as a WAV file does")
    return Recording(path, file, find_sample_type(Path(path).suffix[1:]) or sample_type("cf32"))


def _open_pair(base: str, files: contextlib.ExitStack) -> Recording:
    with open(base + sigmf.META, "rb") as file:
        fields, captures = sigmf.read_metadata(file)
    dataset = fields.get("core:dataset", Path(base).name + sigmf.DATA)
    if not isinstance(dataset, str) or Path(dataset).name != dataset:
        raise _checks.refuse("core:dataset", dataset, "the name of a file beside the metadata")
    data = Path(base).parent / dataset
    recording = _described(str(data), files.enter_context(data.open("rb")), fields, captures)
    recording.paths = (base + sigmf.META, str(data))
    return recording


def _open_archive(path: str, files: contextlib.ExitStack) -> Recording:
    """Members are read where they lie. Their names never reach the file system."""
    archive = files.enter_context(tarfile.open(path))
    members = {}
    for count, member in enumerate(archive):
        if count == _MAX_MEMBERS:
            raise ValueError(f"it has more than the limit of {_MAX_MEMBERS} members")
        # macOS adds a "._" twin of each file.
        if member.isfile() and not Path(member.name).name.startswith("._"):
            members[member.name] = member
    bases = [name.removesuffix(sigmf.META) for name in members if name.endswith(sigmf.META)]
    if len(bases) != 1 or bases[0] + sigmf.DATA not in members:
        raise ValueError(f"it must hold one {sigmf.META} file and its {sigmf.DATA} file")
    meta, data = (
        archive.extractfile(members[bases[0] + ending]) for ending in (sigmf.META, sigmf.DATA)
    )
    assert meta and data
    return _described(path, data, *sigmf.read_metadata(meta))


def _described(
    name: str, data: IO[bytes], fields: dict[str, Any], captures: list[dict[str, Any]]
) -> Recording:
    def count(key: str, section: dict[str, Any]) -> int:
        return _checks.integer(key, section.get(key, 0), 0, 2**62)

    if any(count("core:header_bytes", capture) for capture in captures[1:]):
        raise ValueError("it has headers between its captures, which are not supported")
    header, trailer = (
        count("core:header_bytes", (captures or [{}])[0]),
        count("core:trailing_bytes", fields),
    )
    byte_count = None
    if header or trailer:
        byte_count = data.seek(0, io.SEEK_END) - header - trailer
        if byte_count < 0:
            raise ValueError("its header and trailing bytes are more than its data file holds")
        data.seek(header)
    rate = fields.get("core:sample_rate")
    return Recording(
        name,
        data,
        sample_type(fields.get("core:datatype")),
        _checks.antennas("core:num_channels", fields.get("core:num_channels", 1)),
        None if rate is None else _checks.number("core:sample_rate", rate, 1e-3, 1e12),
        fields,
        byte_count,
    )
