"""SigMF metadata: reading what others wrote, and writing ours an annotation at a time."""

import json
import re
from collections.abc import Mapping
from typing import IO, Any

from .... import _checks, _native

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
COLLECTION = ".sigmf-collection"
MAX_METADATA_BYTES = 16 * 2**20
MAX_METADATA_DEPTH = 32
_EXTENSION = {"name": "oqam", "version": "1.0.0", "optional": True}


def read_metadata(file: IO[bytes]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The global object and the captures. Annotations that follow them are not read."""
    content = file.read(MAX_METADATA_BYTES + 1)
    head = re.split(rb',\s*"annotations"\s*:', content, maxsplit=1)[0]
    try:
        # A long recording has many annotations, and parsing them would cost memory for nothing.
        metadata = _parse(head + b"}")
    except ValueError:
        metadata = {}
    if "global" not in metadata or "captures" not in metadata:
        _check_size(content)
        metadata = _parse(content)
    fields, captures = _sections(metadata)
    _check_extensions(fields)
    return fields, captures


def read_collection(file: IO[bytes]) -> list[tuple[str, object]]:
    """Each stream's name, and the hash of its metadata file if there is one."""
    content = file.read(MAX_METADATA_BYTES + 1)
    _check_size(content)
    fields = _parse(content).get("collection")
    if not isinstance(fields, dict):
        raise ValueError('its metadata has no "collection" object')
    _check_extensions(fields)
    streams = _as_list(fields.get("core:streams"))
    if not isinstance(streams, list) or not streams:
        raise ValueError('it lists no "core:streams"')
    return [_stream(each) for each in streams]


def _stream(entry: object) -> tuple[str, object]:
    match entry:
        case {"name": str(name), **rest}:
            return name, rest.get("hash")
        case [str(name), digest]:
            return name, digest
    raise _checks.refuse("an entry of core:streams", entry, 'an object with "name" and "hash"')


def _check_size(content: bytes) -> None:
    if len(content) > MAX_METADATA_BYTES:
        raise ValueError(f"its metadata is larger than the limit of {MAX_METADATA_BYTES >> 20} MiB")


def _check_extensions(fields: dict[str, Any]) -> None:
    """An extension that is not optional may change what the samples mean."""
    extensions = _as_list(fields.get("core:extensions"))
    for extension in extensions if isinstance(extensions, list) else []:
        match extension:
            case {"name": name, "optional": False | 0 | "false"} if name != _EXTENSION["name"]:
                raise ValueError(
                    f"it requires the SigMF extension {name!r:.40}, which gr-oqam does not know; "
                    'if the samples can be read without it, set its "optional" to true'
                )


def _as_list(value: Any) -> Any:
    # MATLAB's jsonencode writes a list of one as the item itself.
    return [value] if isinstance(value, dict) and value else value or []


def _parse(content: bytes) -> dict[str, Any]:
    too_deep = ValueError(f"its metadata nests deeper than the limit of {MAX_METADATA_DEPTH}")
    try:
        metadata = json.loads(content)
    except RecursionError:
        raise too_deep from None
    except UnicodeDecodeError:
        raise ValueError("its metadata is not UTF-8 text, as SigMF requires") from None
    except json.JSONDecodeError as error:
        near = error.doc[max(0, error.pos - 20) : error.pos + 20].strip()
        raise ValueError(
            f"its metadata is not JSON: {error.msg}, line {error.lineno}, near {near!r}"
        ) from None
    level = [metadata]
    for _ in range(MAX_METADATA_DEPTH + 1):
        containers = [each for each in level if isinstance(each, dict | list)]
        level = [
            item
            for each in containers
            for item in (each.values() if isinstance(each, dict) else each)
        ]
    if containers:
        raise too_deep
    if not isinstance(metadata, dict):
        raise ValueError("its metadata is not a JSON object")
    return metadata


def _sections(metadata: dict[str, Any]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    captures = _as_list(metadata.get("captures"))
    if not isinstance(metadata.get("global"), dict):
        raise ValueError('its metadata has no "global" object')
    if not isinstance(captures, list) or not all(isinstance(each, dict) for each in captures):
        raise ValueError('its "captures" are not a list of objects')
    return metadata["global"], captures


class MetadataWriter:
    def __init__(self, file: IO[bytes], fields: Mapping[str, Any]) -> None:
        self._file = file
        self._separator = "\n"
        described = {
            "core:version": "1.2.0",
            "core:recorder": f"gr-oqam {_native.version}",
            **fields,
        }
        if any(key.startswith("oqam:") for key in fields):
            described["core:extensions"] = [_EXTENSION]
        head = json.dumps({"global": described, "captures": [{"core:sample_start": 0}]}, indent=1)
        file.write(f'{head[:-2]},\n "annotations": ['.encode())

    def annotate(self, start: int, count: int, label: str) -> None:
        annotation = {"core:sample_start": start, "core:sample_count": count, "core:label": label}
        self._file.write(f"{self._separator}  {json.dumps(annotation)}".encode())
        self._separator = ",\n"

    def finish(self) -> None:
        self._file.write(b"\n ]\n}\n")
