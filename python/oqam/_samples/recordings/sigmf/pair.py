"""Opens one SigMF recording: a metadata file, and the data file that it describes."""

import hashlib
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

from .... import _checks
from ...interface import Settings
from ...sample_types import SampleType, find_sample_type, sample_type
from ..byte_reader import ByteReader
from ..folders import Archive, Folder
from ..recording import Recording
from . import metadata as sigmf

_MAX_COUNT = 2**62


def open_pair(folder: Folder, metadata_name: str, settings: Settings) -> Recording:
    fields, captures = sigmf.read_metadata(folder.open(metadata_name))
    kind, antennas = _layout(fields, settings)
    rate = fields.get("core:sample_rate")
    if rate is not None:
        rate = _checks.number("core:sample_rate", rate, 1e-3, _checks.MAX_SAMPLE_RATE)
    data_name = _dataset_name(folder, metadata_name, fields)
    headers = _headers(fields, captures, kind.size * antennas)
    trailing_bytes = read_count("core:trailing_bytes", fields)
    if trailing_bytes or headers:
        leading_bytes = sum(size for place, size in headers if place == 0)
        if leading_bytes + trailing_bytes > folder.size(data_name):
            raise ValueError("its header and trailing bytes are more than its data file holds")
    check_hash(folder, data_name, fields.get("core:sha512"), "core:sha512")

    reader = ByteReader(folder.open(data_name))
    if trailing_bytes or headers:
        pieces = _between_headers(reader, headers, folder.size(data_name) - trailing_bytes)
    else:
        pieces = reader.pieces()
    paths = (folder.path(metadata_name), folder.path(data_name))
    return Recording(paths[1], pieces, kind, antennas, rate, fields, paths)


def _layout(fields: dict[str, Any], settings: Settings) -> tuple[SampleType, int]:
    """The sample type and the antennas. Real channels go in pairs, as I and Q."""
    name, channels = fields.get("core:datatype"), fields.get("core:num_channels", 1)
    paired = None
    if isinstance(name, str) and name.lower().startswith("r"):
        paired = find_sample_type("c" + name[1:])
    if paired and channels in range(2, 2 * _checks.MAX_ANTENNAS + 1, 2):
        kind, channels = settings.stored_type or paired, channels // 2
    else:
        try:
            kind = settings.stored_type or sample_type(name)
        except ValueError as error:
            raise ValueError(
                f"core:datatype gives the {error}; --sample-type overrides it"
            ) from None
    return kind, settings.antennas or _checks.antennas("core:num_channels", channels)


def _dataset_name(folder: Folder, metadata_name: str, fields: dict[str, Any]) -> str:
    name = metadata_name.removesuffix(sigmf.META) + sigmf.DATA
    if "core:dataset" in fields:
        dataset = fields["core:dataset"]
        if not _is_plain_name(dataset):
            raise _checks.refuse("core:dataset", dataset, "the name of a file beside the metadata")
        named = str(PurePosixPath(metadata_name).with_name(dataset))
        # An archiver can give the data the usual name, and leave the field as it was.
        is_renamed = isinstance(folder, Archive) and not folder.has(named) and folder.has(name)
        name = name if is_renamed else named
    if fields.get("core:metadata_only") is True and not folder.has(name):
        raise ValueError("it comes without samples, as its core:metadata_only says")
    return name


def _is_plain_name(name: object) -> bool:
    return isinstance(name, str) and name not in ("", ".", "..") and not {"/", "\0"} & set(name)


def read_count(key: str, section: dict[str, Any]) -> int:
    return _checks.integer(key, section.get(key, 0), 0, _MAX_COUNT)


def _headers(
    fields: dict[str, Any], captures: list[dict[str, Any]], sample_bytes: int
) -> list[tuple[int, int]]:
    """For each capture with a header: the bytes of samples before the header, and its size."""
    with_header = [capture for capture in captures if read_count("core:header_bytes", capture)]
    if not with_header:
        return []
    starts = [read_count("core:sample_start", capture) for capture in with_header]
    if starts != sorted(starts):
        raise ValueError("its captures are not in the order of their core:sample_start")
    # Indices count from core:offset, unless they are below it: some writers count from the file.
    offset = read_count("core:offset", fields)
    first_index = (
        offset if offset <= read_count("core:sample_start", captures[0]) <= starts[0] else 0
    )
    return [
        ((start - first_index) * sample_bytes, read_count("core:header_bytes", capture))
        for start, capture in zip(starts, with_header, strict=True)
    ]


def _between_headers(
    reader: ByteReader, headers: list[tuple[int, int]], end: int
) -> Iterator[bytes]:
    """Captures past the `end` of the samples are ignored, as SigMF advises."""
    previous = 0
    for place, size in headers:
        yield from reader.pieces(min(place - previous, end - reader.position))
        reader.skip(min(size, end - reader.position))
        previous = place
    yield from reader.pieces(end - reader.position)
    # A zip archive tests a member's checksum when its last byte is read.
    for _ in reader.pieces():
        pass


def check_hash(folder: Folder, name: str, expected: object, field: str) -> None:
    if expected in (None, ""):
        return
    digest = hashlib.sha512()
    for piece in ByteReader(folder.open(name)).pieces():
        digest.update(piece)
    if digest.hexdigest() != str(expected).strip().lower():
        raise ValueError(
            f"{PurePosixPath(name).name} does not match its {field}, so it is damaged or was "
            "changed; remove that field to read it as it is"
        )
