"""Says why a recording gave no packets, or lost some."""

from collections import Counter

import numpy as np

from .._arrays import ComplexArray, decibels, finite
from .._link.receiver import Receiver
from .._samples.recording_reader import Recording
from .._samples.sample_types import COMMON_TYPES, SampleType, cannot_be_floats, sample_type
from . import mismatch, symptoms
from .evidence import Excerpts, Levels, LostFrames
from .trial import Listener, Score

UNKNOWN = "the cause is not known"
_PLAIN_CLIPPING = 0.02
_Q_DELAYS = (0, 1, -1, 2, -2)


class Diagnosis:
    """Watches the chunks go by. It holds a few of them, however long the recording is."""

    def __init__(self, recording: Recording, listener: Listener, swapped: bool) -> None:
        self._recording, self._listener, self._swapped = recording, listener, swapped
        self._levels, self._excerpts = Levels(), Excerpts(recording)
        self._lost = LostFrames(recording.antennas)

    def watch(self, content: bytes, samples: ComplexArray, receiver: Receiver) -> None:
        """After the receiver has taken these samples, which are `content` as it hears it."""
        self._lost.watch(samples, receiver)
        if not receiver.counters.packets or not self._excerpts.contents:
            self._excerpts.add(content, self._levels.add(samples))

    def explain_losses(self, receiver: Receiver) -> str:
        """Why some frames failed, when others did not."""
        self._excerpts.close()
        return self._wrong_pairing() or self._cause_of_losses(receiver)

    def _cause_of_losses(self, receiver: Receiver) -> str:
        symptom = self._symptom(receiver)
        if symptom != UNKNOWN:
            return symptom
        excerpts = self._read_as(self._recording.sample_type, self._swapped)
        return mismatch.proven(excerpts, self._listener) or UNKNOWN

    def _symptom(self, receiver: Receiver) -> str:
        """What most of the lost frames have in common."""
        self._lost.take_failures(receiver)
        frames = self._lost.frames
        by_version = {air.version.number: air for air in self._listener.air.in_all_versions()}
        findings = [
            symptoms.examine(each, by_version[each.report.frame_version]) for each in frames
        ]
        votes = Counter(finding and finding.cause for finding in findings)
        cause = max(votes, key=lambda name: (votes[name], name is not None), default=None)
        return next((each.text for each in findings if each and each.cause == cause), UNKNOWN)

    def explain_silence(self, receiver: Receiver) -> str:
        """Why no packet came at all."""
        levels, counters = self._levels, receiver.counters
        self._excerpts.close()
        if not levels.values:
            return "the recording is empty"
        if not self._excerpts.contents:
            return "the recording is silence: every sample is 0"
        if misreading := self._wrong_type() or self._wrong_pairing():
            return misreading
        excerpts = self._read_as(self._recording.sample_type, self._swapped)
        strong_signal = symptoms.strong_signal(excerpts[-1], self._listener.air)
        # A tone or FM sits at its peak as often as a clipped signal does.
        is_clipped = levels.clipped_share > _PLAIN_CLIPPING and not strong_signal
        fault = self._fault_of_the_values() or (self._clipping() if is_clipped else None)
        if fault and not counters.crc_failures:
            return fault
        detected = f"{counters.detections} frame(s) were detected, but "
        if counters.crc_failures:
            if is_clipped:
                return detected + self._clipping()
            # A wrong sample rate or long echoes can pass for other faults, so cures come first.
            cure = mismatch.proven(excerpts, self._listener, tries_formats=False)
            return cure or detected + self._cause_of_losses(receiver)
        if wrong_setting := mismatch.proven(excerpts, self._listener):
            return wrong_setting
        if counters.detections:
            return f"{detected}no header could be read: {self._symptom(receiver)}"
        level = float(decibels(levels.mean_power))
        return strong_signal or (
            f"it holds noise or another signal, at {level:.0f} dBFS, and more is not known"
        )

    def _wrong_type(self) -> str | None:
        own, swapped = self._recording.sample_type, self._swapped
        # Signed samples read as unsigned can still give headers, so packets decide.
        names = (own.name, *COMMON_TYPES)
        best = max(names, key=lambda name: self._score(sample_type(name), swapped))
        if best == own.name:
            return None
        return (
            f"the sample type is wrong: it reads as {best}, not {own.name}; "
            f"add --sample-type {best}"
        )

    def _wrong_pairing(self) -> str | None:
        """I and Q are swapped, or out of step. A stream that slipped by one value is both."""
        excerpts = self._read_as(self._recording.sample_type, self._swapped)
        scores = {
            (delay, sign): self._listener.score(
                [each.real + sign * 1j * np.roll(each.imag, -delay, axis=1) for each in excerpts]
            )
            for delay in _Q_DELAYS
            for sign in (1, -1)
        }
        more, sign = best = max(scores, key=scores.__getitem__)
        if not mismatch.is_better(scores[best], scores[0, 1]):
            return None
        swap = f"{'leave out' if self._swapped else 'add'} --swap-iq"
        if not more:
            return f"its spectrum is swapped; {swap}"
        if not scores[best].packets:
            return None
        delay = self._recording.q_delay + more
        skew = f"Q is {abs(delay)} sample(s) {'late' if delay > 0 else 'early'} against I"
        text = f"{skew}; add --q-delay {delay}" if delay else "Q is in step; leave out --q-delay"
        return text + f", and {swap}" * (sign < 0)

    def _fault_of_the_values(self) -> str | None:
        kind, content = self._recording.sample_type, self._excerpts.contents[0]
        if cannot_be_floats(kind.decode(content, self._recording.antennas)):
            return (
                f"its values cannot be {kind.name} samples, and no other common --sample-type "
                "gives a packet"
            )
        return None if self._levels.spread else "the recording is silence: its samples never change"

    def _clipping(self) -> str:
        return f"{self._levels.clipped_share:.0%} of its values are clipping"

    def _score(self, kind: SampleType, swapped: bool) -> Score:
        return self._listener.score(self._read_as(kind, swapped))

    def _read_as(self, kind: SampleType, swapped: bool) -> list[ComplexArray]:
        antennas, excerpts = self._recording.antennas, []
        for content in self._excerpts.contents:
            whole = len(content) - len(content) % (kind.size * antennas)
            samples = finite(kind.decode(content[:whole], antennas))
            excerpts.append(np.conj(samples) if swapped else samples)
        return excerpts
