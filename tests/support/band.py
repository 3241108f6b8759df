"""A band with our packets and other people's signals in it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from gnuradio import oqam

M = 256
USUAL = "-104..-1,1..104"
# So many packets share one draw of the interferers' frequencies and of our carrier offset.
PACKETS_PER_DRAW = 10


@dataclass(frozen=True)
class Foreign:
    """An oqam.Interferer on the scale of our signal."""

    kind: str
    power_db: float
    """Relative to our total power."""
    places: tuple[float, float] = (0, 0)
    """Its middle is drawn between these subcarriers."""
    width: float = M
    every: int | None = None
    length: int = 20


@dataclass(frozen=True)
class Neighbor:
    """Another user of the same modem, who sends packets of any size at any time."""

    active: str
    power_db: float
    """Relative to our power per subcarrier."""
    offset: float = 0.1
    """Its carrier offset against ours is plus or minus this, in subcarriers."""


@dataclass(frozen=True)
class Band:
    active: str = USUAL
    others: tuple[Foreign | Neighbor, ...] = ()
    modulation: str = "16qam"
    snr_db: float = 15
    size: int = 500
    code_rate: str = "1/2"
    version: int = 1
    """Of the frame format, for us and our neighbours."""
    preamble: str = "low-papr"
    channel: str = "awgn"
    doppler: float = 0
    offset: float = 0
    """The receiver's carrier is off by up to so many subcarriers."""

    def format(self, active: str | None = None) -> oqam.FrameFormat:
        return oqam.FrameFormat(oqam.Waveform(M, 4, active=active or self.active), self.preamble)


def unit_burst(transmitter: oqam.Transmitter, payload: bytes) -> np.ndarray:
    """With Es = 1, so that its power is the share of the band that it fills."""
    return transmitter.modulate(payload)[0] / np.sqrt(transmitter.symbol_energy)


def traffic(
    modulate: Callable[[bytes], np.ndarray], length: int, random: np.random.Generator
) -> np.ndarray:
    """Nearly always on, and with many sync fields."""
    parts = [np.zeros(0, np.complex64)]
    skipped = int(random.integers(5000))
    while sum(map(len, parts)) < skipped + length:
        burst = modulate(random.bytes(int(random.integers(10, 300))))
        parts.append(np.pad(burst, (0, random.integers(200))))
    return np.concatenate(parts)[skipped : skipped + length]


def as_heard(neighbor: Neighbor, samples: np.ndarray, random: np.random.Generator) -> np.ndarray:
    cfo = random.choice([-1, 1]) * neighbor.offset / M
    return oqam.EmulatedRadio(cfo=cfo, gain_db=neighbor.power_db).apply(samples)


def add_others(band: Band, ours: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """What the receiver hears. `ours` has Es = 1."""
    our_power = len(band.format().waveform.active) / M
    interferers = []
    for other in band.others:
        if isinstance(other, Neighbor):
            transmitter = oqam.Transmitter(
                band.format(other.active), "16qam", frame_version=band.version
            )
            theirs = traffic(partial(unit_burst, transmitter), len(ours), random)
            ours = ours + as_heard(other, theirs, random)
            continue
        place = (random.uniform(*other.places) / M + 0.5) % 1 - 0.5
        interferers.append(
            oqam.Interferer(
                other.kind,
                10 ** (other.power_db / 10) * our_power,
                frequency=place,
                width=other.width / M,
                every=other.every,
                length=other.length,
            )
        )
    radio = oqam.EmulatedRadio(
        interferers=interferers,
        cfo=random.uniform(-band.offset, band.offset) / M,
        noise_variance=10 ** (-band.snr_db / 10),
        seed=int(random.integers(2**63)),
    )
    return radio.apply(ours)


def recording(band: Band, payloads: list[bytes], random: np.random.Generator) -> np.ndarray:
    transmitter = oqam.Transmitter(
        band.format(), band.modulation, band.code_rate, frame_version=band.version
    )
    fading = oqam.FadingChannel(
        band.channel, doppler=band.doppler, seed=int(random.integers(2**63))
    )
    bursts = [
        np.pad(unit_burst(transmitter, each), random.integers(30, 2000, 2)) for each in payloads
    ]
    return add_others(band, np.concatenate([fading.apply(burst) for burst in bursts]), random)


@dataclass(frozen=True)
class Result:
    loss: float
    false_alarms: int
    """Detections where no frame of ours is."""
    snr_db: float
    """The median of what the packets report."""


def measure(band: Band, packets: int, seed: int = 0) -> Result:
    random = np.random.default_rng(seed)
    receiver = oqam.Receiver(band.format())
    lost, reported = 0, [np.nan]
    for first in range(0, packets, PACKETS_PER_DRAW):
        sent = [random.bytes(band.size) for _ in range(min(PACKETS_PER_DRAW, packets - first))]
        heard = receiver.process(recording(band, sent, random)) + receiver.flush()
        lost += len(set(sent) - {packet.payload for packet in heard})
        reported += [packet.snr_db for packet in heard]
    return Result(
        lost / packets,
        max(0, receiver.counters.detections - packets),
        float(np.median(reported[1:] or reported)),
    )


def between_neighbors(width: int, power_db: float, **changes: object) -> Band:
    """We and two neighbours have so many subcarriers each, with one empty between."""
    first = 9
    ranges = [f"{low}..{low + width - 1}" for low in (first - width - 1, first, first + width + 1)]
    neighbors = (Neighbor(ranges[0], power_db), Neighbor(ranges[2], power_db))
    return replace(Band(ranges[1], neighbors, size=10 * width), **changes)
