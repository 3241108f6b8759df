"""A recording as a sink: raw, WAV, a SigMF pair or a SigMF archive, by the name's ending."""

import contextlib
import math
import tarfile
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._arrays import ComplexArray, RealArray, finite
from ..._console import say
from ..._outputs import check_output, draft_of, is_stream, open_named, publish, whole_file
from ..interface import BLOCK_SAMPLES, Sink
from ..sample_types import SampleType, find_real_type, sample_type, sample_type_by_ending
from . import wav
from .folders import ARCHIVE_ENDINGS
from .sigmf import metadata as sigmf

_INTEGER_PEAK = 0.9
_RAW_SOUND_ENDINGS = (".raw", ".pcm")


class _RecordingSink(Sink):
    def __init__(
        self,
        path: str,
        sample_rate: float | None,
        file: IO[bytes],
        metadata: sigmf.MetadataWriter | None = None,
        kind: SampleType | None = None,
    ) -> None:
        super().__init__(sample_rate)
        self._path, self._file, self._metadata = path, file, metadata
        self._type = kind or sample_type_by_ending(path)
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
            yield from self._turned_down(stream, noise_variance)
            return
        peak, antennas = 0.0, 1
        with tempfile.TemporaryFile(dir=Path(self._path).parent) as held:
            for samples in stream:
                values = _values(samples)
                peak, antennas = max(peak, float(np.abs(values).max(initial=0))), len(samples)
                held.write(values.tobytes())
            gain = min(_INTEGER_PEAK / peak if peak else 1.0, math.inf if may_amplify else 1.0)
            self._tell(gain, noise_variance)
            held.seek(0)
            while content := held.read(8 * antennas * BLOCK_SAMPLES):
                samples = np.frombuffer(content, np.complex64).reshape(-1, antennas).T
                yield samples * np.float32(gain)

    def _turned_down(
        self, stream: Iterator[ComplexArray], noise_variance: float
    ) -> Iterator[ComplexArray]:
        """A pipe cannot wait for the peak, so its gain falls when a block would clip."""
        gain = math.inf
        for samples in stream:
            peak = float(np.abs(_values(samples)).max(initial=0))
            if (fitting := _INTEGER_PEAK / max(peak, _INTEGER_PEAK)) < gain:
                gain = fitting
                self._tell(gain, noise_variance)
            yield samples * np.float32(gain)

    def _tell(self, gain: float, noise_variance: float) -> None:
        say(f"the output is scaled by {20 * math.log10(gain):+.1f} dB, to fit its integers")
        if self._type.step**2 / 6 > noise_variance * gain**2 / 4 > 0:
            say("warning: their rounding lowers the Es/N0 by more than 1 dB; write a wider type")


def _values(samples: ComplexArray) -> RealArray:
    return np.ascontiguousarray(finite(samples).T, np.complex64).view(np.float32)


@contextlib.contextmanager
def create_real_recording(
    path: str, channels: int, sample_rate: float, inputs: tuple[str, ...]
) -> Iterator[Sink]:
    """It keeps the real part of each sample."""
    ending = Path(path).suffix.lower()
    raw_type = find_real_type("s16" if ending in _RAW_SOUND_ENDINGS else ending[1:])
    if not (raw_type or ending == ".wav" or is_stream(path)):
        raise ValueError(f"cannot write sound to {path}: end it in .wav, or if raw in .s16 or .f32")
    header = b"" if raw_type else wav.header(channels, sample_rate)
    check_output(path, *inputs)
    with whole_file(path) as file:
        file.write(header)
        yield _RecordingSink(path, sample_rate, file, kind=raw_type or sample_type("ri16"))
        if header and not is_stream(path):
            data_bytes = file.tell() - len(header)
            file.seek(0)
            file.write(wav.header(channels, sample_rate, data_bytes))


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
            f"cannot write {path}: end it in .cf32, .ci16, .ci8, .cu8, .sigmf-meta or .sigmf; or "
            "for sound in a .wav, give its band, such as --passband 2000..10000"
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
