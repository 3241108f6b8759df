import numpy as np
import pytest
import reference
from gnuradio import oqam
from gnuradio.oqam._propagation.profiles import PROFILES
from scipy import special, stats


def draws(channel, count, antennas=1):
    for _ in range(count):
        channel.apply(np.zeros((antennas, 1)))
        yield channel.taps


@pytest.mark.parametrize("fractional", [False, True])
def test_output_is_the_convolution_with_the_published_taps(fractional, random):
    channel = oqam.FadingChannel("veh-b", tx_antennas=2, rx_antennas=3, fractional=fractional)
    sent = reference.gaussian(random, (2, 5001))
    received = channel.apply(sent)
    expected = reference.convolve(channel.taps, sent)[:, -channel.first_tap :][:, :5001]
    assert reference.relative_error(received, expected) < 1e-6
    delays = channel.first_tap + np.arange(channel.taps.shape[2])
    dft = np.exp(-2j * np.pi * np.outer(np.arange(64), delays) / 64)
    assert (
        reference.relative_error(channel.response(64), np.einsum("md,rtd->mrt", dft, channel.taps))
        < 1e-6
    )


def test_veh_a_has_its_delays_and_powers():
    powers = np.mean(np.abs(list(draws(oqam.FadingChannel("Veh_A"), 8000))) ** 2, axis=0)[0, 0]
    assert np.flatnonzero(powers).tolist() == [0, 2, 4, 6, 10, 14]
    expected = 10 ** (np.array([0, -1, -9, -10, -15, -20]) / 10)
    np.testing.assert_allclose(powers[powers > 0], expected / expected.sum(), rtol=0.05)


@pytest.mark.parametrize(
    "name, spread_ns",
    [
        ("veh-a", 370),
        ("veh-b", 4000),
        ("ped-a", 45),
        ("ped-b", 633),
        ("epa", 43),
        ("eva", 357),
        ("etu", 991),
        ("tdl-a30", 30),
        ("tdl-b100", 100),
        ("tdl-c300", 300),
    ]
    + [(f"tdl-{letter}", 100) for letter in "abcde"],
)
def test_profiles_have_their_published_delay_spread(name, spread_ns):
    profile = PROFILES[name]
    variance = np.cov(profile.delays_ns, aweights=10 ** (np.array(profile.powers_db) / 10), ddof=0)
    assert np.sqrt(variance) == pytest.approx(spread_ns, rel=0.025)


def test_line_of_sight_gives_the_rice_factor():
    first = np.array([taps[0, 0, 0] for taps in draws(oqam.FadingChannel("tdl-d", 1e9), 6000)])
    mean, variance = np.mean(abs(first) ** 2), np.var(abs(first) ** 2)
    direct = np.sqrt(mean**2 - variance)
    assert reference.db(direct / (mean - direct)) == pytest.approx(13.3, abs=0.4)


@pytest.mark.parametrize("seed", range(3))
def test_a_long_run_is_rayleigh_with_jakes_autocorrelation(seed):
    gain = oqam.FadingChannel("flat", 1e5, doppler=500, seed=seed).apply(np.ones(2_000_000))
    assert np.mean(abs(gain) ** 2) == pytest.approx(1, rel=0.02)
    assert stats.kstest(abs(gain[::50]), stats.rayleigh(scale=0.5**0.5).cdf).statistic < 0.015
    lags = np.arange(10, 600, 37)
    correlation = [np.vdot(gain[:-lag], gain[lag:]) / len(gain) for lag in lags]
    np.testing.assert_allclose(correlation, special.j0(2 * np.pi * 0.005 * lags), atol=0.03)


def test_kronecker_correlation():
    channel = oqam.FadingChannel("flat", tx_antennas=2, rx_antennas=3, correlation=0.6)
    links = np.array([taps.ravel() for taps in draws(channel, 8000, 2)])
    expected = np.kron([[1, 0.6, 0.36], [0.6, 1, 0.6], [0.36, 0.6, 1]], [[1, 0.6], [0.6, 1]])
    np.testing.assert_allclose(links.T @ links.conj() / len(links), expected, atol=0.05)


