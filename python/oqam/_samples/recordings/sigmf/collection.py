"""Opens SigMF's groups of recordings: collections, and archives."""

import itertools
from collections.abc import Iterator
from pathlib import PurePosixPath

import numpy as np

from .... import _checks
from ...interface import Settings
from ..folders import Archive, Folder
from ..recording import Recording, warn
from . import metadata as sigmf
from .pair import check_hash, open_pair, read_count


def open_archive(archive: Archive, settings: Settings) -> Recording:
    collections, pairs = archive.names(sigmf.COLLECTION), archive.names(sigmf.META)
    if len(collections) == 1:
        return open_collection(archive, collections[0], settings)
    if not pairs:
        raise ValueError(f"it holds no {sigmf.META} file; unpack other kinds of recording first")
    if len(pairs) > 1:
        raise ValueError(
            f"it holds {len(pairs)} recordings, and not one {sigmf.COLLECTION} file to join them; "
            "unpack it, and name one"
        )
    return open_pair(archive, pairs[0], settings)


def open_collection(folder: Folder, name: str, settings: Settings) -> Recording:
    """The collection's streams, in their order, are the antennas of one recording."""
    streams = sigmf.read_collection(folder.open(name))
    if len(streams) > _checks.MAX_ANTENNAS:
        raise ValueError(
            f"its {len(streams)} streams are more than the limit of {_checks.MAX_ANTENNAS} antennas"
        )
    parts = []
    for stream, expected_hash in streams:
        metadata_name = _find_stream(folder, name, stream)
        check_hash(folder, metadata_name, expected_hash, "hash in the collection")
        try:
            parts.append(
                open_pair(folder, metadata_name, Settings(sample_type=settings.sample_type))
            )
        except ValueError as error:
            raise ValueError(f"stream {stream!r}: {error}") from None
    _check_alike(parts)
    antennas = _checks.antennas("its channels in all", sum(part.antennas for part in parts))
    if settings.antennas not in (None, antennas):
        raise ValueError(f"its streams are {antennas} antenna(s), not {settings.antennas}")
    first = parts[0]
    return Recording(
        folder.path(name),
        _side_by_side(folder.path(name), parts),
        first.sample_type,
        antennas,
        first.sample_rate,
        first.metadata,
        tuple(path for part in parts for path in part.paths),
    )


def _find_stream(folder: Folder, collection_name: str, stream: str) -> str:
    """A stream lies beside the collection or below it. In an archive, it can lie anywhere."""
    beside = PurePosixPath(collection_name).parent
    named = PurePosixPath(stream.replace("\\", "/").removesuffix(sigmf.META) + sigmf.META)
    # The sigmf package writes whatever path it was given, which may be another machine's.
    places = [str(beside / named.name)]
    if not named.is_absolute() and ".." not in named.parts:
        places.insert(0, str(beside / named))
    if isinstance(folder, Archive) and len(elsewhere := folder.names("/" + named.name)) == 1:
        places += elsewhere
    for place in places:
        if folder.has(place):
            return place
    raise ValueError(f"its stream {stream!r:.80} has no {sigmf.META} file beside it")


def _check_alike(parts: list[Recording]) -> None:
    values: dict[str, set[object]] = {
        "core:datatype": {part.sample_type.name for part in parts},
        "core:sample_rate": {part.sample_rate for part in parts},
        "core:offset": {read_count("core:offset", part.metadata) for part in parts},
    }
    for key, found in values.items():
        if len(found) > 1:
            raise ValueError(
                f"its streams differ in {key}, so they are not antennas of one recording; name "
                f"one {sigmf.META} file"
            )


def _side_by_side(name: str, parts: list[Recording]) -> Iterator[bytes]:
    """Interleaves the parts' samples. One that ends early goes on as silence."""
    kind = parts[0].sample_type
    silence = kind.encode(np.zeros((1, 1), np.complex64))
    is_uneven = False
    for chunks in itertools.zip_longest(*(part.chunks() for part in parts), fillvalue=b""):
        widths = [kind.size * part.antennas for part in parts]
        count = max(len(chunk) // width for chunk, width in zip(chunks, widths, strict=True))
        columns = []
        for chunk, width in zip(chunks, widths, strict=True):
            padding = silence * ((count * width - len(chunk)) // kind.size)
            is_uneven |= bool(padding)
            columns.append(np.frombuffer(chunk + padding, np.uint8).reshape(count, width))
        yield np.hstack(columns).tobytes()
    if is_uneven:
        warn(f"the streams of {name} differ in length; the shorter ones end in silence")
