import numpy as np
import pytest
import reference
from gnuradio import oqam
from gnuradio.oqam._estimation.estimators import ESTIMATORS

WAVEFORM = oqam.Waveform(64, 4)
PREAMBLE_FOR = {"pop": "pop", "hu": "hu", "du": "du", "sparse": "sparse"}


def frame(frame_format, random, symbols=12):
    shape = (frame_format.tx_antennas, symbols * len(frame_format.waveform.active))
    return frame_format.modulate(reference.signs(random, shape))


@pytest.mark.parametrize(
    "preamble",
    ["iam-r", "iam-i", "iam-c", "e-iam-c", "iam1", "iam3", "low-papr", "pop", "nulls-3", "sparse"],
)
@pytest.mark.parametrize("tx, rx", [(1, 1), (1, 2), (2, 2), (4, 5), (8, 8)])
def test_a_flat_channel_with_no_data_is_found_exactly(preamble, tx, rx, random):
    waveform = oqam.Waveform(64, 4, active=None if preamble == "sparse" else 50)
    frame_format = oqam.FrameFormat(waveform, preamble, tx)
    channel = reference.gaussian(random, (rx, tx))
    received = channel @ waveform.synthesize(frame_format.preamble_grid)
    response = oqam.make_estimator(None, frame_format).estimate(received, 0).response
    assert response.shape == (64, rx, tx)
    # POP relies on orthogonality, which the prototype has only to -65 dB.
    assert abs(response[waveform.active] - channel).max() < (0.1 if preamble == "pop" else 1e-3)


def test_iam_is_the_papers_division(random):
    frame_format = oqam.FrameFormat(WAVEFORM, "e-iam-c")
    sent = reference.synthesize(WAVEFORM.taps, frame_format.preamble_grid[0])
    received = reference.gaussian(random, len(sent))
    expected = (
        reference.analyze(WAVEFORM.taps, 64, received) / reference.analyze(WAVEFORM.taps, 64, sent)
    )[1]
    response = oqam.make_estimator("iam", frame_format).estimate(received).response
    assert reference.relative_error(response[:, 0, 0], expected) < 1e-5


def test_pop_is_the_papers_formula(random):
    received = reference.gaussian(random, 32 + 256)
    y0, y1 = reference.analyze(WAVEFORM.taps, 64, received)
    equalizer = 1j * (-1) ** np.arange(64) * y1.conj() / (y0.conj() * y1).imag
    response = (
        oqam.make_estimator("pop", oqam.FrameFormat(WAVEFORM, "pop")).estimate(received).response
    )
    assert reference.relative_error(response[:, 0, 0], 1 / equalizer) < 1e-4


@pytest.mark.parametrize("tx, guards", [(1, 0), (2, 0), (2, 5), (4, 5), (8, 5)])
def test_mimo_noise_only_error_is_the_papers_formula(tx, guards, random):
    waveform, rx, variance = oqam.Waveform(512, 3), 3, 0.1
    frame_format = oqam.FrameFormat(waveform, "iam-c", tx, extra_guards=guards)
    estimator = oqam.make_estimator("iam", frame_format)
    noises = reference.gaussian(random, (30, rx, 20_000), variance)
    errors = [abs(estimator.estimate(noise, variance).response[2:-2]) ** 2 for noise in noises]
    moduli = np.array([1.7616, 1.2384] if (tx, guards) == (2, 0) else [1.5])
    assert np.sum(errors, axis=(2, 3)).mean() == pytest.approx(
        rx * variance * np.mean(moduli**-2), rel=0.03
    )


def test_the_sparse_preamble_meets_the_least_squares_optimum(random):
    frame_format = oqam.FrameFormat(oqam.Waveform(256, 4), "sparse", 2, channel_length=16)
    estimator = oqam.make_estimator(None, frame_format)
    errors = [
        abs(estimator.estimate(noise, 1).response) ** 2
        for noise in reference.gaussian(random, (300, 1300))
    ]
    taps, pilot_energy = 16, 2 * 16
    assert np.mean(errors) == pytest.approx(taps / pilot_energy, rel=0.05)


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("value", [0, 1, np.nan, np.inf, 1e30, 1e-30])
def test_nothing_but_finite_numbers_comes_out(name, value):
    pilots = {"pilots": "coded"} if name == "mmse-2d" else {}
    frame_format = oqam.FrameFormat(
        oqam.Waveform(64, 3, active=40), PREAMBLE_FOR.get(name, "iam-c"), **pilots
    )
    estimate = oqam.make_estimator(name, frame_format).estimate(np.full(600, value, complex))
    assert np.isfinite(estimate.response).all() and np.isfinite(estimate.error_variance)