def test_noise_is_white_gaussian_and_does_not_repeat():
    noise = oqam.FadingChannel("awgn", rx_antennas=2, noise_variance=8).apply(np.zeros(1_000_000))
    values = noise.view(np.float32).ravel() / 2
    assert stats.kstest(values[::7], "norm").pvalue > 0.001
    assert np.sum(abs(values) > 4) == pytest.approx(len(values) * special.erfc(4 / 2**0.5), rel=0.2)
    assert len(np.unique(noise)) == noise.size
    for a, b in [(noise[0], noise[1]), (noise[0, 1:], noise[0, :-1]), (noise[0], noise[0].conj())]:
        assert abs(np.vdot(a, b)) / (8 * len(a)) < 0.005


def test_the_identity_changes_nothing(random):
    sent = reference.gaussian(random, (2, 999)).astype(np.complex64)
    assert np.array_equal(
        oqam.FadingChannel("awgn", tx_antennas=2, rx_antennas=2).apply(sent), sent
    )


def test_half_a_sample_of_delay_keeps_its_power():
    channel = oqam.FadingChannel(oqam.DelayProfile([2500], [0], fading=False), 1e6, fractional=True)
    assert np.sum(abs(channel.taps) ** 2) == pytest.approx(1, abs=1e-3)
    response, frequencies = channel.response(200)[:, 0, 0], np.fft.fftfreq(200)
    np.testing.assert_allclose(abs(response), 1, atol=0.02)
    inside = abs(frequencies) < 0.41
    np.testing.assert_allclose(
        response[inside], np.exp(-5j * np.pi * frequencies[inside]), atol=0.01
    )


def test_a_seed_gives_the_same_output_for_any_chunks(random):
    sent = reference.gaussian(random, 9000)

    def run(seed, cuts):
        channel = oqam.FadingChannel(doppler=900, noise_variance=0.1, seed=seed)
        return np.concatenate([channel.apply(part) for part in np.split(sent, cuts)])

    np.testing.assert_allclose(run(4, []), run(4, [1, 8, 8, 4104]), atol=1e-6)
    assert reference.relative_error(run(5, []), run(4, [])) > 0.5


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"profile": "veh-c"}, "veh-c.*veh-a, veh-b"),
        ({"sample_rate": 0}, "sample_rate=0"),
        ({"sample_rate": 1e12}, "limit is 16384"),
        ({"doppler": -1}, "doppler=-1"),
        ({"noise_variance": float("nan")}, "noise_variance=nan"),
        ({"rx_antennas": 9}, "rx_antennas=9.*1 to 8"),
        ({"delay_spread_ns": 30}, "TDL"),
        ({"profile": "TDL-A30", "delay_spread_ns": 30}, "that scale: tdl-a, "),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        oqam.FadingChannel(**arguments)


def test_a_seed_keeps_the_noise_of_the_first_release():
    """The values are from release 1.0, which drew them with Boost and GNU Radio's generator."""
    noise = oqam.FadingChannel("awgn", noise_variance=2, seed=7).apply(np.zeros(2_000_000))
    np.testing.assert_allclose(
        noise[[0, 1_999_999]], [(0.6949639 - 0.3475287j), (-0.24522379 - 0.13265994j)], rtol=1e-6
    )


def test_the_response_over_time_is_what_a_tone_meets():
    channel, times = oqam.FadingChannel("veh-a", doppler=2000, fractional=True), [100, 1500, 3900]
    tone = np.exp(2j * np.pi * 5 / 64 * np.arange(4000))
    for _ in range(2):
        gains = (channel.apply(tone) / tone)[times]
        np.testing.assert_allclose(channel.response(64, times)[:, 5, 0, 0], gains, atol=3e-3)
    assert abs(gains[0] - gains[2]) > 0.1
    np.testing.assert_allclose(channel.response(64, 0), channel.response(64), atol=3e-3)


def test_tap_powers_are_the_profile():
    powers = 10 ** (np.array([0, -1, -9, -10, -15, -20]) / 10)
    expected = np.bincount([0, 2, 4, 6, 10, 14], powers / powers.sum())
    np.testing.assert_allclose(oqam.FadingChannel("veh-a").tap_powers, expected)
    fractional = oqam.FadingChannel("veh-a", fractional=True)
    assert fractional.tap_powers.shape == fractional.taps.shape[2:]
