"""Listening again to a few excerpts, with other settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._arrays import ComplexArray
from .._framing.frame_format import FrameFormat
from .._link.air_format import AirFormat
from .._link.receiver import Packet, Receiver


class Score(NamedTuple):
    """More is better."""

    packets: int
    further_headers: int


@dataclass(frozen=True)
class ReceiverSetup:
    frame_format: FrameFormat
    antennas: int
    settings: Mapping[str, Any]

    @cached_property
    def air(self) -> AirFormat:
        return AirFormat(self.frame_format)

    def make_receiver(self) -> Receiver:
        return Receiver(self.frame_format, self.antennas, **self.settings)

    def frames(self, excerpts: Sequence[ComplexArray]) -> list[Packet]:
        """Those whose header can be read."""
        receiver, packets = self.make_receiver(), []
        for samples in excerpts:
            packets += receiver.process(samples) + receiver.flush()
        return packets + [frame for frame in receiver.failures if frame.outcome == "crc-failure"]

    def score(self, excerpts: Sequence[ComplexArray]) -> Score:
        return score_of(self.frames(excerpts))

    def promise(self, excerpts: Sequence[ComplexArray]) -> tuple[Score, float]:
        """Ranks guesses quickly, as wrong ones would spend most of their time in the second pass.

        Among frames that all need that pass, the right guess has the lowest EVM.
        """
        frames = replace(self, settings={**self.settings, "second_pass": False}).frames(excerpts)
        return score_of(frames), -float(np.median([frame.evm for frame in frames] or [np.inf]))


def score_of(frames: Sequence[Packet]) -> Score:
    packets = sum(frame.outcome == "received" for frame in frames)
    return Score(packets, len(frames) - packets)
