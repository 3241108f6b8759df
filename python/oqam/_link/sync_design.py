"""What acquisition needs to know of the start of a frame. lib/kernel/sync uses it."""

from functools import lru_cache

import numpy as np

from .. import _native
from .._arrays import ComplexArray, IntArray, padded, power
from .._framing.frame_format import FrameFormat
from .._framing.plan import FramePlan
from .air_format import AirFormat
from .formats.version import FrameVersion

# So many silent symbols before a frame help to tell its training from noise.
_LEAD = 2
# The training's own peaks must stay this far below what counts as an impulse.
_PEAK_MARGIN, _LEAST_PEAK_RATIO = 4, 12
# An anchor's response is at most this much noisier than the usual subcarrier's with a tone.
_ANCHOR_NOISE = 20

# The probes cancel the training over echoes of this share of M, and this carrier offset in
# subcarriers. Data must cancel still better, as no channel makes it smaller.
_ECHO_SPREAD, _CARRIER_ERROR, _DATA_WEIGHT = 1 / 64, 0.002, 4
# A probe may let this much of a unit signal through.
_PROBE_LEAK = 3e-4
_FEWEST_PROBES, _MOST_PROBES = 2, 12
# Sums of symbols with less of the noise than this look at the neighbouring subcarriers instead.
_LEAST_NOISE_GAIN = 0.1
# But where antennas share their pilot symbols, too few other sums cancel all their trainings. What
# is left would pass for interferers.
_LEAST_NOISE_GAIN_IF_SHARED = 0.002


def sync_design(air: AirFormat) -> _native.SyncDesign:
    return _shared_design(air.format, air.version)


# It is most of a receiver's design, and a diagnosis builds dozens of receivers for one format.
@lru_cache(maxsize=8)
def _shared_design(frame_format: FrameFormat, version: FrameVersion) -> _native.SyncDesign:
    air = AirFormat(frame_format, version)
    plan, bank = air.training_plan, air.bank
    # The data reaches the training's last symbol with half of its amplitude.
    fit_symbols = plan.preamble_symbols - 1
    fitted = plan.leak[:, plan.leak_reach - _LEAD : plan.leak_reach + fit_symbols]
    inverse_gram = _inverse_gram(fitted)
    return _native.SyncDesign(
        subcarriers=bank.subcarriers,
        tx_antennas=plan.tx_antennas,
        taps=bank.taps,
        active=bank.frequencies % bank.subcarriers,
        sync_symbols=air.sync_symbols,
        training_symbols=plan.preamble_symbols,
        faint_tail=air.faint_tail,
        peak_ratio=_peak_ratio(air),
        tones=air.sync_tones[:, ::2],
        reach=plan.leak_reach,
        training=plan.leak,
        lead=_LEAD,
        fit_symbols=fit_symbols,
        inverse_gram=inverse_gram.transpose(1, 2, 0),
        anchors=_anchors(plan, inverse_gram),
        probes=_noise_probes(plan, fit_symbols),
    )


def _peak_ratio(air: AirFormat) -> float:
    sync_power = power(air.bank.synthesize(air.sync_grid)).sum() / (air.sync_symbols * air.bank.hop)
    # The antennas' peaks can add up in phase.
    peak = np.abs(air.training_plan.training).sum(axis=0).max() ** 2
    preamble = np.abs(air.plan.training).sum(axis=0).max() ** 2
    return float(
        max(_LEAST_PEAK_RATIO, 1.5 * peak / sync_power, _PEAK_MARGIN * preamble / sync_power)
    )


def _inverse_gram(training: ComplexArray) -> ComplexArray:
    """(T^H T)^-1 for each subcarrier's training T [symbol, tx], as [subcarrier, tx, tx]."""
    gram = np.einsum("anm,bnm->mab", training.conj(), training).astype(complex)
    loading = 1e-4 * gram.real.max() * np.eye(len(training))
    return np.asarray(np.linalg.inv(gram + loading))


