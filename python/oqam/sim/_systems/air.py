"""All that lies between the sender's samples and the receiver's, for any kind of signal.

amplifier → paths → timing → + neighbour → clock → carrier → + noise → IQ imbalance → converter
"""

from dataclasses import dataclass

import numpy as np

from ..._arrays import BoolArray, ComplexArray, IntArray, RealArray, padded
from ..._propagation.fading import response_of
from ..._propagation.radio import EmulatedRadio
from .._scenario.scenario import Scenario
from .amplifier import Amplifier
from .paths import Paths, paths_of
from .signals import Signal

# As the packet link sets it: the data's RMS is this share of the converter's full scale.
_CONVERTER_LEVEL = 0.25
# Of the sample rate, on each side of the carrier.
_RESAMPLED_BAND = 0.44
_WANDER_STREAM, _NEIGHBOR_STREAM = 1, 2


@dataclass(frozen=True)
class Truth:
    """The linear part of what one trial did to the signal. Times are the receiver's samples."""

    paths: Paths
    late: int
    subcarriers: int
    gain: complex
    """The amplifier's and the mixer's, on the wanted signal."""
    carrier: ComplexArray | None
    """exp(j phase) of each sample. None stands for 1."""
    clock_lag: float
    """The signal falls behind by so many samples per sample."""

    @property
    def is_steady(self) -> bool:
        return not (self.paths.doppler or self.clock_lag) and self.carrier is None

    @property
    def first_tap(self) -> int:
        return self.paths.first_tap - self.late

    def taps(self, time: float) -> ComplexArray:
        """[rx, tx, tap], without the carrier and the clock."""
        return self.gain * self.paths.taps(time + self.late)

    def response(self, time: int) -> ComplexArray:
        """At one moment, as [subcarrier, rx, tx]."""
        return self.responses(np.array([time]), np.ones(1))[0]

    def responses(self, starts: IntArray, weights: RealArray) -> ComplexArray:
        """For symbols that weigh the samples from `starts` on, as [symbol, subcarrier, rx, tx].

        The paths are taken at each symbol's centre, and the carrier as its weighted mean.
        """
        centres = starts + np.average(np.arange(len(weights)), weights=weights)
        responses = np.array(
            [response_of(self.taps(time), self.first_tap, self.subcarriers) for time in centres]
        )
        if self.carrier is not None:
            phasors = self.carrier.take(starts[:, None] + np.arange(len(weights)), mode="clip")
            responses *= np.average(phasors, axis=1, weights=weights)[:, None, None, None]
        if self.clock_lag:
            responses *= self.clock_turns(centres)[..., None, None]
        return responses

    def clock_turns(self, times: RealArray) -> ComplexArray:
        """exp(-j 2 pi f lag t), as [time, subcarrier]."""
        delays = self.clock_lag * times
        return np.exp(-2j * np.pi * delays[:, None] * np.fft.fftfreq(self.subcarriers, 1.0))


