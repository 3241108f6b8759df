"""Puts samples into each kind of file that other programs write, with none of gr-oqam's code.

Each function of CONTAINERS takes an empty folder and complex64 samples within ±1, and returns the
path to open. Those of FROM_SIGMF_PACKAGE do the same, and need the `sigmf` package.
"""

import hashlib
import json
import struct
import tarfile
import zipfile
from functools import partial

import numpy as np
from gnuradio import blocks, gr
from scipy.io import wavfile

RATE = 2_000_000
_GUID_END = bytes.fromhex("000000001000800000aa00389b71")


def integers(samples, bits, width=None):
    """I and Q in turn, little-endian, with `bits` spanning ±1, in `width` bytes each."""
    full_scale = 2 ** (bits - 1)
    values = np.round(samples.view(np.float32).astype(float) * full_scale)
    values = values.clip(-full_scale, full_scale - 1).astype("<i8")
    return values.view(np.uint8).reshape(-1, 8)[:, : width or bits // 8].tobytes()


def saved(path, content):
    path.write_bytes(content)
    return path


def sc16q11(folder, samples):
    return saved(folder / "a.sc16q11", integers(samples, 12, width=2))


def riff_chunk(name, content):
    return name + struct.pack("<I", len(content)) + content + b"\0" * (len(content) % 2)


LIST_CHUNK = riff_chunk(b"LIST", b"INFO" + riff_chunk(b"ISFT", b"a recorder\0"))


def wav_header(
    data_bytes, bits=16, *, channels=2, code=1, extensible=False, rf64=False, before=b""
):
    """Everything up to the samples. Sizes wrap at 4 GiB, unless it is RF64."""
    frame = channels * bits // 8
    form = struct.pack(
        "<HHIIHH", 0xFFFE if extensible else code, channels, RATE, RATE * frame, frame, bits
    )
    if extensible:
        form += struct.pack("<HHIH", 22, bits, 0, code) + _GUID_END
    chunks = riff_chunk(b"fmt ", form) + before
    riff_bytes = 4 + len(chunks) + 8 + data_bytes
    if rf64:
        sizes = struct.pack("<QQQI", riff_bytes + 36, data_bytes, data_bytes // frame, 0)
        return (
            b"RF64\xff\xff\xff\xffWAVE"
            + riff_chunk(b"ds64", sizes)
            + chunks
            + b"data"
            + b"\xff" * 4
        )
    riff_size, data_size = (struct.pack("<I", size % 2**32) for size in (riff_bytes, data_bytes))
    return b"RIFF" + riff_size + b"WAVE" + chunks + b"data" + data_size


def wav(folder, samples, bits=16, *, code=1, stated_bytes=None, after=b"", **options):
    data = samples.tobytes() if code == 3 else integers(samples, bits)
    size = len(data) if stated_bytes is None else stated_bytes
    return saved(folder / "a.wav", wav_header(size, bits, code=code, **options) + data + after)


def file_meta_sink(folder, samples, *, detached=False, shorts=False, tags=(), segment=300):
    """By GNU Radio's own block. `shorts` are vectors of two, as GRC offers complex integers."""
    path = folder / "a.dat"
    if shorts:
        values = np.frombuffer(integers(samples, 16), "<i2").tolist()
        source = blocks.vector_source_s(values, False, 2, tags)
        item_bytes, kind = 4, blocks.GR_FILE_SHORT
    else:
        source = blocks.vector_source_c(samples, False, 1, tags)
        item_bytes, kind = 8, blocks.GR_FILE_FLOAT
    sink = blocks.file_meta_sink(
        item_bytes, str(path), RATE, 1, kind, not shorts, segment, detached_header=detached
    )
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    sink.close()
    return path


def sigmf_files(folder, data, fields=(), captures=None, name="a"):
    """`fields` join the global object. One whose value is None is left out."""
    fields = {
        "core:version": "1.2.0",
        "core:datatype": "cf32_le",
        "core:sample_rate": RATE,
        **dict(fields),
    }
    metadata = {
        "global": {key: value for key, value in fields.items() if value is not None},
        "captures": captures or [{"core:sample_start": 0}],
        "annotations": [],
    }
    saved(folder / fields.get("core:dataset", f"{name}.sigmf-data"), data)
    return saved(folder / f"{name}.sigmf-meta", json.dumps(metadata, indent=1).encode())


def sigmf_pair(folder, samples, name="a"):
    data = samples.tobytes()
    return sigmf_files(folder, data, {"core:sha512": hashlib.sha512(data).hexdigest()}, name=name)


def sigmf_with_headers(folder, samples, first_index=0):
    """Four captures, three of them behind a header, and a trailer."""
    data, captures, start = b"", [], first_index
    for part, header_bytes in zip(np.array_split(samples, 4), (5, 0, 12, 3), strict=True):
        data += b"H" * header_bytes + part.tobytes()
        captures.append({"core:sample_start": start, "core:header_bytes": header_bytes})
        start += len(part)
    fields = {"core:dataset": "b.dat", "core:trailing_bytes": 9, "core:offset": first_index}
    return sigmf_files(folder, data + b"T" * 9, fields, captures)


def sigmf_collection(folder, *streams):
    entries = []
    for index, samples in enumerate(streams):
        # Not in the order of the alphabet.
        name = f"antenna-{9 - index}"
        metadata = sigmf_pair(folder, samples, name).read_bytes()
        entries.append({"name": name, "hash": hashlib.sha512(metadata).hexdigest()})
    collection = {"collection": {"core:version": "1.2.0", "core:streams": entries}}
    return saved(folder / "a.sigmf-collection", json.dumps(collection, indent=1).encode())


def pack(folder, ending):
    """Moves all files of the folder into an archive. A collection goes at its top."""
    files, path = sorted(folder.iterdir()), folder / f"all{ending}"
    names = [each.name if "collection" in each.name else f"all/{each.name}" for each in files]
    if ending.endswith(".zip"):
        archive = zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED)
        add = archive.write
    else:
        compression = {".gz": "gz", ".tgz": "gz", ".xz": "xz", ".bz2": "bz2"}.get(path.suffix, "")
        archive = tarfile.open(path, f"w:{compression}")
        add = archive.add
    with archive:
        for file, name in zip(files, names, strict=True):
            add(file, name)
            file.unlink()
    return path


def archive(folder, samples, ending, inside=sigmf_pair):
    inside(folder, samples)
    return pack(folder, ending)


CONTAINERS = {
    "sc16q11": sc16q11,
    "wav": wav,
    "wav-24-bit": partial(wav, bits=24),
    "wav-extensible": partial(wav, bits=24, extensible=True),
    "wav-extensible-float": partial(wav, bits=32, code=3, extensible=True),
    "wav-chunks": partial(wav, before=riff_chunk(b"auxi", b"odd"), after=LIST_CHUNK),
    "wav-unfinished": partial(wav, stated_bytes=0),
    "rf64": partial(wav, rf64=True, after=riff_chunk(b"mine", b"12345")),
    "meta-sink": file_meta_sink,
    "meta-sink-shorts": partial(file_meta_sink, shorts=True),
    "meta-sink-detached": partial(file_meta_sink, detached=True),
    "meta-sink-detached-shorts": partial(file_meta_sink, detached=True, shorts=True),
    "sigmf": sigmf_pair,
    "sigmf-headers": sigmf_with_headers,
    "sigmf-headers-offset": partial(sigmf_with_headers, first_index=70),
    "sigmf-collection": sigmf_collection,
    **{
        f"archive{ending}": partial(archive, ending=ending)
        for ending in (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".tar.bz2", ".tgz")
    },
    "tar-of-dataset": partial(archive, ending=".sigmf", inside=sigmf_with_headers),
    "zip-of-dataset": partial(archive, ending=".zip", inside=sigmf_with_headers),
    "archive-of-collection": partial(archive, ending=".sigmf.gz", inside=sigmf_collection),
}


def converted_wav(folder, samples, *, in_place=False, ending=None):
    """`in_place` describes the WAV file where it lies, by core:dataset."""
    from sigmf.convert.wav import wav_to_sigmf

    values = np.frombuffer(integers(samples, 16), "<i2")
    wavfile.write(folder / "in.wav", RATE, values.reshape(-1, 2))
    recording = wav_to_sigmf(folder / "in.wav", folder / "a", create_ncd=in_place)
    if not ending:
        return folder / "a.sigmf-meta"
    recording.archive(folder / f"all{ending}")
    return folder / f"all{ending}"


def package_collection(folder, *streams):
    import sigmf

    names = [sigmf_pair(folder, each, f"s{index}").name for index, each in enumerate(streams)]
    sigmf.SigMFCollection(names, base_path=folder).tofile(folder / "a.sigmf-collection")
    return folder / "a.sigmf-collection"


FROM_SIGMF_PACKAGE = {
    "converted-wav": converted_wav,
    "described-wav": partial(converted_wav, in_place=True),
    "described-wav-archive": partial(converted_wav, in_place=True, ending=".sigmf"),
    "package-zip": partial(converted_wav, ending=".sigmf.zip"),
    "package-xz": partial(converted_wav, ending=".sigmf.xz"),
    "package-collection": package_collection,
}
