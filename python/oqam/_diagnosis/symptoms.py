"""What the samples of a lost frame show about the air and the radios.

No trial can confirm a cure for these, so they state what was measured, and give no advice.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._arrays import ComplexArray, RealArray, decibels, padded, power
from .._framing.modulation import MODULATIONS
from .._link.air_format import AirFormat
from .._waveform.allocation import as_ranges
from .evidence import LostFrame

_TINY = 1e-30
# Below this share of the peak power, a running mean holds only its own rounding.
_SILENT = 1e-12
_HARMFUL_CLIPPING = 0.005
_DROPOUT_SAMPLES = 32
_IMPULSE_SAMPLES, _IMPULSE_RISE, _IMPULSE_RISE_IN_TRAINING = 8, 16, 50
_INTERFERENCE_RISE, _REGROWTH, _DEVIATIONS = 10, 5, 8
# The filters keep a weaker signal out of the other subcarriers.
_OVERWHELMING_DB = 60
# So many symbols and subcarriers are averaged to see the level. It then varies by about 0.5 dB.
_PATCH_SYMBOLS, _PATCH_SUBCARRIERS = 8, 16
_HARMFUL_FADING_DB, _HARMFUL_DRIFT = 1.2, 0.002
# A short sync field is mostly ramp, which echoes or an amplifier bend by a drift of up to 0.01.
_SHORT_SYNC_PERIODS, _SHORT_SYNC_DRIFT = 3, 0.02
_HARMFUL_PHASE_STEP, _PHASE_OVER_AMPLITUDE = 0.025, 2.5
# How far above Shannon's bound the link still loses frames, with no code.
_UNCODED_GAP_DB = 11


class Finding(NamedTuple):
    cause: str
    text: str


class _AnalysedFrame:
    """A lost frame with its carrier offset removed."""

    def __init__(self, frame: LostFrame, air: AirFormat) -> None:
        self.frame, self.report, self.air, self.bank = frame, frame.report, air, air.bank
        whole = np.pad(frame.samples, ((0, 0), (air.cut, air.cut)))
        turns = frame.report.cfo * np.arange(whole.shape[1])
        self.samples: ComplexArray = whole * np.exp(-2j * np.pi * turns)

    @cached_property
    def cell_powers(self) -> RealArray:
        """[symbol, subcarrier]"""
        return np.asarray(power(self.bank.analyze(self.samples)).mean(axis=0, dtype=float))

    @cached_property
    def noise(self) -> RealArray:
        """As the receiver estimated it [subcarrier]."""
        return np.asarray(np.asarray(self.report.noise).mean(axis=1))

    @cached_property
    def signal_powers(self) -> RealArray:
        """Es as the receiver estimated it [active subcarrier], in rising order."""
        gains = power(self.report.response).sum(axis=2).mean(axis=1)
        return np.asarray(2 * gains[self.bank.frequencies])

    @property
    def quiet_noise(self) -> float:
        """The power in the foot of the frame's ramp."""
        return float(power(self.frame.samples[:, : len(self.bank.taps) // 16]).mean())

    @cached_property
    def sync_periods(self) -> ComplexArray:
        """The sync field without its window, as [antenna, period, sample]."""
        bank, symbols = self.bank, self.air.sync_symbols
        window = np.zeros(bank.samples_for(symbols))
        for symbol in range(symbols):
            window[symbol * bank.hop :][: len(bank.taps)] += bank.taps
        # From half a symbol before the first one's middle, to where the preamble starts to count.
        first = (len(bank.taps) - bank.hop) // 2
        middle = slice(first, first + max(_SHORT_SYNC_PERIODS, symbols - 2) * bank.hop)
        field = padded(self.samples, 0, len(window))[:, middle] / window[middle]
        return np.asarray(field.reshape(len(field), -1, bank.hop))


def examine(frame: LostFrame, air: AirFormat) -> Finding | None:
    """The first of the checks that finds its cause."""
    lost = _AnalysedFrame(frame, air)
    for cause, check in _CHECKS.items():
        if text := check(lost):
            return Finding(cause, text)
    return None


def strong_signal(samples: ComplexArray, air: AirFormat, least_db: float = 20) -> str | None:
    """A signal that stands far above most of our subcarriers."""
    levels = power(air.bank.analyze(samples)).sum(axis=(0, 1), dtype=float)
    rise = levels.max() / (np.median(levels[air.bank.active]) + _TINY)
    if rise < 10 ** (least_db / 10):
        return None
    place = (int(np.argmax(levels)) + air.bank.hop) % air.bank.subcarriers - air.bank.hop
    return (
        f"it holds another signal at subcarrier {place}, {float(decibels(rise)):.0f} dB above our "
        "subcarriers"
    )


def _cut_short(lost: _AnalysedFrame) -> str | None:
    return "the recording is cut short inside a frame" if lost.frame.is_cut_short else None


def _dropout(lost: _AnalysedFrame) -> str | None:
    """Zeros, where the ramps and a converter's rounding do not explain them."""
    ramp = len(lost.bank.taps) // 2
    is_zero = ~lost.frame.samples[:, ramp:-ramp].any(axis=0)
    is_in_run = ndimage.binary_opening(is_zero, np.ones(_DROPOUT_SAMPLES))
    if not is_in_run.any() or 4 * (is_zero & ~is_in_run).sum() >= (~is_zero).sum():
        return None
    return f"samples are missing inside a frame: {is_in_run.sum()} or more are exactly 0"


def _clipping(lost: _AnalysedFrame) -> str | None:
    share = lost.report.clipping
    # A tone or FM sits at its peak as often as a clipped signal does.
    if share < _HARMFUL_CLIPPING or strong_signal(lost.samples, lost.air):
        return None
    # A converter limits I and Q to a square. An amplifier limits them to a circle.
    samples = lost.frame.samples
    if np.abs(samples).max() < 1.05 * np.abs([samples.real, samples.imag]).max():
        return None
    return f"{share:.0%} of the values are clipping"


def _without_strong_signals(lost: _AnalysedFrame) -> ComplexArray:
    """They would hide impulses. Both banks together double the level."""
    bank, heard = lost.bank, lost.cell_powers.mean(axis=0)
    is_strong = heard > _INTERFERENCE_RISE * np.median(heard[bank.active])
    if not is_strong.any():
        return lost.samples
    is_kept = ~ndimage.maximum_filter1d(is_strong, 3, mode="wrap")
    rest = bank.synthesize(bank.analyze(lost.samples) * is_kept / 2)
    return rest[:, : -len(bank.taps)]


def _impulses(lost: _AnalysedFrame) -> str | None:
    # After the training, whose own peaks can be high.
    training = lost.bank.samples_for(lost.air.training_plan.preamble_symbols)
    rise = _IMPULSE_RISE
    if lost.samples.shape[1] < training + 2 * len(lost.bank.taps):
        if lost.report.outcome == "header-failure":
            return None
        training, rise = 0, _IMPULSE_RISE_IN_TRAINING
    samples = _without_strong_signals(lost)[:, training:]
    levels = power(samples).mean(axis=0)
    short = ndimage.uniform_filter1d(levels, _IMPULSE_SAMPLES)
    usual = np.quantile(short, 0.6)
    is_high = short > rise * usual
    if usual < _SILENT * short.max() or not is_high.any():
        return None
    # An interferer that comes and goes is narrower than an impulse.
    loud = samples[0] * is_high
    if abs(np.vdot(loud[:-1], loud[1:])) > 0.6 * np.vdot(loud, loud).real:
        return None
    rise_db = float(decibels(np.median(short[is_high]) / usual))
    return f"impulses {rise_db:.0f} dB above the signal hit {is_high.mean():.1%} of the samples"


def _interference(lost: _AnalysedFrame) -> str | None:
    """Subcarriers that hold far more than our signal, and make ours noisy on or beside them."""
    after_training = lost.cell_powers[lost.air.training_plan.preamble_symbols :]
    if not len(after_training):
        return None
    bank, heard = lost.bank, after_training.mean(axis=0)
    floor = np.quantile(lost.noise[bank.active], 0.1) + _TINY
    # The response is only an estimate, so a fade or a peak of ours gets a wide margin.
    ours = max(np.quantile(lost.signal_powers, 0.95), np.median(heard[bank.active]))
    by_chance = 1 + _DEVIATIONS / np.sqrt(len(after_training))
    is_source = heard > max(2, by_chance) * (ours + floor)
    is_noisy = bank.mask & (lost.noise > max(_INTERFERENCE_RISE * floor, ours / 1000))
    is_hit = is_noisy & ndimage.maximum_filter1d(is_source, 5, mode="wrap")
    if not is_hit.any():
        return None
    places = as_ranges(bank.frequencies[is_hit[bank.frequencies]])
    rise_db = float(decibels(lost.noise[is_hit].max() / floor))
    return f"interference lies on the subcarriers {places}, up to {rise_db:.0f} dB above the noise"


def _amplifier(lost: _AnalysedFrame) -> str | None:
    """A saturated amplifier spreads the frame over the empty subcarriers."""
    if lost.report.outcome == "header-failure" or lost.bank.mask.all():
        return None
    spread = np.median(lost.cell_powers[:, ~lost.bank.mask].mean(axis=0))
    if spread < _REGROWTH * lost.quiet_noise or spread < power(lost.samples).mean() / 1000:
        return None
    return "the signal is distorted beyond its band, probably by an amplifier"


def _phase_noise(lost: _AnalysedFrame) -> str | None:
    """q = r(l + M/2) / r(l) is constant in the sync field. Phase noise moves only its angle."""
    periods, hop = lost.sync_periods, lost.bank.hop
    piece = max(1, hop // 4)
    pieces = periods[:, :, : hop // piece * piece].reshape(len(periods), -1, piece)
    early, late = pieces[:, : -(hop // piece)], pieces[:, hop // piece :]
    products = (late * early.conj()).sum(axis=(0, 2))
    ratios = products / (power(early).sum(axis=(0, 2)) + _TINY)
    angles = np.std(np.angle(ratios * products.sum().conj()))
    amplitudes = np.std(np.log(np.abs(ratios) + _TINY))
    if angles < max(_HARMFUL_PHASE_STEP, _PHASE_OVER_AMPLITUDE * amplitudes):
        return None
    return (
        f"phase noise turns the carrier by {np.degrees(angles):.0f}° RMS from one symbol to the "
        "next"
    )


def _doppler(lost: _AnalysedFrame) -> str | None:
    change_db, drift = _level_change_db(lost), _envelope_drift(lost)
    if lost.sync_periods.shape[1] > _SHORT_SYNC_PERIODS:
        is_drifting = drift >= _HARMFUL_DRIFT
    else:
        is_drifting = change_db is None and drift >= _SHORT_SYNC_DRIFT
    if not is_drifting and (change_db or 0) < _HARMFUL_FADING_DB:
        return None
    return "the channel changes fast inside a frame, from Doppler or an AGC"


def _envelope_drift(lost: _AnalysedFrame) -> float:
    """How far the sync field's envelope moves on in the same direction, from period to period.

    Phase noise leaves the envelope alone, and noise makes its steps alternate.
    """
    envelope = np.abs(lost.sync_periods)
    steps = np.diff(envelope, axis=1)
    return float(np.mean(steps[:, 1:] * steps[:, :-1]) / (np.mean(envelope**2) + _TINY))


def _level_change_db(lost: _AnalysedFrame) -> float | None:
    """The RMS over patches of cells, whose level only chance moves in a static channel.

    None for a frame that is too short to tell.
    """
    ramp = len(lost.bank.taps) // lost.bank.hop
    first = lost.air.training_plan.preamble_symbols
    cells = lost.cell_powers[first : len(lost.cell_powers) - ramp // 2]
    cells = cells[:, lost.bank.frequencies]
    width = min(_PATCH_SUBCARRIERS, cells.shape[1])
    height = _PATCH_SYMBOLS * _PATCH_SUBCARRIERS // width
    rows, columns = len(cells) // height, cells.shape[1] // width
    if rows < 2:
        return None
    patches = cells[: rows * height, : columns * width].reshape(rows, height, columns, width)
    levels_db = decibels(patches.mean(axis=(1, 3)) + _TINY)
    return float(np.sqrt(levels_db.var(axis=0, ddof=1).mean()))


def _weak(lost: _AnalysedFrame) -> str | None:
    """Judged by the empty subcarriers too, since the receiver's noise includes any distortion."""
    report, cells = lost.report, lost.cell_powers
    empty = cells[:, ~lost.bank.mask]
    floor = np.median(empty.mean(axis=0)) if empty.size else np.median(lost.noise)
    bits = np.log2(1 + lost.signal_powers / (floor + _TINY)).mean()
    flat_snr_db = float(decibels(2**bits - 1))
    modulation, rate = report.modulation or "bpsk", report.code_rate or "1/2"
    scheme = MODULATIONS[modulation]
    sent_bits = scheme.bits_per_symbol * float(Fraction(rate))
    bound_db = float(decibels(2**sent_bits - 1))
    if flat_snr_db > bound_db + (
        _UNCODED_GAP_DB if rate == "1" else lost.air.version.shannon_gap_db
    ):
        return None
    coding = f" for {modulation} at rate {rate}" if report.modulation else ""
    return f"the signal is too weak{coding}, at Es/N0 {report.snr_db:.1f} dB"


_CHECKS: dict[str, Callable[[_AnalysedFrame], str | None]] = {
    "cut short": _cut_short,
    "dropout": _dropout,
    "clipping": _clipping,
    "impulses": _impulses,
    "interference": _interference,
    "overwhelmed": lambda lost: strong_signal(lost.samples, lost.air, _OVERWHELMING_DB),
    "doppler": _doppler,
    "phase noise": _phase_noise,
    "amplifier": _amplifier,
    "weak": _weak,
}
