"""Says what a recording holds, when no packet was found in it."""

from collections.abc import Callable

import numpy as np

from .._arrays import ComplexArray, decibels
from .._files.recording_reader import CHUNK_SAMPLES, Recording
from .._files.sample_types import COMMON_TYPES, SampleType, sample_type
from .receiver import Receiver


class Diagnosis:
    """Watches the chunks go by, and keeps the first that is not silent and the loudest."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._values = self._unusable = self._at_peak = 0
        self._energy = self._peak = self._spread = self._loudest = 0.0
        self._kept: dict[str, bytes] = {}
        self._gathered = bytearray()
        self._gathered_energy = 0.0

    def watch(self, content: bytes, samples: ComplexArray) -> None:
        values = np.abs(np.ascontiguousarray(samples).view(np.float32))
        usable = values < 1e12
        values = np.where(usable, values, 0).astype(float)
        energy, peak = float(np.sum(values**2)), float(values.max())
        self._values += values.size
        self._unusable += values.size - int(usable.sum())
        self._energy += energy
        self._spread = max(self._spread, float(np.ptp(values.reshape(-1, 2), axis=0).max()))
        if peak > 1.01 * self._peak:
            self._peak, self._at_peak = peak, 0
        self._at_peak += np.count_nonzero(values >= 0.99 * self._peak)
        # A pipe's chunks can be too short to hold a frame, so they are gathered into full ones.
        self._gathered += content
        self._gathered_energy += energy
        sample_bytes = self._recording.sample_type.size * self._recording.antennas
        if len(self._gathered) >= CHUNK_SAMPLES * sample_bytes:
            self._keep_gathered()

    def _keep_gathered(self) -> None:
        content, energy = bytes(self._gathered), self._gathered_energy
        self._gathered, self._gathered_energy = bytearray(), 0.0
        if content.strip(b"\0"):
            self._kept.setdefault("first", content)
        if energy > self._loudest:
            self._loudest, self._kept["loudest"] = energy, content

    def explain(
        self, receiver: Receiver, make_receiver: Callable[[], Receiver], swapped: bool
    ) -> str:
        self._keep_gathered()
        own = self._recording.sample_type
        if not self._values:
            return "the recording is empty"
        if not self._kept:
            return "the recording is silence: every sample is 0"
        clipped = self._at_peak / self._values
        clipping = f"{clipped:.0%} of its values are clipping; lower the gain"
        counters = receiver.counters
        trial, readable = make_receiver(), counters.crc_failures
        if not readable and self._score(trial, own, not swapped) > (0, 0):
            return f"its spectrum is swapped; {'leave out' if swapped else 'add'} --swap-iq"
        # Signed samples read as unsigned can still give headers, so packets decide.
        scores = {
            name: self._score(trial, sample_type(name), swapped)
            for name in (own.name, *COMMON_TYPES)
        }
        best = max(scores, key=lambda name: scores[name])
        if best != own.name:
            return (
                f"the sample type is wrong: it reads as {best}, not {own.name}; add --sample-type "
                f"{best}"
            )
        if readable:
            last = receiver.failures[-1]
            advice = (
                clipping if clipped > 0.005 else "the signal is too weak, distorted or cut short"
            )
            return (
                f"{counters.detections} frame(s) were detected, at Es/N0 {last.snr_db:.1f} dB and "
                f"EVM {last.evm:.0%}, but {advice}"
            )
        if self._unusable > 0.01 * self._values:
            share = self._unusable / self._values
            return (
                f"{share:.0%} of its values are NaN or huge, so the sample type is probably not "
                f"{own.name}"
            )
        if not self._spread:
            return "the recording is silence: its samples never change"
        if clipped > 0.02:
            return clipping
        if counters.detections:
            return (
                f"{counters.detections} frame(s) were detected, but no header could be read; "
                "check the format and the SNR"
            )
        level = float(decibels(2 * self._energy / self._values))
        return (
            f"it holds noise or another signal, at {level:.0f} dBFS; check the frequency, the "
            "sample rate and the format"
        )

    def _score(self, receiver: Receiver, kind: SampleType, swapped: bool) -> tuple[int, int]:
        """The packets, and the further headers, in the kept chunks when read this way."""
        before = receiver.counters
        antennas = self._recording.antennas
        for content in set(self._kept.values()):
            samples = kind.decode(
                content[: len(content) - len(content) % (kind.size * antennas)], antennas
            )
            receiver.process(samples.conj() if swapped else samples)
            receiver.flush()
        after = receiver.counters
        return after.packets - before.packets, after.crc_failures - before.crc_failures