@pytest.mark.parametrize("name", ["iam", "exact", "smooth", "lmmse"])
@pytest.mark.parametrize("variance", [0.3, 0.003])
def test_noise_and_error_variance_are_reported_truthfully(name, variance, random):
    frame_format = oqam.FrameFormat(oqam.Waveform(256, 3), "low-papr")
    estimator = oqam.make_estimator(
        name, frame_format, **({} if name == "iam" else {"channel_length": 24})
    )
    taps, errors, estimates = np.array([[[0.8, 0, 0.6j]]]), [], []
    for _ in range(40):
        clean = reference.convolve(taps, frame(frame_format, random))
        estimates.append(
            estimator.estimate(clean + reference.gaussian(random, clean.shape, variance))
        )
        errors.append(np.mean(abs(estimates[-1].response - reference.response(taps, 256)) ** 2))
    assert np.mean([each.noise_variance for each in estimates]) == pytest.approx(variance, rel=0.1)
    assert (
        abs(reference.db(np.mean([each.error_variance for each in estimates]) / np.mean(errors)))
        < 3
    )


def test_exact_is_generalised_least_squares(random):
    """Against dense matrices, for one tap at delay 0, where the data's covariance is known."""
    waveform, variance = oqam.Waveform(16, 3), 10**-2
    frame_format = oqam.FrameFormat(waveform, "iam-i")
    basis = reference.pulses(waveform.taps, 16, 12)[..., :64]
    training = np.einsum("nm,nml->l", frame_format.preamble_grid[0], basis[:3])
    data = basis[3:].reshape(-1, 64)
    received = (
        training
        + reference.signs(random, len(data)) @ data
        + reference.gaussian(random, 64, variance)
    )
    whitened = np.linalg.solve(data.T @ data.conj() + variance * np.eye(64), training)
    expected = np.vdot(whitened, received) / (np.vdot(whitened, training) + 1)
    estimator = oqam.make_estimator("exact", frame_format, channel_length=1, margin=0)
    np.testing.assert_allclose(estimator.estimate(received, variance).response, expected, rtol=1e-5)


@pytest.mark.parametrize("preamble", ["e-iam-c", "iam-r", "low-papr", "pop", "sparse"])
@pytest.mark.parametrize("tx", [1, 2])
def test_exact_has_no_floor_without_data(preamble, tx, random):
    frame_format = oqam.FrameFormat(oqam.Waveform(128, 3), preamble, tx)
    taps = reference.gaussian(random, (2, tx, 12), 1 / 12)
    received = reference.convolve(
        taps, frame_format.waveform.synthesize(frame_format.preamble_grid)
    )
    response = (
        oqam.make_estimator("exact", frame_format, channel_length=12).estimate(received, 0).response
    )
    assert reference.nmse_db(response, reference.response(taps, 128)) < -55


def test_the_kernel_of_exact_equals_its_python_form(random):
    frame_format = oqam.FrameFormat(oqam.Waveform(128, 4, active=100), "low-papr", 2)
    estimator = oqam.make_estimator(
        "exact", frame_format, channel_length=20, first_tap=-5, margin=0
    )
    received = reference.convolve(
        reference.gaussian(random, (2, 2, 5)), frame(frame_format, random)
    )
    response, _ = estimator.kernel().estimate(received, 1e-3)
    assert reference.relative_error(response, estimator.estimate(received, 1e-3).response) < 1e-5


def test_your_own_class_or_object_is_accepted():
    class Mine:
        def __init__(self, frame_format, *, scale=1):
            self.scale = scale

        def estimate(self, samples, noise_variance=None):
            return oqam.ChannelEstimate(np.ones((3, 1, 1)))

    frame_format = oqam.FrameFormat(WAVEFORM)
    made = oqam.make_estimator(Mine, frame_format, scale=2)
    assert made.scale == 2 and oqam.make_estimator(made, frame_format) is made
    with pytest.raises(ValueError, match=r"shape \(3, 1, 1\).*\(64, 1, 1\)"):
        oqam.demodulate(frame_format, np.zeros(999), made)


@pytest.mark.parametrize(
    "name, preamble, tx, options, message",
    [
        ("best", "iam-c", 1, {}, "best.*exact, iam"),
        ("iam", "iam-c", 1, {"channel_length": 4}, "channel_length=4.*no such option"),
        ("exact", "iam-c", 1, {"channel_length": 65}, "channel_length=65.*1 to 64"),
        ("exact", "iam-c", 1, {"feedback": "8psk"}, "feedback='8psk'"),
        ("pop", "iam-c", 1, {}, "two pilot symbols"),
        ("hu", "iam-c", 1, {}, "one-symbol preamble"),
        ("iam", "sparse", 2, {}, "pilot symbol per antenna"),
        ("lmmse", "iam-c", 1, {"tap_powers": [1, -1]}, "tap_powers"),
    ],
)
def test_bad_arguments_are_named(name, preamble, tx, options, message):
    with pytest.raises(ValueError, match=message):
        oqam.make_estimator(name, oqam.FrameFormat(WAVEFORM, preamble, tx), **options)


