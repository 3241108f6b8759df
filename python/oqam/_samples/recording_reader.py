"""Opens an IQ recording of any kind: tells the kinds apart, and calls the right reader."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from .. import _checks
from .._outputs import STANDARD_STREAM
from . import folders, meta_sink, wav
from .byte_source import ByteSource
from .file_names import rate_in_name
from .recording import CHUNK_SAMPLES, Overrides, Recording
from .sample_types import sample_type, sample_type_by_ending
from .sigmf import collection as sigmf_collection
from .sigmf import metadata as sigmf
from .sigmf import pair as sigmf_pair

__all__ = ["CHUNK_SAMPLES", "Recording", "open_recording"]

_MAX_Q_DELAY = 1024
_SIGMF_ARCHIVES = (sigmf.ARCHIVE, sigmf.ARCHIVE + ".gz", sigmf.ARCHIVE + ".xz")


@contextlib.contextmanager
def open_recording(
    path: str, type_name: str | None = None, antennas: int | None = None, q_delay: int = 0
) -> Iterator[Recording]:
    """The type and the antennas, if given, overrule what the recording says of itself.

    q_delay: by how many samples Q was recorded late, which is undone.
    """
    q_delay = _checks.integer("--q-delay", q_delay, -_MAX_Q_DELAY, _MAX_Q_DELAY)
    overrides = Overrides(
        sample_type(type_name) if type_name else None,
        None if antennas is None else _checks.antennas("antennas", antennas),
    )
    with contextlib.ExitStack() as files:
        try:
            recording = _open(path, overrides, files)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        recording.pieces = _naming_errors(path, recording.pieces)
        recording.paths += (path,)
        recording.sample_rate = recording.sample_rate or rate_in_name(path)
        yield recording.realigned(q_delay) if q_delay else recording


def _naming_errors(path: str, pieces: Iterator[bytes]) -> Iterator[bytes]:
    try:
        yield from pieces
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _open(path: str, overrides: Overrides, files: contextlib.ExitStack) -> Recording:
    if path == STANDARD_STREAM:
        return _open_file(path, ByteSource(sys.stdin.buffer), overrides, files)
    if path.lower().endswith(_SIGMF_ARCHIVES) or folders.is_archive(path):
        return sigmf_collection.open_archive(folders.open_archive(path, files), overrides)
    folder = folders.DiskFolder(Path(path).parent, files)
    if path.lower().endswith(sigmf.COLLECTION):
        return sigmf_collection.open_collection(folder, Path(path).name, overrides)
    if metadata := _sigmf_metadata_for(path, overrides):
        return sigmf_pair.open_pair(folder, Path(metadata).name, overrides)
    return _open_file(path, ByteSource(files.enter_context(open(path, "rb"))), overrides, files)


def _sigmf_metadata_for(path: str, overrides: Overrides) -> str | None:
    """A SigMF pair goes by the name of either file, or by the part that they share."""
    if path.endswith(sigmf.META):
        return path
    metadata = path.removesuffix(sigmf.DATA) + sigmf.META
    if path.endswith(sigmf.DATA):
        is_raw = overrides.sample_type and not os.path.exists(metadata)
        return None if is_raw else metadata
    return metadata if os.path.exists(metadata) and not os.path.exists(path) else None


def _open_file(
    path: str, source: ByteSource, overrides: Overrides, files: contextlib.ExitStack
) -> Recording:
    if wav.is_wav(source):
        return wav.open_wav(path, source, overrides)
    if meta_sink.is_header(source):
        if not path.endswith(meta_sink.DETACHED):
            return meta_sink.open_inline(path, source, overrides)
        data_path = path.removesuffix(meta_sink.DETACHED)
        data = ByteSource(files.enter_context(open(data_path, "rb")))
        return meta_sink.open_detached(data_path, data, source, overrides)
    if path != STANDARD_STREAM and os.path.isfile(path + meta_sink.DETACHED):
        headers = ByteSource(files.enter_context(open(path + meta_sink.DETACHED, "rb")))
        if meta_sink.is_header(headers):
            return meta_sink.open_detached(path, source, headers, overrides)
    if path.lower().endswith(".wav") and not overrides.sample_type:
        raise ValueError("it does not start as a WAV file does; --sample-type reads it as raw")
    if source.peek(6) == b"MATLAB" and not overrides.sample_type:
        raise ValueError(
            "it is a MATLAB file; write I and Q in turn as float32 with fwrite, or give "
            "--sample-type to read it as raw"
        )
    if source.peek(6) == b"\x93NUMPY" and not overrides.sample_type:
        raise ValueError("it is a NumPy file; write the samples with .astype('complex64').tofile()")
    kind = overrides.sample_type or sample_type_by_ending(path)
    return Recording(path, source.pieces(), kind, overrides.antennas or 1, is_live=source.is_live)
