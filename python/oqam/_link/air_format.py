"""A FrameFormat on the packet link: the sync field before its preamble, and the header's names."""

from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from .. import _checks, _native
from .._framing.frame_format import FrameFormat, plan_of
from .._framing.modulation import MODULATIONS, modulation_name
from .._framing.tones import steady_tones
from .formats import DEFAULT_VERSION, FRAME_VERSIONS, FrameVersion

Coding = tuple[str, str]
"""A modulation and a code rate, by name."""
CODE_RATES = FRAME_VERSIONS[DEFAULT_VERSION].code_rates
SEQUENCE_NUMBERS = 65_536
_OTHER_RATE_NAMES = {"none": "1", "uncoded": "1"} | {
    float(Fraction(name)): name for name in CODE_RATES
}
_LEAST_SYNC_TONES = 6
_UNCODED_SIR_MARGIN_DB = 5.5
_FAINT_ENERGY, _FAINT_ENERGY_IF_CUT = 1e-6, 4e-5


def packets_between(previous: int, sequence: int) -> int:
    """How many packets a step of the sequence number skips. It wraps around."""
    return (sequence - previous - 1) % SEQUENCE_NUMBERS


def coding_of(modulation: object, code_rate: object, version: FrameVersion) -> Coding:
    return modulation_name(modulation), code_rate_name(code_rate, version)


def code_rate_name(
    code_rate: object, version: FrameVersion = FRAME_VERSIONS[DEFAULT_VERSION]
) -> str:
    spelt = _checks.spelling(code_rate) if isinstance(code_rate, str) else code_rate
    if isinstance(spelt, str | int | float):
        code_rate = _OTHER_RATE_NAMES.get(spelt, code_rate)
    if isinstance(code_rate, str) and code_rate in {*CODE_RATES} - {*version.code_rates}:
        allowed = f"one of {', '.join(version.code_rates)}; {code_rate} needs frame_version 2"
        raise _checks.refuse("code_rate", code_rate, allowed)
    return _checks.choice("code_rate", code_rate, version.code_rates)


def check_for_link(frame_format: FrameFormat) -> None:
    plan, waveform = plan_of(frame_format), frame_format.waveform
    if plan.precoder:
        raise ValueError(
            f"the packet link has its own pilots and sends plain cells, so it cannot have "
            f"{plan.precoder.description}. The Modulator and the stage blocks can"
        )
    if not plan.is_plain or plan.cut:
        raise ValueError(
            "the packet link has its own pilots and keeps its ramps: its format can have no "
            "midambles, no tail and no preamble that carries data"
        )
    if np.count_nonzero(waveform.active % 2 == 0) < _LEAST_SYNC_TONES:
        raise ValueError(
            f"the packet link needs {_LEAST_SYNC_TONES} active subcarriers of even index for its "
            f"sync field; {waveform!r} has fewer"
        )
    if len(waveform.taps) < 2 * waveform.subcarriers - 1:
        raise ValueError(f"the packet link needs an overlap of 2 or more; {waveform!r} has less")


class AirFormat:
    def __init__(
        self,
        frame_format: FrameFormat | None,
        version: FrameVersion = FRAME_VERSIONS[DEFAULT_VERSION],
    ) -> None:
        self.format = FrameFormat() if frame_format is None else frame_format
        check_for_link(self.format)
        self.version = version
        self.plan = plan = plan_of(self.format)
        self.bank = plan.bank
        self.sync_symbols = version.sync_symbols(plan)
        self.cut = version.cut(plan)
        self.sync_tones = version.sync_tones(plan)
        self.sync_grid = steady_tones(self.format.waveform, self.sync_tones, self.sync_symbols)
        together = replace(
            plan.preamble,
            grid=np.concatenate([self.sync_grid, plan.preamble.grid], axis=1),
            pilot_symbols=[self.sync_symbols + symbol for symbol in plan.pilot_symbols],
        )
        self.training_format = FrameFormat(self.format.waveform, together, plan.tx_antennas)
        """The sync field and the preamble as one preamble."""
        self.training_plan = plan_of(self.training_format)

    def in_all_versions(self) -> list["AirFormat"]:
        return [
            self if version is self.version else AirFormat(self.format, version)
            for version in FRAME_VERSIONS.values()
        ]

    def coding(self, modulation: object, code_rate: object) -> Coding:
        """Refuses a mode that would fail even on a clean channel."""
        modulation, rate = coding_of(modulation, code_rate, self.version)
        bits = MODULATIONS[modulation].bits_per_symbol * Fraction(rate)
        margin_db = _UNCODED_SIR_MARGIN_DB if rate == "1" else self.version.sir_margin_db
        needed_db = 10 * np.log10(2 ** float(bits) - 1) + margin_db
        if self._prototype_sir_db < needed_db:
            raise ValueError(
                f"{modulation} at rate {rate} needs an SIR of {needed_db:.1f} dB, and the "
                f"prototype of {self.format.waveform!r} gives {self._prototype_sir_db:.1f} dB on a "
                "clean channel; use a lower modulation or rate, or a longer overlap"
            )
        return modulation, rate

    @cached_property
    def _prototype_sir_db(self) -> float:
        """Of one cell, against what it leaks into the real parts of all others."""
        reach = len(self.bank.taps) // self.bank.hop
        pulse = np.zeros((1, 2 * reach + 1, self.bank.subcarriers))
        pulse[0, reach, 0] = 1
        leak = self.bank.analyze(self.bank.synthesize(pulse)).real - pulse
        return float(-10 * np.log10(np.square(leak).sum() + 1e-20))

    def make_coder(self) -> _native.FrameCoder:
        return self.version.make_coder(self.training_plan)

    @property
    def faint_tail(self) -> int:
        """How many samples at a burst's end hold too little to wait for."""
        # A cut burst needs slack too, for echoes that make its timing late.
        energy = _FAINT_ENERGY_IF_CUT if self.cut else _FAINT_ENERGY
        return int(np.searchsorted(np.cumsum(self.bank.taps**2), energy))
