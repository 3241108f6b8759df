"""A recording as a source: tells the formats apart, and calls the right reader."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from ..._arrays import ComplexArray
from ..._outputs import STANDARD_STREAM
from ..interface import Block, Settings, Source
from ..sample_types import cannot_be_floats, real_type_by_ending, sample_type_by_ending
from . import folders, meta_sink, wav
from .byte_reader import ByteReader
from .file_names import rate_in_name
from .recording import Recording
from .sigmf import collection as sigmf_collection
from .sigmf import metadata as sigmf
from .sigmf import pair as sigmf_pair

_SIGMF_ARCHIVES = (sigmf.ARCHIVE, sigmf.ARCHIVE + ".gz", sigmf.ARCHIVE + ".xz")
_MOST_AHEAD_IN_FILE = 2**28


class _RecordingSource(Source):
    def __init__(self, path: str, recording: Recording, settings: Settings) -> None:
        rate = settings.sample_rate or recording.sample_rate or rate_in_name(path)
        super().__init__(settings, rate)
        self._path, self._recording = path, recording
        self.antennas, self.stored_type = recording.antennas, recording.sample_type
        self.metadata, self.paths = recording.metadata, (*recording.paths, path)
        self._can_open_again = not recording.is_live and path != STANDARD_STREAM
        if self._can_open_again:
            self.most_ahead = _MOST_AHEAD_IN_FILE

    def _read(self) -> Iterator[Block]:
        with _naming(self._path):
            for chunk in self._recording.chunks():
                yield Block(self._recording.sample_type.decode(chunk, self.antennas), stored=chunk)

    def read_twice(self) -> tuple[Iterator[ComplexArray], Iterator[ComplexArray]]:
        if self._can_open_again:
            ahead, again = self._opened_again(), self.full_blocks()
        else:
            ahead, again = super().read_twice()
        return self._of_a_likely_type(ahead), again

    def likely_blocks(self) -> Iterator[ComplexArray]:
        return self._of_a_likely_type(self.full_blocks())

    def _opened_again(self) -> Iterator[ComplexArray]:
        with open_recording(self._path, self.settings) as source:
            yield from source.full_blocks()

    def _of_a_likely_type(self, blocks: Iterator[ComplexArray]) -> Iterator[ComplexArray]:
        is_sure = bool(self.settings.sample_type)
        for samples in blocks:
            if not is_sure and cannot_be_floats(samples):
                raise ValueError(
                    f"{self._recording.name}: its values cannot be "
                    f"{self._recording.sample_type.name} samples; give their type, such as "
                    "--sample-type ci16 or cu8"
                )
            is_sure = is_sure or bool(samples.any())
            yield samples


@contextlib.contextmanager
def open_recording(path: str, settings: Settings, is_real: bool = False) -> Iterator[Source]:
    with contextlib.ExitStack() as files:
        with _naming(path):
            recording = _open(path, settings, files, is_real)
            if recording.sample_type.is_real != is_real:
                raise ValueError(
                    f"its samples are complex ({recording.sample_type.name}), and --passband is "
                    "for real ones; leave it out, or give a --sample-type such as ri16"
                    if is_real
                    else "it holds a real signal, such as mono sound, and not I and Q; give its "
                    "band with --passband LOW..HIGH"
                )
        yield _RecordingSource(path, recording, settings)


@contextlib.contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _open(path: str, settings: Settings, files: contextlib.ExitStack, is_real: bool) -> Recording:
    if path == STANDARD_STREAM:
        return _open_file(path, ByteReader(sys.stdin.buffer), settings, files, is_real)
    if path.lower().endswith(_SIGMF_ARCHIVES) or folders.is_archive(path):
        return sigmf_collection.open_archive(folders.open_archive(path, files), settings)
    folder = folders.DiskFolder(Path(path).parent, files)
    if path.lower().endswith(sigmf.COLLECTION):
        return sigmf_collection.open_collection(folder, Path(path).name, settings)
    if metadata := _sigmf_metadata_for(path, settings):
        return sigmf_pair.open_pair(folder, Path(metadata).name, settings)
    reader = ByteReader(files.enter_context(open(path, "rb")))
    return _open_file(path, reader, settings, files, is_real)


def _sigmf_metadata_for(path: str, settings: Settings) -> str | None:
    """A SigMF pair goes by the name of either file, or by the part that they share."""
    if path.endswith(sigmf.META):
        return path
    metadata = path.removesuffix(sigmf.DATA) + sigmf.META
    if path.endswith(sigmf.DATA):
        is_raw = settings.stored_type and not os.path.exists(metadata)
        return None if is_raw else metadata
    return metadata if os.path.exists(metadata) and not os.path.exists(path) else None


def _open_file(
    path: str, reader: ByteReader, settings: Settings, files: contextlib.ExitStack, is_real: bool
) -> Recording:
    if wav.is_wav(reader):
        return wav.open_wav(path, reader, settings, is_real)
    if meta_sink.is_header(reader):
        if not path.endswith(meta_sink.DETACHED):
            return meta_sink.open_inline(path, reader, settings)
        data_path = path.removesuffix(meta_sink.DETACHED)
        data = ByteReader(files.enter_context(open(data_path, "rb")))
        return meta_sink.open_detached(data_path, data, reader, settings)
    if path != STANDARD_STREAM and os.path.isfile(path + meta_sink.DETACHED):
        headers = ByteReader(files.enter_context(open(path + meta_sink.DETACHED, "rb")))
        if meta_sink.is_header(headers):
            return meta_sink.open_detached(path, reader, headers, settings)
    if path.lower().endswith(".wav") and not settings.stored_type:
        raise ValueError("it does not start as a WAV file does; --sample-type reads it as raw")
    if reader.peek(6) == b"MATLAB" and not settings.stored_type:
        raise ValueError(
            "it is a MATLAB file; write I and Q in turn as float32 with fwrite, or give "
            "--sample-type to read it as raw"
        )
    if reader.peek(6) == b"\x93NUMPY" and not settings.stored_type:
        raise ValueError("it is a NumPy file; write the samples with .astype('complex64').tofile()")
    kind = settings.stored_type or (real_type_by_ending if is_real else sample_type_by_ending)(path)
    return Recording(path, reader.pieces(), kind, settings.antennas or 1, is_live=reader.is_live)