class Air:
    """`symbol_energy` is the Es of the data, by which all levels are set."""

    def __init__(self, scenario: Scenario, signal: Signal, symbol_energy: float = 2) -> None:
        self._scenario, self._signal = scenario, signal
        edge = np.abs(signal.bank.frequencies).max() / signal.bank.subcarriers
        if scenario.clock_ppm and edge > _RESAMPLED_BAND:
            raise ValueError(
                f"clock_ppm needs free band edges, as any resampler does: keep the active "
                f"subcarriers within the middle {2 * _RESAMPLED_BAND:.0%}, such as active=86%"
            )
        self.paths = paths_of(scenario)
        self.late = round(scenario.timing_error)
        """The timing error's whole samples. The paths hold the rest."""
        data_power = symbol_energy * signal.bank.mask.mean()
        self.amplifier = Amplifier(scenario.saturation, data_power)
        self._converter_gain = float(_CONVERTER_LEVEL / np.sqrt(data_power))
        self._receiver = self._receiving_radio()
        self._seed = self._trial = 0
        if scenario.neighbor_db is not None:
            self._neighbor_mask = _free_subcarriers(signal.bank.mask, scenario.neighbor_guard)
            self._neighbor_gain = np.sqrt(symbol_energy / 2 * 10 ** (scenario.neighbor_db / 10))

    def start(self, seed: int, trial: int) -> np.random.Generator:
        """Draws a trial's channel, which every method meets. Returns its source of randomness."""
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(trial,)))
        self.paths.restart(int(random.integers(2**63)), trial)
        self._seed, self._trial = seed, trial
        return random

    def carry(self, sent: ComplexArray, length: int) -> tuple[ComplexArray, Truth]:
        """[tx, sample] as `length` samples [rx, sample], before the noise."""
        scenario = self._scenario
        amplified = self.amplifier.in_band(sent)
        heard = self.paths.carry(padded(amplified, 0, length + max(0, self.late)))
        heard = padded(heard, -self.late, length)
        if scenario.neighbor_db is not None:
            heard = heard + self._neighbor(length)
        if scenario.clock_ppm:
            clock = EmulatedRadio(antennas=len(heard), clock_ppm=scenario.clock_ppm)
            heard = padded(clock.apply(heard, last=True), 0, length)
        carrier = self._carrier(length)
        if carrier is not None:
            heard = heard * carrier
        gain = self._mixer_gain()
        if not self.amplifier.is_linear:
            # Bussgang's gain: the rest of the output is uncorrelated with the input.
            gain *= complex(np.vdot(sent, amplified) / np.vdot(sent, sent))
        lag = 1 - 1 / (1 + scenario.clock_ppm * 1e-6)
        subcarriers = self._signal.bank.subcarriers
        return heard, Truth(self.paths, self.late, subcarriers, gain, carrier, lag)

    def receive(self, heard: ComplexArray, noise: ComplexArray, variance: float) -> ComplexArray:
        """With `noise` from unit_noise, scaled to this variance."""
        # As real parts, which scale several times faster.
        scaled = (np.float32(np.sqrt(variance / 2)) * noise.view(np.float32)).view(np.complex64)
        return self.convert(np.add(heard, scaled, out=scaled))

    def convert(self, samples: ComplexArray) -> ComplexArray:
        if self._receiver is None:
            return samples
        return self._receiver.apply(samples) / np.float32(self._converter_gain)

    def _receiving_radio(self) -> EmulatedRadio | None:
        scenario = self._scenario
        if not (
            scenario.iq_gain_db or scenario.iq_phase_degrees or scenario.dc or scenario.adc_bits
        ):
            return None
        return EmulatedRadio(
            antennas=scenario.rx_antennas,
            iq_gain_db=scenario.iq_gain_db,
            iq_phase_degrees=scenario.iq_phase_degrees,
            gain_db=20 * np.log10(self._converter_gain),
            dc=scenario.dc,
            adc_bits=scenario.adc_bits,
        )

    def _mixer_gain(self) -> complex:
        """An imbalance gives a x + b conj(x), with a = (1 + g exp(j skew)) / 2."""
        skew = np.radians(self._scenario.iq_phase_degrees)
        return complex(1 + 10 ** (self._scenario.iq_gain_db / 20) * np.exp(1j * skew)) / 2

    def _carrier(self, length: int) -> ComplexArray | None:
        scenario = self._scenario
        if not (scenario.cfo or scenario.phase_noise):
            return None
        seed = int(self._stream(_WANDER_STREAM).integers(2**63))
        oscillator = EmulatedRadio(cfo=scenario.cfo, phase_noise=scenario.phase_noise, seed=seed)
        return oscillator.apply(np.ones(length, np.complex64))

    def _neighbor(self, length: int) -> ComplexArray:
        """It has an amplifier like ours, no fading, and other data at each receive antenna."""
        signal = self._signal.on(self._neighbor_mask)
        sent = signal.steady(self._stream(_NEIGHBOR_STREAM), self._scenario.rx_antennas, length)
        amplifier = Amplifier(self._scenario.saturation, 2 * self._neighbor_mask.mean())
        return np.asarray(self._neighbor_gain * amplifier.in_band(sent), np.complex64)

    def _stream(self, number: int) -> np.random.Generator:
        """Apart from the trial's own, so that adding a fault changes no other draw."""
        seed = np.random.SeedSequence(self._seed, spawn_key=(self._trial, number))
        return np.random.default_rng(seed)


def unit_noise(random: np.random.Generator, like: ComplexArray) -> ComplexArray:
    """Gaussian, with a variance of 1 in I and in Q."""
    antennas, length = like.shape
    return random.standard_normal((antennas, 2 * length), np.float32).view(np.complex64)


def _free_subcarriers(used: BoolArray, guard: int) -> BoolArray:
    near = np.any([np.roll(used, shift) for shift in range(-guard, guard + 1)], axis=0)
    # A sender's own empty subcarrier at DC is not for others.
    near[0] |= used[1] and used[-1]
    if near.all():
        raise ValueError(
            f"neighbor_db: no subcarrier is more than neighbor_guard={guard} from an active one; "
            "make `active` smaller"
        )
    return np.asarray(~near)
