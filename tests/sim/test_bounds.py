"""The bounds, against dense matrices and against the estimators."""

import numpy as np
import pytest
import reference
from gnuradio import oqam
from gnuradio.oqam import sim

WAVEFORM = oqam.Waveform(32, 4, active=24)
DELAYS, POWERS = np.array([0, 2, 5]), np.array([0.6, 0.3, 0.1])
PROFILE = oqam.DelayProfile((1000.0 * DELAYS).tolist(), reference.db(POWERS).tolist())
# Under the rule `data`, a preamble has a mean square of 1 in its pilots, and Es is 2.
SETTINGS = {"waveform": WAVEFORM, "channel": PROFILE, "sample_rate": 1e6, "power": "data"}


def literal_model(tx, rx, delays):
    """A and F, from the taps of all links [rx * tx * tap] to their samples and their responses."""
    grids = oqam.FrameFormat(WAVEFORM, "iam-c", tx).preamble_grid
    sent = [reference.synthesize(WAVEFORM.taps, grid) for grid in grids]
    columns = [np.pad(each, (delay, max(delays) - delay)) for each in sent for delay in delays]
    dft = np.exp(-2j * np.pi * np.outer(WAVEFORM.active, delays) / 32)
    return np.kron(np.eye(rx), np.array(columns).T), np.kron(np.eye(rx * tx), dft)


def mean_errors(method, scenario, snrs_db, trials):
    """Of one subcarrier and link."""
    run = {"scenario": scenario, "trials": trials, "workers": 1}
    return sim.nmse([method], snrs_db, **run).curve(method, "pooled_nmse_db")


def variances(tx, snrs_db):
    """Relative to the preamble as FrameFormat scales it."""
    grid = oqam.FrameFormat(WAVEFORM, "iam-c", tx).preamble_grid[..., WAVEFORM.active]
    assert abs(grid).max() == pytest.approx(1)
    return 2 / 10 ** (np.array(snrs_db) / 10)


@pytest.mark.parametrize("tx, rx", [(1, 1), (2, 3), (4, 1)])
def test_crb_is_the_inverse_of_fishers_information(tx, rx):
    a, f = literal_model(tx, rx, range(6))
    per_noise = np.trace(f @ np.linalg.inv(a.conj().T @ a) @ f.conj().T).real / len(f)
    taps = np.zeros((rx, tx, 6))
    taps[..., 5] = 1
    scenario = sim.Scenario(
        waveform=WAVEFORM, channel_taps=taps, power="data", tx_antennas=tx, rx_antennas=rx
    )
    expected = reference.db(per_noise * variances(tx, [0, 30]))
    assert mean_errors("iam-c:crb", scenario, [0, 30], 2) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("tx, rx, correlation", [(1, 1, 0), (2, 3, 0), (2, 2, 0.9)])
def test_bound_is_the_posteriors_covariance(tx, rx, correlation):
    def between(count):
        return correlation ** abs(np.subtract.outer(range(count), range(count)))

    a, f = literal_model(tx, rx, DELAYS)
    prior = np.kron(np.kron(between(rx), between(tx)), np.diag(POWERS))
    snrs_db, expected = [-20, -5, 20], []
    for variance in variances(tx, snrs_db):
        posterior = np.linalg.inv(np.linalg.inv(prior) + a.conj().T @ a / variance)
        expected.append(reference.db(np.trace(f @ posterior @ f.conj().T).real / len(f)))
    scenario = sim.Scenario(**SETTINGS, tx_antennas=tx, rx_antennas=rx, correlation=correlation)
    assert mean_errors("iam-c:bound", scenario, snrs_db, 1500) == pytest.approx(expected, abs=0.2)


def test_known_data_is_more_training():
    """With one path, the error is the noise over the energy of all that is known."""
    scenario = sim.Scenario(waveform=WAVEFORM, channel="awgn", power="data", data_symbols=15)
    alone, with_data = (
        mean_errors(f"hu:bound+known_data={known}", scenario, [30], 4) for known in (False, True)
    )
    assert alone - with_data == pytest.approx(reference.db(16), abs=0.05)
    assert mean_errors("hu:bound", scenario, [30], 4) == with_data


@pytest.mark.parametrize(
    "preamble, estimators, settings",
    [
        ("iam-c", ["exact", "lmmse+tap_powers=true", "exact+feedback=qpsk", "crb"], {}),
        ("e-iam-c", ["exact", "exact+feedback=qpsk"], {"channel": "tdl-a", "fractional": True}),
        ("low-papr", ["exact", "lmmse+tap_powers=true", "crb"], {"channel": "flat"}),
        ("iam-r", ["exact", "crb"], {"tx_antennas": 2, "rx_antennas": 2, "timing_error": 1.5}),
        ("hu", ["hu+data_symbols=12+iterations=6", "exact"], {"channel": "veh-b"}),
        ("oqam", ["mmse-2d+iterations=2"], {"pilots": "coded"}),
        ("help-pilot", ["lmmse+tap_powers=true"], {}),
    ],
)
def test_no_estimator_beats_the_bound(preamble, estimators, settings):
    scenario = sim.Scenario(waveform=oqam.Waveform(64, 4), **settings)
    methods = [f"{preamble}:{estimator}" for estimator in ("bound", *estimators)]
    trials = 10 if "pilots" in settings else 200
    results = sim.nmse(methods, [-10, 10, 30], scenario, trials=trials, workers=1)
    for method in methods[1:]:
        # The upper end of the estimator's interval allows for its luck with the noise.
        bound = results.curve(methods[0], "pooled_nmse_db")
        assert (bound < results.curve(method, "pooled_nmse_high_db")).all(), results


def test_the_pooled_nmse_converges_in_flat_fading():
    """CP-OFDM's error is the noise, and the channel's mean power is 1."""
    scenario = sim.Scenario(waveform=oqam.Waveform(16), channel="flat")
    (row,) = sim.nmse("cp-ofdm", [20], scenario, trials=3000, workers=1).rows
    assert row["pooled_nmse_low_db"] < -20 < row["pooled_nmse_high_db"] < -19.6
    assert row["nmse_db"] > -15
