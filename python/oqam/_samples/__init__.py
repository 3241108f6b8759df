"""The one door for samples. Only the functions here know the kinds of source and sink."""

import contextlib
from collections.abc import Mapping
from typing import Any

from .endless_pipes import PipeSink, PipeSource
from .interface import BLOCK_SAMPLES, Block, Settings, Sink, Source
from .radios.device import PREFIX
from .radios.sink import RadioSink, open_radio_sink
from .radios.source import RadioSource, open_radio_source
from .recordings.sink import create_recording
from .recordings.source import open_recording
from .sound.passband import Passband
from .sound.sink import create_sound
from .sound.source import open_sound

__all__ = [
    "BLOCK_SAMPLES",
    "Block",
    "Passband",
    "RadioSink",
    "RadioSource",
    "Settings",
    "Sink",
    "Source",
    "is_radio",
    "open_sink",
    "open_source",
]


def is_radio(name: str) -> bool:
    return name.startswith(PREFIX)


def open_source(
    name: str, settings: Settings, *, endless: bool = False
) -> contextlib.AbstractContextManager[Source]:
    """endless: it never waits, so a block may be empty. If it does end, it raises EOFError."""
    if is_radio(name):
        return open_radio_source(name, settings, may_wait=not endless)
    if settings.passband is not None:
        return open_sound(name, Passband.from_text(settings.passband), settings)
    if endless:
        return contextlib.closing(PipeSource(name, settings))
    return open_recording(name, settings)


def open_sink(
    name: str,
    settings: Settings,
    usual_rate: float | None,
    *,
    antennas: int = 1,
    metadata: Mapping[str, Any] | None = None,
    inputs: tuple[str, ...] = (),
    endless: bool = False,
) -> contextlib.AbstractContextManager[Sink]:
    """usual_rate: for when the settings have none.

    metadata: SigMF's global fields, for a sink that can keep them.
    inputs: the paths that are being read, which it refuses to be.
    endless: it never waits, and its samples leave in real time. It too may raise EOFError.
    """
    if is_radio(name):
        return open_radio_sink(name, settings, antennas)
    if settings.passband is not None:
        return create_sound(name, Passband.from_text(settings.passband), settings, antennas, inputs)
    rate = settings.sample_rate or usual_rate
    if endless:
        assert rate
        return contextlib.closing(PipeSink(name, rate, inputs))
    return create_recording(name, antennas, rate, metadata or {}, inputs)
