"""The tag `oqam_format`, by which a stage notices that an earlier one has another format.

Its value is a pair: a number that stands for a Signature in this process, and the sample at which
the preamble shows the channel. It is short, because a Time Sink prints every tag.
"""

from dataclasses import dataclass
from typing import Any

import pmt
from gnuradio import gr

from .._framing.frame_format import FrameFormat
from .._framing.signature import Signature, Trait, mismatch, signature_of

_NUMBERS: dict[tuple[Signature, str], int] = {}
_SIGNATURES: dict[int, Signature] = {}


def stamp(signature: Signature, pilot_time: int = 0) -> Any:
    number = _NUMBERS.setdefault((signature, str(signature)), len(_NUMBERS))
    _SIGNATURES[number] = signature
    return pmt.cons(pmt.from_long(number), pmt.from_long(pilot_time))


def signature_numbered(number: int) -> Signature | None:
    return _SIGNATURES.get(number)


@dataclass(frozen=True)
class FormatCheck:
    """The traits that a stage depends on. Stages may differ in the others."""

    own: Signature | Trait
    traits: dict[str, Trait]
    unshortened: Signature | None = None

    @classmethod
    def of(cls, signature: Signature, *names: str) -> "FormatCheck":
        """With no names, all traits count."""
        names = names or ("allocation", "pulse", "training")
        return cls(signature, {name: getattr(signature, name) for name in names})

    @classmethod
    def of_received(cls, frame_format: FrameFormat) -> "FormatCheck":
        whole = cls.of(signature_of(frame_format))
        return cls(whole.own, whole.traits, signature_of(frame_format, is_shortened=False))

    def fits(self, theirs: Signature) -> bool:
        return all(getattr(theirs, name) == own for name, own in self.traits.items())

    def warn_of(self, block_name: str, number: int) -> None:
        theirs = signature_numbered(number)
        if not theirs or self.fits(theirs):
            return
        advice = "Give every stage the same Frame Format."
        if theirs == self.unshortened:
            advice = "Put a Tail Shortener after the Synthesis Bank."
        gr.logger(block_name).warn(f"{mismatch(theirs, self.own)}. {advice}")
