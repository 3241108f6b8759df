"""What the synchroniser needs to know of the start of a frame.

The sync field is w(t) p(t): a signal p with the period M/2, under a smooth window w.
"""

import numpy as np

from .. import _native
from .._arrays import RealArray, padded, power
from .air_format import AirFormat

# Where other symbols have a hundredth of the sync field's power, a sample counts half.
_INTERFERENCE_PENALTY = 100
# The opening takes in so many symbols of the preamble, whose edge tells the periods apart.
_PREAMBLE_SYMBOLS = 2


def sync_design(air: AirFormat) -> _native.SyncDesign:
    bank, symbols = air.bank, air.sync_symbols
    opening_symbols = symbols + min(_PREAMBLE_SYMBOLS, air.plan.preamble_symbols)
    length = opening_symbols * bank.hop + len(bank.taps) // 2
    window = np.sum([padded(bank.taps, n * bank.hop, length) for n in range(symbols)], axis=0)
    window /= window.max()
    sync_power = 2 * power(air.sync_tones[0]).sum() / bank.hop
    interference = _power_of_later_symbols(air, length) / sync_power
    probe_start = bank.hop // 4
    return _native.SyncDesign(
        period=bank.hop,
        symbols=symbols,
        centre=bank.samples_for(symbols) // 2,
        tones=air.sync_tones[:, ::2],
        opening=padded(air.training_plan.training, 0, length),
        envelope=np.maximum(window, 0) / (1 + _INTERFERENCE_PENALTY * interference),
        probe_start=probe_start,
        probe_basis=_probe_basis(window, probe_start, symbols, bank.hop),
    )


def _power_of_later_symbols(air: AirFormat, length: int) -> RealArray:
    """Of the preamble and the data, at each sample."""
    bank = air.bank
    energies = np.full(length // bank.hop, 2.0 * len(bank.active))
    preamble = power(air.plan.preamble.grid).sum(axis=2).max(axis=0)[: len(energies)]
    energies[: len(preamble)] = preamble
    starts = (air.sync_symbols + np.arange(len(energies))) * bank.hop
    return np.asarray(energies @ [padded(bank.taps**2, start, length) for start in starts])


def _probe_basis(window: RealArray, start: int, periods: int, period: int) -> RealArray:
    """Orthonormal vectors that span the sync field on any channel, as [vector, period, sample].

    Samples one period apart differ only by w. Echoes add its slope, and a small carrier offset a
    ramp. What these three shapes cannot explain is DC and noise.
    """
    shapes = np.array([window, np.gradient(window), window * np.linspace(-1, 1, len(window))])
    by_sample = shapes[:, start : start + periods * period].reshape(3, periods, period).T
    return np.array([np.linalg.qr(columns)[0] for columns in by_sample]).T
