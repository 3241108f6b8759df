"""A recording as a sink: raw, a SigMF pair or a SigMF archive, by the name's ending."""

import contextlib
import math
import tarfile
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._arrays import ComplexArray, finite
from ..._console import say
from ..._outputs import check_output, draft_of, is_stream, open_named, publish, whole_file
from ..interface import BLOCK_SAMPLES, Sink
from ..sample_types import sample_type_by_ending
from .folders import ARCHIVE_ENDINGS
from .sigmf import metadata as sigmf

_INTEGER_PEAK = 0.9


class _RecordingSink(Sink):
    def __init__(
        self,
        path: str,
        sample_rate: float | None,
        file: IO[bytes],
        metadata: sigmf.MetadataWriter | None = None,
    ) -> None:
        super().__init__(sample_rate)
        self._path, self._file, self._metadata = path, file, metadata
        self._type = sample_type_by_ending(path)
        self._is_live = not file.seekable()
        self._samples = self._bursts = 0

    def write(self, samples: ComplexArray) -> None:
        self._file.write(self._type.encode(samples))
        if self._is_live:
            self._file.flush()
        self._samples += samples.shape[1]

    def write_burst(self, samples: ComplexArray) -> None:
        if self._metadata:
            self._metadata.annotate(self._samples, samples.shape[1], f"packet {self._bursts}")
        self._bursts += 1
        self.write(samples)

    def scaled_to_fit(
        self, stream: Iterator[ComplexArray], noise_variance: float, may_amplify: bool
    ) -> Iterator[ComplexArray]:
        """Integers get one gain for all, so the samples wait on the disk for their peak."""
        if not self._type.step:
            yield from stream
            return
        if is_stream(self._path):
            raise ValueError(
                f"{self._path} is no file, so it cannot be scaled to fit; add --adc-bits"
            )
        peak, antennas = 0.0, 1
        with tempfile.TemporaryFile(dir=Path(self._path).parent) as held:
            for samples in stream:
                values = np.ascontiguousarray(finite(samples).T, np.complex64).view(np.float32)
                peak, antennas = max(peak, float(np.abs(values).max(initial=0))), len(samples)
                held.write(values.tobytes())
            gain = min(_INTEGER_PEAK / peak if peak else 1.0, math.inf if may_amplify else 1.0)
            say(f"the output is scaled by {20 * math.log10(gain):+.1f} dB, to fit its integers")
            if self._type.step**2 / 6 > noise_variance * gain**2 / 4 > 0:
                say(
                    "warning: their rounding lowers the Es/N0 by more than 1 dB; write a wider type"
                )
            held.seek(0)
            while content := held.read(8 * antennas * BLOCK_SAMPLES):
                samples = np.frombuffer(content, np.complex64).reshape(-1, antennas).T
                yield samples * np.float32(gain)


@contextlib.contextmanager
def create_recording(
    path: str,
    antennas: int,
    sample_rate: float | None,
    fields: Mapping[str, Any],
    inputs: tuple[str, ...],
) -> Iterator[Sink]:
    if path.lower().endswith((".wav", sigmf.COLLECTION, *ARCHIVE_ENDINGS)):
        raise ValueError(
            f"cannot write {path}: end it in .cf32, .ci16, .ci8, .cu8, .sigmf-meta or .sigmf"
        )
    base = path.removesuffix(sigmf.META).removesuffix(sigmf.DATA)
    is_archive = path.lower().endswith(sigmf.ARCHIVE)
    targets = [path] if base == path else [base + sigmf.DATA, base + sigmf.META]
    for target in targets:
        check_output(target, *inputs)
    if base == path and not is_archive:
        with whole_file(path) as file:
            yield _RecordingSink(path, sample_rate, file)
        return

    core = {
        "core:datatype": sample_type_by_ending(path).name,
        **({"core:sample_rate": sample_rate} if sample_rate else {}),
        "core:num_channels": antennas,
    }
    with draft_of(targets[0]) as data, draft_of(targets[-1]) as meta:
        with open_named(data) as data_file, open_named(meta) as meta_file:
            metadata = sigmf.MetadataWriter(meta_file, {**core, **fields})
            yield _RecordingSink(path, sample_rate, data_file, metadata)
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
