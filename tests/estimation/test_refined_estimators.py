"""With its default options, no estimator is worse than the plain one that it refines."""

import numpy as np
import pytest
import reference
from gnuradio import oqam

FULL, GUARDED = oqam.Waveform(128, 3), oqam.Waveform(256, 4, active=208)
NOTCHED = oqam.Waveform(128, 4, active=[*range(-52, 15), *range(27, 53)])
SCENARIOS = {
    "short": {"waveform": FULL},
    "fractional": {"waveform": FULL, "channel": "tdl-a", "fractional": True},
    "long": {"waveform": oqam.Waveform(256, 3), "channel": "veh-b"},
    "longer-than-m": {"waveform": oqam.Waveform(64, 4), "channel": "veh-b"},
    "late": {"waveform": GUARDED, "timing_error": 5},
    "early": {"waveform": GUARDED, "timing_error": -10.5},
    "notch": {"waveform": NOTCHED, "channel": "eva", "fractional": True},
    "narrow": {"waveform": oqam.Waveform(256, 4, active=48), "channel": "etu"},
    "flat": {"waveform": oqam.Waveform(128, 3, "hermite", 64), "channel": "flat", "tx_antennas": 2},
    "2x2": {"waveform": NOTCHED, "tx_antennas": 2, "rx_antennas": 2, "fractional": True},
    "4x1": {"waveform": FULL, "tx_antennas": 4, "known_noise": False},
}
SNRS_DB = [0, 20, 40]
# What so few trials leave to chance, where both have the same floor.
TOLERANCE_DB = 1


def check(preamble, plain, refined, **settings):
    methods = [f"{preamble}:{estimator}" for estimator in (plain, *refined)]
    results = oqam.sim.nmse(methods, SNRS_DB, oqam.sim.Scenario(**settings), trials=16, workers=1)
    for method in methods[1:]:
        assert (results.curve(method) - results.curve(methods[0])).max() < TOLERANCE_DB, results


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("preamble", ["iam-c", "low-papr", "nulls-2"])
def test_fitting_taps_does_no_harm(preamble, scenario):
    check(preamble, "iam", ["smooth", "lmmse", "sparse", "exact"], **SCENARIOS[scenario])


@pytest.mark.parametrize("preamble, more", [("e-iam-c", []), ("low-papr", ["exact"])])
def test_fractional_delays_may_ring_for_longer_than_m(preamble, more):
    """With a preamble that repeats, `exact` does not cope, as the manual says."""
    settings = {"waveform": oqam.Waveform(32, 4), "channel": "epa", "fractional": True}
    check(preamble, "iam", ["smooth", "lmmse", *more], tx_antennas=2, **settings)


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("baseline", ["cp-ofdm", "wola"])
def test_smoothing_does_ofdm_no_harm(baseline, scenario):
    check(baseline, "ls", ["smooth"], **SCENARIOS[scenario])


@pytest.mark.parametrize("scenario", ["short", "long", "late", "early", "notch"])
@pytest.mark.parametrize("preamble", ["help-pilot", "data-3"])
def test_pilots_among_data_gain_on_linear_interpolation(preamble, scenario):
    check(preamble, "iam", ["smooth", "exact"], **SCENARIOS[scenario])


@pytest.mark.parametrize("channel_length", [None, 16])
@pytest.mark.parametrize("antennas", [1, 2])
def test_the_sparse_preamble_has_no_aliases_fitted(antennas, channel_length):
    both_ends = {"tx_antennas": antennas, "rx_antennas": antennas}
    check("sparse", "sparse", ["lmmse", "exact"], channel_length=channel_length, **both_ends)


def test_the_kernel_of_the_blocks_finds_a_path_at_any_delay(random):
    frame_format = oqam.FrameFormat(oqam.Waveform(512, 4), "low-papr")
    taps = np.zeros((1, 1, 400), complex)
    taps[..., [0, 399]] = 0.8, 0.6j
    received = reference.convolve(taps, frame_format.modulate(reference.signs(random, (1, 8192))))
    received = received + reference.gaussian(random, received.shape, 1e-3)
    response, _ = oqam.make_estimator("exact", frame_format).kernel().estimate(received, 1e-3)
    assert reference.nmse_db(response, reference.response(taps, 512)) < -25


@pytest.mark.parametrize("name", ["smooth", "lmmse"])
def test_a_given_length_is_all_that_is_fitted(name, random):
    estimator = oqam.make_estimator(name, oqam.FrameFormat(FULL), channel_length=8, first_tap=2)
    response = estimator.estimate(reference.gaussian(random, 1000), 1e-3).response
    taps = abs(np.fft.ifft(response[:, 0, 0]))
    assert list(np.flatnonzero(taps > 1e-5 * taps.max())) == list(range(2, 10))


def test_phase_noise_is_not_taken_for_an_echo_m_samples_late(random):
    """Over T samples, a random walk strays from its mean by a variance of T step^2 / 6. That is
    all the harm that a fit of the right taps could take from it."""
    frame_format, step = oqam.FrameFormat(oqam.Waveform(128, 4), "low-papr"), 2e-3
    estimator, taps = oqam.make_estimator("exact", frame_format), np.array([[[0, 0, 1, 0, 0.4j]]])
    sent = frame_format.modulate(reference.signs(random, (1, 2048)))
    echoed, truth = reference.convolve(taps, sent), reference.response(taps, 128)
    errors = []
    for _ in range(100):
        wander = np.exp(1j * np.cumsum(step * random.standard_normal(echoed.shape[1])))
        heard = echoed * wander + reference.gaussian(random, echoed.shape, 1e-4)
        response = estimator.estimate(heard).response
        common_phase = np.angle(np.vdot(truth, response))
        errors.append(np.mean(abs(response * np.exp(-1j * common_phase) - truth) ** 2))
    pulse = 4 * 128
    assert np.mean(errors) < np.mean(abs(truth) ** 2) * pulse * step**2 / 6
