"""Says why a recording gave no packets, or lost some."""

import itertools
from collections import Counter

import numpy as np

from .._arrays import ComplexArray, decibels, finite
from .._link.receiver import Packet, Receiver
from .._samples import Block, Source
from .._samples.sample_types import COMMON_TYPES, SampleType, cannot_be_floats, sample_type
from .._samples.sound.source import SoundSource
from . import mismatch, sound, symptoms
from .evidence import Excerpts, Levels, LostFrames
from .trial import ReceiverSetup

UNKNOWN = "the cause is not known"
_PLAIN_CLIPPING = 0.02
_HIGHEST_SOUND_RATE = 192_000
_Q_DELAYS = (0, 1, -1, 2, -2)


class Diagnosis:
    """Watches the blocks go by. It holds a few of them, however long the recording is."""

    def __init__(self, source: Source, setup: ReceiverSetup, receiver: Receiver) -> None:
        self._source, self._setup, self._receiver = source, setup, receiver
        self._levels, self._excerpts = Levels(), Excerpts()
        self._lost = LostFrames(source.antennas)
        self._gaps = 0
        self._sound = (
            sound.SoundEvidence(source, setup) if isinstance(source, SoundSource) else None
        )

    def watch(self, block: Block | None, reports: list[Packet]) -> None:
        """Each block with the receiver's reports of it, and at the end None with its last ones."""
        if self._sound:
            self._sound.add(block)
        if block is None:
            self._excerpts.close()
        elif block.samples.size:
            self._lost.add_samples(block.samples)
            if not self._receiver.counters.packets or not self._excerpts.blocks:
                self._excerpts.add(block, self._levels.add(block.samples))
        self._gaps += bool(block and block.follows_loss)
        for report in reports:
            if report.outcome != "received":
                self._lost.add(report)

    def explain_losses(self) -> str:
        """Why some frames failed, when others did not."""
        if self._gaps:
            return f"the samples have {self._gaps} gap(s)"
        if self._sound and (fault := self._sound.clipping() or self._reverberation()):
            return fault
        return self._wrong_pairing() or self._cause_of_losses()

    def _cause_of_losses(self) -> str:
        symptom = self._symptom()
        if symptom != UNKNOWN:
            return symptom
        excerpts = self._heard()
        return mismatch.proven(excerpts, self._setup) or UNKNOWN

    def _symptom(self) -> str:
        """What most of the lost frames have in common."""
        frames = self._lost.frames
        by_version = {air.version.number: air for air in self._setup.air.in_all_versions()}
        findings = [
            symptoms.examine(each, by_version[each.report.frame_version]) for each in frames
        ]
        votes = Counter(finding and finding.cause for finding in findings)
        cause = max(votes, key=lambda name: (votes[name], name is not None), default=None)
        return next((each.text for each in findings if each and each.cause == cause), UNKNOWN)

    def explain_silence(self) -> str:
        """Why no packet came at all."""
        levels, counters = self._levels, self._receiver.counters
        if not levels.values:
            return "the recording is empty"
        if not self._excerpts.blocks:
            return "the recording is silence: every sample is 0"
        if misreading := self._wrong_type() or self._wrong_pairing() or self._fault_of_sound():
            return misreading
        excerpts = self._heard()
        strong_signal = symptoms.strong_signal(excerpts[-1], self._setup.air)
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
            cure = mismatch.proven(excerpts, self._setup, tries_formats=False)
            return cure or detected + self._cause_of_losses()
        if wrong_setting := mismatch.proven(excerpts, self._setup):
            return wrong_setting
        if counters.detections:
            return f"{detected}no header could be read: {self._symptom()}"
        if self._sound and (elsewhere := self._sound.elsewhere()):
            return elsewhere
        may_be_sound = 0 < (self._source.sample_rate or 0) <= _HIGHEST_SOUND_RATE
        if may_be_sound and not self._sound and sound.is_real(excerpts[-1]):
            return "its I and Q hold one real signal; if that is sound, add --passband LOW..HIGH"
        level = float(decibels(levels.mean_power))
        return strong_signal or (
            f"it holds noise or another signal, at {level:.0f} dBFS, and more is not known"
        )

    def _fault_of_sound(self) -> str | None:
        if not self._sound:
            return None
        was_detected = self._receiver.counters.detections > 0
        # A tone sits at its peak as often as clipped sound does.
        clipping = self._sound.clipping() if was_detected else None
        return self._sound.wrong_setting(was_detected) or clipping or self._reverberation()

    def _reverberation(self) -> str | None:
        """It would pass for interference or Doppler."""
        excerpts = self._heard()
        echoes = sound.reverberation(excerpts[-1], self._setup.air.bank)
        return echoes and (mismatch.proven(excerpts, self._setup) or echoes)

    def _wrong_type(self) -> str | None:
        own = self._source.stored_type
        if own is None:
            return None
        # Signed samples read as unsigned can still give headers, so packets decide.
        names = (own.name, *COMMON_TYPES)
        best = max(names, key=lambda name: self._setup.score(self._read_as(sample_type(name))))
        if best == own.name:
            return None
        return (
            f"the sample type is wrong: it reads as {best}, not {own.name}; "
            f"add --sample-type {best}"
        )

    def _wrong_pairing(self) -> str | None:
        """I and Q are swapped, or out of step. A stream that slipped by one value is both."""
        excerpts = self._heard()

        def paired(delay: int, sign: int) -> list[ComplexArray]:
            return [each.real + sign * 1j * np.roll(each.imag, -delay, axis=1) for each in excerpts]

        pairings = itertools.product(_Q_DELAYS, (1, -1))
        more, sign = max(pairings, key=lambda pairing: self._setup.promise(paired(*pairing)))
        if (more, sign) == (0, 1):
            return None
        score = self._setup.score(paired(more, sign))
        if not mismatch.is_better(score, self._setup.score(excerpts)):
            return None
        swap = f"{'leave out' if self._source.settings.swap_iq else 'add'} --swap-iq"
        if not more:
            return f"its spectrum is swapped; {swap}"
        if not score.packets:
            return None
        delay = self._source.settings.q_delay + more
        skew = f"Q is {abs(delay)} sample(s) {'late' if delay > 0 else 'early'} against I"
        text = f"{skew}; add --q-delay {delay}" if delay else "Q is in step; leave out --q-delay"
        return text + f", and {swap}" * (sign < 0)

    def _fault_of_the_values(self) -> str | None:
        kind = self._source.stored_type
        if kind and cannot_be_floats(self._excerpts.blocks[0].samples):
            return (
                f"its values cannot be {kind.name} samples, and no other common --sample-type "
                "gives a packet"
            )
        return None if self._levels.spread else "the recording is silence: its samples never change"

    def _clipping(self) -> str:
        return f"{self._levels.clipped_share:.0%} of its values are clipping"

    def _heard(self) -> list[ComplexArray]:
        return [finite(block.samples) for block in self._excerpts.blocks]

    def _read_as(self, kind: SampleType) -> list[ComplexArray]:
        antennas, excerpts = self._source.antennas, []
        for block in self._excerpts.blocks:
            whole = len(block.stored) - len(block.stored) % (kind.size * antennas)
            samples = kind.decode(block.stored[:whole], antennas)
            excerpts.append(finite(self._source.corrected(samples)))
        return excerpts
