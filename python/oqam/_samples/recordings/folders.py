"""The files of a folder, a tar archive or a zip archive, behind one interface.

An archive's members are read where they lie. Their names never reach the file system.
"""

import contextlib
import io
import lzma
import os
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, Protocol

ARCHIVE_ENDINGS = (".zip", ".tar", ".tgz", ".txz", ".tbz2", ".gz", ".xz", ".bz2", ".zst")
_MAX_MEMBERS = 256
_ZIP_START = b"PK"
# zip, gzip, xz, bzip2, Zstandard, or plain tar
_ARCHIVE_START = re.compile(rb"PK|\x1f\x8b|\xfd7zXZ|BZh|\x28\xb5\x2f\xfd|.{257}ustar", re.DOTALL)
# Beside their own errors, the libraries raise these for wild sizes, offsets and flags.
_FAULTS = (
    *(tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error),
    *(EOFError, OSError, RuntimeError, OverflowError, MemoryError),
)


class Folder(Protocol):
    """Names are relative, with / between their parts."""

    def has(self, name: str) -> bool: ...

    def size(self, name: str) -> int: ...

    def open(self, name: str) -> IO[bytes]:
        """The file stays open as long as the recording does."""

    def path(self, name: str) -> str:
        """The file on disk that holds it."""


class DiskFolder:
    def __init__(self, root: Path, files: contextlib.ExitStack) -> None:
        self._root, self._files = root, files

    def has(self, name: str) -> bool:
        return os.path.exists(self.path(name))

    def size(self, name: str) -> int:
        return os.path.getsize(self.path(name))

    def open(self, name: str) -> IO[bytes]:
        return self._files.enter_context(open(self.path(name), "rb"))

    def path(self, name: str) -> str:
        return str(self._root / name)


@dataclass(frozen=True)
class _Member:
    name: str
    size: int
    is_file: bool
    open: Callable[[], IO[bytes]]


class Archive:
    def __init__(self, path: str, members: Iterable[_Member]) -> None:
        self._path = path
        self._members: dict[str, _Member] = {}
        for count, member in enumerate(members):
            if count == _MAX_MEMBERS:
                raise ValueError(f"it has more than the limit of {_MAX_MEMBERS} members")
            # Some Windows programs write backslashes, and macOS adds a "._" twin of each file.
            name = PurePosixPath(member.name.replace("\\", "/"))
            if member.is_file and not name.name.startswith("._"):
                self._members[str(name)] = member

    def names(self, ending: str) -> list[str]:
        return [name for name in self._members if name.endswith(ending)]

    def has(self, name: str) -> bool:
        return name in self._members

    def size(self, name: str) -> int:
        return self._member(name).size

    def open(self, name: str) -> IO[bytes]:
        with _explaining_faults():
            return io.BufferedReader(_MemberFile(self._member(name).open()))

    def path(self, name: str) -> str:
        return self._path

    def _member(self, name: str) -> _Member:
        if name not in self._members:
            raise ValueError(f"the archive does not hold {name!r}")
        return self._members[name]


def is_archive(path: str) -> bool:
    """It takes both the ending and the first bytes, as raw samples can have either."""
    if not (path.lower().endswith(ARCHIVE_ENDINGS) and os.path.isfile(path)):
        return False
    with open(path, "rb") as file:
        return bool(_ARCHIVE_START.match(file.read(tarfile.BLOCKSIZE)))


def open_archive(path: str, files: contextlib.ExitStack) -> Archive:
    with open(path, "rb") as file:
        start = file.read(tarfile.BLOCKSIZE)
    # A plain tar starts with its first member's name, which could be "PK".
    is_zip = start.startswith(_ZIP_START) and start[257:262] != b"ustar"
    with _explaining_faults():
        return Archive(path, (_zip_members if is_zip else _tar_members)(path, files))


def _zip_members(path: str, files: contextlib.ExitStack) -> Iterator[_Member]:
    archive = files.enter_context(zipfile.ZipFile(path))

    def open_member(member: zipfile.ZipInfo) -> IO[bytes]:
        if member.flag_bits & 1:
            raise ValueError("the archive is encrypted; unpack it first")
        return files.enter_context(archive.open(member))

    for member in archive.infolist():
        is_file = not member.filename.endswith("/")
        yield _Member(member.filename, member.file_size, is_file, partial(open_member, member))


def _tar_members(path: str, files: contextlib.ExitStack) -> Iterator[_Member]:
    def open_member(member: tarfile.TarInfo) -> IO[bytes]:
        # Members that shared a decompressor would make it start over at each change of turn.
        file = files.enter_context(tarfile.open(path)).extractfile(member)
        assert file
        return file

    try:
        archive: Any = files.enter_context(tarfile.open(path))
    except tarfile.ReadError:
        raise ValueError(
            "it is not a whole zip or tar archive (plain, gzip, xz or bzip2) of a SigMF recording"
        ) from None
    for member in archive:
        yield _Member(member.name, member.size, member.isfile(), partial(open_member, member))
    # A compressed stream's checksum is tested only at its very end.
    while archive.fileobj.read(2**20):
        pass


class _MemberFile(io.RawIOBase):
    """Damage to an archive can show at any read."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _explaining_faults():
            content = self._file.read(len(buffer))
        buffer[: len(content)] = content
        return len(content)


@contextlib.contextmanager
def _explaining_faults() -> Iterator[None]:
    try:
        yield
    except _FAULTS as error:
        cause = str(error) or type(error).__name__
        raise ValueError(f"the archive is damaged or cut short: {cause}") from None
