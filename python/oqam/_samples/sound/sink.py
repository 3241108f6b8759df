"""A recording of a real signal, as a sink for its band's complex samples."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ..._arrays import ComplexArray
from ..interface import Settings, Sink
from ..recordings.sink import create_real_recording
from .passband import USUAL_RATE, Passband, Upconverter


class _SoundSink(Sink):
    def __init__(self, real: Sink, band: Passband, converter: Upconverter, antennas: int) -> None:
        super().__init__(band.baseband_rate)
        self._real, self._converter = real, converter
        self._silence = np.zeros((antennas, converter.length), np.complex64)
        self._zeros_ahead = 0
        """Of the silence that is yet to be written, so much has already left."""

    def write(self, samples: ComplexArray) -> None:
        skipped = 0 if samples.any() else min(self._zeros_ahead, samples.shape[1])
        self._zeros_ahead = self._zeros_ahead - skipped if skipped == samples.shape[1] else 0
        for part in self._converter.process(samples[:, skipped:]):
            self._real.write(part)

    def write_burst(self, samples: ComplexArray) -> None:
        self.write(samples)
        self.empty_filters()

    def empty_filters(self) -> None:
        self.write(self._silence)
        self._zeros_ahead = self._silence.shape[1]

    def scaled_to_fit(
        self, stream: Iterator[ComplexArray], noise_variance: float, may_amplify: bool
    ) -> Iterator[ComplexArray]:
        return self._real.scaled_to_fit(stream, noise_variance, may_amplify)


@contextlib.contextmanager
def create_sound(
    path: str, band: Passband, settings: Settings, antennas: int, inputs: tuple[str, ...]
) -> Iterator[Sink]:
    rate = settings.sample_rate or USUAL_RATE
    converter = Upconverter(band, rate, antennas)
    with create_real_recording(path, antennas, rate, inputs) as real:
        sink = _SoundSink(real, band, converter, antennas)
        yield sink
        sink.empty_filters()