def test_what_cannot_be_served_is_refused():
    estimator = oqam.make_estimator("pop", oqam.FrameFormat(WAVEFORM, "pop", 2))
    with pytest.raises(ValueError, match="Nr >= Nt"):
        estimator.estimate(np.ones(999))
    with pytest.raises(ValueError, match="holds 100 per antenna.*352"):
        estimator.estimate(np.ones((2, 100)))
    with pytest.raises(ValueError, match="limit of 4608"):
        oqam.make_estimator(
            "exact", oqam.FrameFormat(oqam.Waveform(16384), "iam-c"), channel_length=9000
        )


ACTIVE_SETS = {
    "guard-band": 208,
    "no-dc": list(range(1, 256)),
    "notch": [index for index in range(-104, 105) if not 30 <= index < 54],
    "narrow": 24,
    "fragments": [*range(5, 12), *range(40, 43), *range(100, 128), *range(-56, -53)],
}


@pytest.mark.parametrize("active", ACTIVE_SETS)
@pytest.mark.parametrize("preamble", ["help-pilot", "data-2", "data-3", "nulls-3"])
def test_a_comb_of_pilots_serves_any_active_set(preamble, active):
    waveform = oqam.Waveform(256, 4, active=ACTIVE_SETS[active])
    estimators = ["exact", "lmmse", "smooth", "sparse", "lmmse+channel_length=64"]
    methods = [f"{preamble}:{estimator}" for estimator in estimators]
    scenario = oqam.sim.Scenario(waveform=waveform, channel="awgn")
    rows = oqam.sim.ber(methods, [60], scenario, trials=2, workers=1).rows
    # Only help pilots are free of the data's leakage, which flips a bit now and then.
    assert max(row["ber"] for row in rows) <= (0 if preamble == "help-pilot" else 1e-3)


@pytest.mark.parametrize("channel", ["awgn", "veh-a"])
def test_exact_fits_only_the_taps_that_a_sparse_preamble_is_for(channel):
    scenario = oqam.sim.Scenario(waveform=oqam.Waveform(256, 4), channel=channel)
    methods = ["sparse:sparse", "sparse:exact"]
    plain, exact = oqam.sim.nmse(methods, [10], scenario, trials=40, workers=1).rows
    assert exact["nmse_db"] < plain["nmse_db"] + 2


@pytest.mark.parametrize("active", [3, [5, 6], list(range(1, 64, 2))])
def test_help_pilots_where_the_comb_has_no_active_tooth(active):
    scenario = oqam.sim.Scenario(waveform=oqam.Waveform(64, 4, active=active), channel="awgn")
    rows = oqam.sim.ber(
        ["help-pilot:iam", "help-pilot:exact"], [60], scenario, trials=4, workers=1
    ).rows
    assert [row["ber"] for row in rows] == [0, 0]


def test_help_pilots_behind_a_guard_band_follow_echoes_as_well_as_interpolation():
    scenario = oqam.sim.Scenario(waveform=oqam.Waveform(256, 4, active=208), channel="veh-a")
    methods = ["help-pilot:iam", "help-pilot:lmmse"]
    plain, fitted = oqam.sim.nmse(methods, [30], scenario, trials=40, workers=1).rows
    assert fitted["nmse_db"] < plain["nmse_db"] + 0.5


@pytest.mark.parametrize("overlap, antennas", [(4, 1), (4, 2), (2, 1)])
@pytest.mark.parametrize("noise", [1e-2, 1e-6])
def test_a_kernel_with_many_taps_is_as_good_as_the_exact_equations(
    overlap, antennas, noise, random
):
    """It interpolates them, or with the rough prototype of K = 2 finds that it must not."""
    frame_format = oqam.FrameFormat(oqam.Waveform(512, overlap, active=416), "low-papr", antennas)
    estimator = oqam.make_estimator(
        "exact", frame_format, channel_length=128, first_tap=-9, margin=0
    )
    taps = reference.gaussian(random, (antennas, antennas, 40)) / np.sqrt(40)
    received = reference.convolve(taps, frame(frame_format, random))
    received = received + np.sqrt(noise) * reference.gaussian(random, received.shape)
    truth, active = reference.response(taps, 512), frame_format.waveform.active
    quick, exact = (
        estimator.kernel().estimate(received, noise)[0],
        estimator.estimate(received, noise).response,
    )
    errors = [reference.nmse_db(each[active], truth[active]) for each in (quick, exact)]
    assert errors[0] == pytest.approx(errors[1], abs=0.1)
