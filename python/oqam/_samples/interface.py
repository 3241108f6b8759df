"""What every source and every sink of samples does. Samples are complex64 [antenna, sample]."""

import itertools
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _checks
from .._arrays import ComplexArray
from .sample_types import SampleType, sample_type

BLOCK_SAMPLES = 2**17
_MAX_Q_DELAY = 1024


@dataclass(frozen=True)
class Settings:
    """What the user says of the samples. It counts for more than what a file says."""

    sample_type: str | None = None
    antennas: int | None = None
    sample_rate: float | None = None
    swap_iq: bool = False
    q_delay: int = 0
    """By how many samples Q was recorded late."""
    seconds: float | None = None
    """A source ends after so long."""
    frequency: float | None = None
    tx_gain: float | None = None
    rx_gain: float | None = None
    tx_port: str | None = None
    rx_port: str | None = None
    passband: str | None = None
    """LOW..HIGH in Hz: the samples are stored as a real signal in this band."""

    def __post_init__(self) -> None:
        _checks.integer("--q-delay", self.q_delay, -_MAX_Q_DELAY, _MAX_Q_DELAY)
        if self.sample_type:
            sample_type(self.sample_type)
        if self.antennas is not None:
            _checks.antennas("antennas", self.antennas)
        if self.sample_rate is not None:
            _checks.number("--sample-rate", self.sample_rate, 1, _checks.MAX_SAMPLE_RATE)
        if self.seconds is not None:
            _checks.number("--seconds", self.seconds, 1e-6, 1e9)

    @property
    def stored_type(self) -> SampleType | None:
        return sample_type(self.sample_type) if self.sample_type else None


@dataclass(frozen=True, eq=False)
class Block:
    samples: ComplexArray
    follows_loss: bool = False
    """Samples are missing between the block before and this one."""
    stored: bytes = b""
    """What they were decoded from, if the source has a `stored_type`."""
    real: "Block | None" = None
    """The real signal that they were made from, if they are sound."""


class Source(ABC):
    is_radio = False
    """Its samples come in real time, and never end."""
    is_live = False
    """A radio, or sound from a pipe: someone may be waiting, and may end it with Ctrl-C."""
    antennas = 1
    metadata: Mapping[str, Any] = {}
    """SigMF's global fields."""
    paths: tuple[str, ...] = ()
    """All that it reads, which no output may overwrite."""
    stored_type: SampleType | None = None
    """Only where the user may have to give another."""
    most_ahead = 2**24
    """How many samples the first of `read_twice` may be ahead. By default they wait in memory."""

    def __init__(self, settings: Settings, sample_rate: float | None) -> None:
        self.settings, self.sample_rate = settings, sample_rate

    @property
    def seconds_behind(self) -> float:
        """Of real time: how many samples wait."""
        return 0.0

    @abstractmethod
    def _read(self) -> Iterator[Block]:
        """The blocks before I and Q are corrected."""

    def blocks(self) -> Iterator[Block]:
        """As they come, of any length."""
        overlap = abs(self.settings.q_delay)
        held: ComplexArray = np.zeros((self.antennas, 0), np.complex64)
        left = self._most_samples()
        for block in self._read():
            samples = block.samples[:, :left]
            left -= samples.shape[1]
            if overlap:
                samples = held = np.concatenate([held[:, -overlap:], samples], axis=1)
            yield replace(block, samples=self.corrected(samples))
            if not left:
                return

    def _most_samples(self) -> int:
        if self.settings.seconds is None:
            return sys.maxsize
        if not self.sample_rate:
            raise ValueError("--seconds needs the sample rate, which the recording does not tell")
        return round(self.settings.seconds * self.sample_rate)

    def corrected(self, samples: ComplexArray) -> ComplexArray:
        """I(n) ± j Q(n + q_delay). The few values that have no partner are left out."""
        if delay := self.settings.q_delay:
            i, q = samples.real[:, max(0, -delay) :], samples.imag[:, max(0, delay) :]
            count = min(i.shape[1], q.shape[1])
            samples = np.stack([i[:, :count], q[:, :count]], axis=2).view(np.complex64)[:, :, 0]
        return samples.conj() if self.settings.swap_iq else samples

    def full_blocks(self) -> Iterator[ComplexArray]:
        """BLOCK_SAMPLES in each but the last, so that no result depends on how they came."""
        parts: list[ComplexArray] = []
        count = 0
        for block in self.blocks():
            parts.append(block.samples)
            count += block.samples.shape[1]
            while count >= BLOCK_SAMPLES:
                joined = np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]
                count -= BLOCK_SAMPLES
                parts = [joined[:, BLOCK_SAMPLES:]] if count else []
                yield joined[:, :BLOCK_SAMPLES]
        if count:
            yield np.concatenate(parts, axis=1)

    def likely_blocks(self) -> Iterator[ComplexArray]:
        """The full blocks, refused if they cannot be of the type that was assumed."""
        return self.full_blocks()

    def read_twice(self) -> tuple[Iterator[ComplexArray], Iterator[ComplexArray]]:
        """The full blocks to look ahead in, and the same to work on."""
        ahead, again = itertools.tee(self.full_blocks())
        return ahead, again


class Sink(ABC):
    is_radio = False
    """Its samples go on the air, where some packets are lost."""
    missed_seconds = 0.0
    """In all, of what should have left in real time."""
    underflows = 0
    is_half_duplex = False
    """Its radio hears nothing while it sends."""
    in_flight_seconds = 0.0
    """How long its buffers are known to hold a sample."""

    def __init__(self, sample_rate: float | None) -> None:
        self.sample_rate = sample_rate

    @abstractmethod
    def write(self, samples: ComplexArray) -> None:
        """The next part of a stream."""

    def write_burst(self, samples: ComplexArray) -> None:
        self.write(samples)

    def flush(self) -> None:  # noqa: B027
        """Nothing follows for now. Returns when all that was written is about to have left."""

    def scaled_to_fit(
        self, stream: Iterator[ComplexArray], noise_variance: float, may_amplify: bool
    ) -> Iterator[ComplexArray]:
        """A stream of any level, at one that the sink neither clips nor rounds away."""
        return stream

    def is_free(self, now: float) -> bool:
        """Lets the time pass. Returns whether a burst would leave at once."""
        return True

    def idle(self, now: float) -> None:  # noqa: B027
        """There is nothing to send until now."""
