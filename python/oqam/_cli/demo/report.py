"""What the demo saw, and its plot."""

from dataclasses import dataclass, field

import numpy as np

from ..._arrays import ComplexArray, IntArray, decibels, power
from ..._plots import figures
from ..._waveform.waveform import Waveform, bank_of

# Measurements stop here, so that memory does not grow with the file.
FRAMES_MEASURED = 200
SAMPLES_SHOWN = 2**16


@dataclass
class Observations:
    frames: int = 0
    lost: int = 0
    samples: int = 0
    squared_errors: list[float] = field(default_factory=list)
    channel_errors: list[float] = field(default_factory=list)
    signals: dict[str, ComplexArray] = field(default_factory=dict)
    first_channel: tuple[ComplexArray, ComplexArray] | None = None
    constellation: ComplexArray | None = None

    def compare(self, truth: ComplexArray, estimate: ComplexArray, active: IntArray) -> None:
        self.channel_errors.append(
            float(power(estimate - truth)[active].sum() / power(truth[active]).sum())
        )
        self.first_channel = self.first_channel or (truth[:, 0, 0], estimate[:, 0, 0])


def plot(seen: Observations, waveform: Waveform, sample_rate: float, path: str) -> None:
    figure, (spectrum, channel, constellation) = figures.new_figure(1, 3, size=(12, 3.8))
    size = 2 * waveform.subcarriers
    for index, (name, samples) in enumerate(seen.signals.items()):
        if len(samples) >= size:
            segments = samples[: len(samples) // size * size].reshape(-1, size) * np.blackman(size)
            density = np.fft.fftshift(power(np.fft.fft(segments)).mean(axis=0)) / np.sum(
                np.blackman(size) ** 2
            )
            megahertz = np.fft.fftshift(np.fft.fftfreq(size, 1e6 / sample_rate))
            spectrum.plot(
                megahertz, decibels(density), color=figures.colour(index), linewidth=1, label=name
            )
            spectrum.legend(loc="lower center")
    spectrum.set(title="Spectrum", xlabel="Frequency (MHz)", ylabel="Power (dB)")

    if seen.first_channel:
        subcarriers = np.arange(waveform.subcarriers) - waveform.subcarriers // 2
        truth, estimate = (np.fft.fftshift(decibels(power(each))) for each in seen.first_channel)
        channel.plot(subcarriers, truth, color=figures.colour(0), label="true")
        estimate[~np.fft.fftshift(bank_of(waveform).mask)] = np.nan
        channel.plot(
            subcarriers, estimate, ".", color=figures.colour(1), markersize=3, label="estimated"
        )
        channel.set_ylim(min(-20, truth.min() - 2), max(8, truth.max() + 2))
        channel.legend()
    channel.set(title="Channel of the first frame", xlabel="Subcarrier", ylabel="Gain (dB)")

    points = np.zeros(0, complex) if seen.constellation is None else seen.constellation
    figures.show_constellation(constellation, points, "Equalised symbols")
    figures.save_figure(figure, path)
