"""A fixed table of NMSE values. docs/paper.md says where it comes from."""

import numpy as np
from gnuradio.oqam import sim

SNR_DB = np.array([0, 10, 20, 30, 40])
PREAMBLES = ("iam-r", "iam-i", "iam-c", "e-iam-c")
# (channel, power rule, antennas at each end): a row of dB values per preamble. M = 512, K = 3.
REFERENCE = {
    ("veh-a", "output", 1): (
        (0.5, -8.6, -13.9, -15.1, -15.3),
        (-0.7, -9.9, -15.4, -16.7, -16.8),
        (-1.5, -10.7, -16.3, -17.7, -17.8),
        (-3.5, -13.1, -20.1, -22.3, -22.6),
    ),
    ("veh-b", "output", 1): (
        (0.7, -8.5, -14.0, -15.2, -15.4),
        (-0.5, -9.7, -15.2, -16.4, -16.6),
        (-1.3, -10.5, -16.2, -17.6, -17.8),
        (-3.3, -12.9, -19.9, -22.1, -22.4),
    ),
    ("veh-a", "input", 1): (
        (-3.8, -13.4, -20.4, -22.7, -23.0),
        (-5.4, -14.9, -22.0, -24.3, -24.6),
        (-6.3, -15.9, -23.0, -25.3, -25.6),
        (-6.4, -15.9, -23.0, -25.3, -25.6),
    ),
    ("veh-a", "energy", 1): (
        (1.0, -8.6, -15.7, -18.0, -18.3),
        (0.6, -8.9, -16.0, -18.3, -18.6),
        (0.2, -9.4, -16.5, -18.7, -19.1),
        (0.8, -8.8, -15.9, -18.1, -18.5),
    ),
    ("veh-a", "peak", 1): (
        (12.9, 3.3, -3.8, -6.1, -6.4),
        (0.7, -8.8, -15.9, -18.2, -18.5),
        (13.3, 3.7, -3.3, -5.6, -5.9),
        (13.7, 4.1, -2.9, -5.2, -5.5),
    ),
    ("veh-a", "output", 2): (
        (-3.9, -12.7, -17.3, -18.3, -18.4),
        (-4.6, -13.5, -18.5, -19.6, -19.7),
        (-5.1, -14.1, -19.3, -20.4, -20.5),
        (-7.0, -16.5, -23.2, -25.3, -25.5),
    ),
    ("veh-b", "output", 2): (
        (-3.8, -12.5, -17.1, -18.0, -18.1),
        (-4.5, -13.3, -18.0, -18.9, -19.0),
        (-5.0, -14.0, -19.1, -20.2, -20.3),
        (-6.9, -16.4, -22.8, -24.6, -24.9),
    ),
}
CP_OFDM_AT_0_DB = {("veh-a", 1): 1.8, ("veh-b", 1): 2.0, ("veh-a", 2): -2.5, ("veh-b", 2): -2.5}


def deviations(
    channel: str, power: str, antennas: int, trials: int, workers: int | None = None
) -> dict[str, float]:
    """Each method's largest distance from the reference, in dB."""
    expected = dict(zip(PREAMBLES, np.array(REFERENCE[channel, power, antennas]), strict=True))
    if power == "output":
        expected["cp-ofdm"] = CP_OFDM_AT_0_DB[channel, antennas] - SNR_DB
    mimo = {"tx_antennas": antennas, "rx_antennas": antennas, "correlation": 0.2}
    scenario = sim.Scenario(channel=channel, power=power, **(mimo if antennas > 1 else {}))
    results = sim.nmse(list(expected), SNR_DB, scenario, trials=trials, workers=workers)
    return {name: float(abs(results.curve(name) - curve).max()) for name, curve in expected.items()}
