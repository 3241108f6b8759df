"""SigMF metadata: reading what others wrote, and writing ours an annotation at a time."""

import json
import re
from collections.abc import Mapping
from typing import IO, Any

from .. import _native
from .number_tables import decode_text

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
MAX_METADATA_BYTES = 16 * 2**20
MAX_METADATA_DEPTH = 32
_EXTENSION = {"name": "oqam", "version": "1.0.0", "optional": True}


def read_metadata(file: IO[bytes]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The global object and the captures. Annotations that follow them are not read."""
    content = file.read(MAX_METADATA_BYTES + 1)
    text = decode_text(content)
    head = re.split(r',\s*"annotations"\s*:', text, maxsplit=1)[0]
    try:
        # A long recording has many annotations, and parsing them would cost memory for nothing.
        metadata = _parse(head + "}")
        if "global" in metadata and "captures" in metadata:
            return _sections(metadata)
    except ValueError:
        pass
    if len(content) > MAX_METADATA_BYTES:
        raise ValueError(f"its metadata is larger than the limit of {MAX_METADATA_BYTES >> 20} MiB")
    return _sections(_parse(text))


def _parse(text: str) -> dict[str, Any]:
    too_deep = ValueError(f"its metadata nests deeper than the limit of {MAX_METADATA_DEPTH}")
    try:
        metadata = json.loads(text)
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        near = text[max(0, error.pos - 20) : error.pos + 20].strip()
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
    captures = metadata.get("captures") or []
    # MATLAB's jsonencode writes a list of one as the item itself.
    captures = [captures] if isinstance(captures, dict) else captures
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