def _anchors(plan: FramePlan, inverse_gram: ComplexArray) -> IntArray:
    active = plan.bank.frequencies % plan.bank.subcarriers
    noise_gain = np.trace(inverse_gram, axis1=1, axis2=2).real[active]
    return np.asarray(active[noise_gain <= _ANCHOR_NOISE * np.median(noise_gain[active % 2 == 0])])


def _noise_probes(plan: FramePlan, fit_symbols: int) -> ComplexArray:
    """Weights [probe, symbol, subcarrier] that cancel the frame, and pass noise with a gain of 1.

    For one subcarrier, let S be the covariance of the frame over the first symbols, and N that of
    the noise. The probes are the generalised eigenvectors of (S, N) with the least eigenvalues.
    """
    size, rows = plan.bank.subcarriers, _LEAD + fit_symbols
    training = _training_variations(plan, rows)
    is_shared = len(plan.pilot_symbols) < plan.tx_antennas
    least_gain = _LEAST_NOISE_GAIN_IF_SHARED if is_shared else _LEAST_NOISE_GAIN
    probes, leaks = [], []
    for parity in (0, 1):
        noise, data = _noise_and_data_covariance(plan, rows, parity)
        gains, directions = np.linalg.eigh(noise)
        is_kept = gains > least_gain * gains.max()
        whitening = directions[:, is_kept] / np.sqrt(gains[is_kept])
        # [subcarrier, direction, variation]
        seen = whitening.conj().T @ training[:, :, parity::2].T
        data_seen = whitening.conj().T @ data @ whitening
        leak, vectors = np.linalg.eigh(
            seen @ seen.conj().transpose(0, 2, 1) + _DATA_WEIGHT * data_seen
        )
        probes.append(whitening @ vectors)
        leaks.append(leak[plan.bank.mask[parity::2]])
    usual_leak = np.concatenate([leak[:, :_MOST_PROBES] for leak in leaks]).mean(axis=0)
    count = max(_FEWEST_PROBES, np.count_nonzero(usual_leak < _PROBE_LEAK))
    weights = np.empty((count, rows, size), complex)
    for parity, vectors in enumerate(probes):
        weights[:, :, parity::2] = vectors[:, :, :count].conj().T
    return weights


def _training_variations(plan: FramePlan, rows: int) -> ComplexArray:
    """The training on the grid over a few channels, as [variation, symbol, subcarrier]."""
    bank, reach = plan.bank, plan.leak_reach
    echo = max(1, round(_ECHO_SPREAD * bank.subcarriers))
    length = bank.samples_for(reach - _LEAD + rows)
    variations = [
        padded(plan.training, reach * bank.hop + delay, length) for delay in (-echo, 0, echo)
    ]
    turn = np.exp(2j * np.pi * _CARRIER_ERROR * np.arange(length) / bank.subcarriers)
    grids = bank.analyze(np.concatenate([*variations, variations[1] * turn]))
    return np.asarray(grids[:, reach - _LEAD :] / np.sqrt(len(grids)))


def _noise_and_data_covariance(
    plan: FramePlan, rows: int, parity: int
) -> tuple[ComplexArray, ComplexArray]:
    """Between the first symbols of one subcarrier. They depend only on whether its index is odd."""
    bank, reach = plan.bank, plan.leak_reach
    symbols = reach - _LEAD + np.arange(rows)
    pulses = np.zeros((rows, plan.leak.shape[1], bank.subcarriers))
    pulses[np.arange(rows), symbols, parity] = 1
    # overlaps[n, k, m] is what the pulse of row n shares with that of cell (k, m).
    overlaps = bank.analyze(bank.synthesize(pulses)).astype(complex)
    with_data = overlaps[:, reach + plan.preamble_symbols :].reshape(rows, -1)
    return overlaps[:, symbols, parity].T, with_data.conj() @ with_data.T
