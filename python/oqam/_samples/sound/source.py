"""A recording of a real signal, as a source of its band's complex samples."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._outputs import is_stream
from ..interface import Block, Settings, Source
from ..recordings.source import open_recording
from .passband import USUAL_RATE, Downconverter, Passband


class SoundSource(Source):
    """Each channel is an antenna, so it does not matter which have the signal, or its sign."""

    def __init__(self, real: Source, band: Passband, settings: Settings) -> None:
        self.real, self.band, self.real_rate = real, band, real.sample_rate or USUAL_RATE
        # A sink with these settings has the same rate.
        super().__init__(replace(settings, sample_rate=self.real_rate), band.baseband_rate)
        self.is_raw = real.sample_rate is None or bool(settings.sample_rate)
        """No header vouches for the rate."""
        self.antennas, self.paths = real.antennas, real.paths
        self.is_live = any(map(is_stream, real.paths))
        self._converter = Downconverter(band, self.real_rate, self.antennas)

    def _read(self) -> Iterator[Block]:
        block = None
        for block in self.real.blocks():
            yield Block(self._converter.process(block.samples), real=block)
        if block:
            silence = np.zeros((self.antennas, self._converter.length), np.complex64)
            yield Block(self._converter.process(silence))


@contextlib.contextmanager
def open_sound(path: str, band: Passband, settings: Settings) -> Iterator[Source]:
    stored = Settings(settings.sample_type, settings.antennas, settings.sample_rate)
    with open_recording(path, stored, is_real=True) as real:
        yield SoundSource(real, band, settings)
