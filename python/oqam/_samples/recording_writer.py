"""Writes IQ recordings: raw, a SigMF pair or a SigMF archive, by the name's ending."""

import contextlib
import tarfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from .._arrays import ComplexArray
from .._outputs import check_output, draft_of, open_named, publish, whole_file
from .folders import ARCHIVE_ENDINGS
from .sample_types import SampleType, sample_type_by_ending
from .sigmf import metadata as sigmf


class RecordingWriter:
    def __init__(
        self, file: IO[bytes], kind: SampleType, metadata: sigmf.MetadataWriter | None
    ) -> None:
        self._file, self._kind, self._metadata = file, kind, metadata
        self._is_live = not file.seekable()
        self.samples = 0

    def write(self, samples: ComplexArray, label: str | None = None) -> None:
        """[antenna, sample]. With a label, SigMF gets an annotation for them."""
        if label and self._metadata:
            self._metadata.annotate(self.samples, samples.shape[1], label)
        self._file.write(self._kind.encode(samples))
        if self._is_live:
            self._file.flush()
        self.samples += samples.shape[1]


@contextlib.contextmanager
def create_recording(
    path: str,
    antennas: int,
    sample_rate: float | None,
    fields: Mapping[str, Any],
    inputs: tuple[str, ...],
) -> Iterator[RecordingWriter]:
    """`fields` join SigMF's global object. None of `inputs` is ever overwritten."""
    if path.lower().endswith((".wav", sigmf.COLLECTION, *ARCHIVE_ENDINGS)):
        raise ValueError(
            f"cannot write {path}: end it in .cf32, .ci16, .ci8, .cu8, .sigmf-meta or .sigmf"
        )
    kind = sample_type_by_ending(path)
    base = path.removesuffix(sigmf.META).removesuffix(sigmf.DATA)
    is_archive = path.lower().endswith(sigmf.ARCHIVE)
    targets = [path] if base == path else [base + sigmf.DATA, base + sigmf.META]
    for target in targets:
        check_output(target, *inputs)
    if base == path and not is_archive:
        with whole_file(path) as file:
            yield RecordingWriter(file, kind, None)
        return

    core = {
        "core:datatype": kind.name,
        **({"core:sample_rate": sample_rate} if sample_rate else {}),
        "core:num_channels": antennas,
    }
    with draft_of(targets[0]) as data, draft_of(targets[-1]) as meta:
        with open_named(data) as data_file, open_named(meta) as meta_file:
            metadata = sigmf.MetadataWriter(meta_file, {**core, **fields})
            yield RecordingWriter(data_file, kind, metadata)
            metadata.finish()
        if is_archive:
            _pack(path, data, meta)
        else:
            publish(data, targets[0])
            publish(meta, targets[1])


def _pack(path: str, data: Path, meta: Path) -> None:
    name = Path(path).stem
    with whole_file(path) as file, tarfile.open(fileobj=file, mode="w|") as archive:
        for draft, ending in ((meta, sigmf.META), (data, sigmf.DATA)):
            member = tarfile.TarInfo(f"{name}/{name}{ending}")
            member.size, member.mtime = draft.stat().st_size, int(draft.stat().st_mtime)
            with draft.open("rb") as content:
                archive.addfile(member, content)
