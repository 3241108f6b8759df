"""One frequency that several stations share, with their radios."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..._arrays import ComplexArray
from ..._link.transmitter import Transmitter
from ..._propagation.interferer import Interferer, InterfererSource

Signal = Callable[[int, int], ComplexArray]
"""So many samples, from this one on."""
_NOISE_SAMPLES = 2**19


@dataclass(frozen=True)
class OtherSignal:
    samples: Signal
    heard_by: frozenset[int] | None = None
    """None is everybody."""


def other_signal(interferer: Interferer, heard_by: frozenset[int] | None = None) -> OtherSignal:
    source = InterfererSource(
        interferer, 1, np.random.SeedSequence(round(1e6 * (interferer.frequency + 1)))
    )
    return OtherSignal(lambda first, count: source.samples(first, count)[0], heard_by)


class _Delay:
    def __init__(self, samples: int) -> None:
        self._held: ComplexArray = np.zeros(samples, np.complex64)

    def __call__(self, samples: ComplexArray) -> ComplexArray:
        joined = np.concatenate([self._held, samples])
        self._held = joined[len(samples) :]
        return joined[: len(samples)]


class SharedBand:
    """latency: of each radio in each direction, in samples.

    A half-duplex radio hears only its own noise while it sends. A full-duplex one hears `echo` of
    itself. The attributes may change at any time.
    """

    def __init__(self, snr_db: float, latency: int, is_half_duplex: bool, seed: int = 0) -> None:
        self.snr_db, self.is_half_duplex = snr_db, is_half_duplex
        self.hears: Callable[[int, int], bool] = lambda listener, sender: True
        self.echo: Callable[[ComplexArray], ComplexArray] | None = None
        self.others: list[OtherSignal] = []
        self.position = 0
        self._latency, self._energy = latency, Transmitter().symbol_energy
        self._delays: dict[int, tuple[_Delay, _Delay]] = {}
        self._random = np.random.default_rng(seed)
        # Made once, to leave the processor to the stations.
        values = self._random.standard_normal(2 * _NOISE_SAMPLES, np.float32)
        self._noise = values.view(np.complex64) / np.float32(np.sqrt(2))

    def carry(self, sent: Mapping[int, ComplexArray]) -> dict[int, ComplexArray]:
        """From what each station writes to what it reads. All have one length."""
        count = len(next(iter(sent.values())))
        for station in sent.keys() - self._delays.keys():
            self._delays[station] = _Delay(self._latency), _Delay(self._latency)
        on_air = {station: self._delays[station][0](each) for station, each in sent.items()}
        others = [(each.samples(self.position, count), each.heard_by) for each in self.others]
        self.position += count
        deviation = np.float32(np.sqrt(self._energy / 10 ** (self.snr_db / 10)))
        heard = {}
        for station, own in on_air.items():
            total = np.zeros(count, np.complex64)
            for sender, samples in on_air.items():
                total += samples if sender != station and self.hears(station, sender) else 0
            for samples, heard_by in others:
                total += samples if heard_by is None or station in heard_by else 0
            if self.is_half_duplex:
                total[own != 0] = 0
            elif self.echo:
                total += self.echo(own)
            first = self._random.integers(_NOISE_SAMPLES - count)
            heard[station] = self._delays[station][1](
                total + deviation * self._noise[first : first + count]
            )
        return heard
