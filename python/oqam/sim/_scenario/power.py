"""The ways of counting a preamble's power. They change which method wins."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import ComplexArray, power

POWER_RULES = ("output", "input", "energy", "peak", "data")
_PEAK_OVER_DATA = 10


@dataclass(frozen=True)
class Scaling:
    preamble_gain: float
    signal_power: float
    """The noise variance is this over the SNR."""


def scaling(
    rule: str, cells: ComplexArray, burst: ComplexArray, power_on_air: float, data_power: float
) -> Scaling:
    """How a rule scales a preamble whose pilots have modulus 1.

    cells: its grid's active part [antenna, symbol, subcarrier]. burst: its samples.
    power_on_air: an antenna's mean power over the burst's span, data included.
    data_power: that of data on all subcarriers. Rules that send data at a power of 1 are met by
        scaling the preamble and the noise instead.
    """
    if rule == "output":
        return Scaling(1, power_on_air)
    antennas, _, active = cells.shape
    excess = {
        "input": power(cells).mean(),
        "energy": power(burst).sum() / (antennas**2 * active),
        "peak": power(burst).max() / _PEAK_OVER_DATA,
        "data": data_power,
    }[rule]
    return Scaling(float(np.sqrt(data_power / excess)), data_power)
