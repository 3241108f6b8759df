"""The figures that the docs state, on fewer trials."""

import numpy as np
import pytest
import reference
import reference_nmse
from gnuradio import oqam
from gnuradio.oqam import sim


def curves(methods, snr_db, trials=100, run=sim.nmse, column=None, **scenario):
    results = run(methods, snr_db, sim.Scenario(**scenario), trials=trials, workers=1)
    return [results.curve(method, column) for method in methods.split(",")]


@pytest.mark.parametrize("setting", reference_nmse.REFERENCE, ids=str)
def test_reference_nmse(setting):
    found = reference_nmse.deviations(*setting, trials=1000 if setting[2] == 1 else 200, workers=1)
    assert max(found.values()) <= 0.3, found


@pytest.mark.parametrize("method", ["e-iam-c:perfect", "cp-ofdm:perfect"])
@pytest.mark.parametrize("modulation, snr_db", [("bpsk", 3), ("qpsk", 7), ("16qam", 13)])
def test_awgn_bit_errors_agree_with_theory(method, modulation, snr_db):
    (rate,) = curves(method, [snr_db], run=sim.ber, channel="awgn", modulation=modulation)
    assert rate[0] == pytest.approx(reference.awgn_ber(modulation, snr_db), rel=0.04)


def test_receive_combining_agrees_with_theory():
    mu = np.sqrt(2 / 3)  # at Eb/N0 = 2 per antenna
    scenario = {
        "channel": "flat",
        "rx_antennas": 2,
        "correlation": 0,
        "waveform": oqam.Waveform(16, 4),
    }
    (rate,) = curves("iam-r:perfect", [reference.db(4)], 3000, sim.ber, **scenario)
    assert rate[0] == pytest.approx(((1 - mu) / 2) ** 2 * (2 + mu), rel=0.1)


def test_the_papers_ranking_of_the_other_methods():
    iam_r, iam3, iam_c, full, pop, hu, start = curves(
        "iam-r,iam3,iam-c,full,pop,hu,hu+iterations=0", [10]
    )
    assert full == pytest.approx(iam_c, abs=0.01)
    assert iam_r < iam3 and iam_r < pop and iam_r < hu < start - 3
    du, first_guess = curves("du+iterations=4,du+iterations=0", [30])
    assert du < first_guess - 3


@pytest.mark.parametrize(
    "channel, length, limits",
    [("veh-a", 16, [-15.5, -35.5, -44, -48]), ("veh-b", 128, [-8.5, -28, -36, -40])],
)
@pytest.mark.parametrize("known_noise", [True, False])
def test_exact_meets_its_targets(channel, length, limits, known_noise):
    scenario = {"channel": channel, "channel_length": length, "known_noise": known_noise}
    (curve,) = curves("e-iam-c:exact", [0, 20, 30, 40], 200, **scenario)
    assert (curve <= limits).all(), curve


@pytest.mark.parametrize("channel, length", [("veh-a", 16), ("veh-b", 128)])
def test_feedback_reaches_the_bound(channel, length):
    methods = "e-iam-c:exact+feedback=qpsk,e-iam-c:crb"
    fed_back, bound = curves(methods, [0, 20, 40], 40, channel=channel, channel_length=length)
    assert (fed_back < bound + 1.5).all()


def test_the_bound_and_smoothing_agree_with_theory():
    bound, ls, smooth = curves(
        "e-iam-c:crb,cp-ofdm,cp-ofdm:smooth", [20], 400, channel="awgn", channel_length=16
    )
    # Noise is the preamble's mean power, over the SNR: 5.215 M of its own and 2.5 symbols of
    # data, in 4 M samples.
    assert bound[0] == pytest.approx(
        reference.db(16 * (5.215 + 2.5) / 400 / (5.215 * 512)), abs=0.05
    )
    assert smooth - ls == pytest.approx(reference.db(16 / 512), abs=0.2)


def test_smoothing_and_lmmse_match_the_reference():
    smooth, lmmse = curves("e-iam-c:smooth,e-iam-c:lmmse", [20, 30, 40], 300, channel_length=16)
    np.testing.assert_allclose(smooth, [-32.2, -34.4, -34.8], atol=1)
    assert (lmmse < smooth + 0.05).all()


def test_exact_finds_the_significant_taps():
    searched, told = curves("e-iam-c:exact,e-iam-c:exact+channel_length=128", [10], channel="veh-b")
    assert searched < told - 6


@pytest.mark.parametrize("timing_error", [-4, 4])
@pytest.mark.parametrize("active", [None, 400])
def test_exact_copes_with_guards_fractions_and_timing(timing_error, active):
    scenario = {
        "waveform": oqam.Waveform(active=active),
        "fractional": True,
        "timing_error": timing_error,
    }
    for curve in curves("e-iam-c:exact,e-iam-c:exact+channel_length=16", [10, 30], 50, **scenario):
        assert (curve < [-22, -36]).all(), curve


def test_low_papr_gains_6_db_at_equal_peak():
    assert curves("low-papr", [0], 500, power="peak")[0] < 0.7 - 6


@pytest.mark.parametrize("equalizer", ["multi-tap", "frequency-spreading"])
def test_equalizers_for_selective_subcarriers(equalizer):
    methods = f"e-iam-c:perfect:zf,e-iam-c:perfect:{equalizer},e-iam-c:exact:{equalizer}"
    scenario = {"channel": "veh-b", "channel_length": 128, "modulation": "16qam"}
    one_tap, perfect, estimated = curves(methods, [30], 150, sim.ber, "ser", **scenario)
    assert perfect < one_tap / 5 and estimated < one_tap / 4


def test_mimo_data_is_close_to_perfect_knowledge():
    scenario = {"tx_antennas": 2, "rx_antennas": 2, "modulation": "16qam", "channel_length": 16}
    perfect, exact, zf = curves(
        "e-iam-c:perfect,e-iam-c:exact,e-iam-c:perfect:zf", [22, 23.5], 60, sim.ber, **scenario
    )
    assert 0.005 < perfect[0] < 0.02 and exact[1] < perfect[0] < zf[0]
