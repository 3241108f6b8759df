"""The power spectral density (PSD) of whole bursts, behind the amplifier."""

from collections.abc import Sequence

import numpy as np

from ..._arrays import BoolArray, RealArray, decibels
from ..._waveform.waveform import bank_of
from .._engine.tally import Tally
from .._scenario.method import Method
from .._scenario.scenario import Scenario
from .._systems.amplifier import OVERSAMPLING
from .._systems.options import Options
from .._systems.spectrum import GUARD_SUBCARRIERS, binned_spectrum
from .intervals import mean_interval, ratio_interval
from .measure import Row
from .papr import SenderMeasure

_MOST_POINTS_PER_SUBCARRIER, _USUAL_POINTS = 4, 2048


class PowerSpectrum(SenderMeasure):
    def __init__(self, scenario: Scenario, method: Method, options: Options) -> None:
        super().__init__(scenario, method, options)
        self._frequencies = _frequencies(scenario)
        active = self._system.bank.frequencies
        above = np.searchsorted(active, self._frequencies).clip(max=len(active) - 1)
        nearest = active[np.array([np.maximum(above - 1, 0), above])]
        self._is_outside = np.abs(nearest - self._frequencies).min(axis=0) > GUARD_SUBCARRIERS

    def tally(self, seed: int, trials: range, snrs_db: Sequence[float]) -> list[Tally]:
        spectra = np.array([self._spectrum(seed, trial) for trial in trials])
        shown = spectra[:, _is_shown(self._frequencies, self._system.scenario)]
        outside = spectra[:, self._is_outside].sum(axis=1)
        whole = spectra.sum(axis=1)
        return [
            Tally.of({"psd": shown, "outside": outside, "whole": whole}, product=outside * whole)
        ]

    def _spectrum(self, seed: int, trial: int) -> RealArray:
        system, amplifier = self._system, self._system.air.amplifier
        random = system.air.start(seed, trial)
        sent = system.transmit(system.modulation.to_cells(system.random_bits(random)))
        output = sent if amplifier.is_linear else amplifier.wideband(sent)
        return binned_spectrum(output, len(self._frequencies))

    @staticmethod
    def rows(tally: Tally, scenario: Scenario) -> list[Row]:
        """Relative to the mean level on the active subcarriers."""
        draws, frequencies = tally.draws("psd"), _frequencies(scenario)
        frequencies = frequencies[_is_shown(frequencies, scenario)]
        in_band = np.isin(np.round(frequencies), bank_of(scenario.waveform).frequencies)
        levels = np.array([draws.mean, *mean_interval(draws)]) / draws.mean[in_band].mean()
        out_of_band = _out_of_band(tally)
        names = ("frequency", "psd_db", "psd_low_db", "psd_high_db")
        return [
            {**dict(zip(names, row, strict=True)), **out_of_band}
            for row in np.array([frequencies, *decibels(levels)]).T.tolist()
        ]


def _out_of_band(tally: Tally) -> Row:
    """The share of the power outside the allocation. A full band has no outside."""
    outside, whole = tally.draws("outside"), tally.draws("whole")
    ends = ratio_interval(outside, whole, float(tally.sums["product"])) if outside.total else (0, 0)
    names = ("out_of_band_db", "out_of_band_low_db", "out_of_band_high_db")
    return dict(zip(names, decibels([outside.total / whole.total, *ends]).tolist(), strict=True))


def _frequencies(scenario: Scenario) -> RealArray:
    """In subcarriers, over the sample rate of the amplifier's output."""
    size = scenario.waveform.subcarriers
    points = int(np.clip(_USUAL_POINTS // size, 1, _MOST_POINTS_PER_SUBCARRIER))
    span = size if scenario.saturation is None else OVERSAMPLING * size
    return np.asarray(np.arange(span * points) / points - span // 2)


def _is_shown(frequencies: RealArray, scenario: Scenario) -> BoolArray:
    """An amplifier's regrowth is shown up to twice the sample rate's band."""
    return np.abs(frequencies) <= scenario.waveform.subcarriers
