"""Scattered pilots, spreading and Alamouti's code, as sent and as received from the library."""

import itertools

import numpy as np
import pytest
import reference
from gnuradio import oqam
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

WAVEFORM = oqam.Waveform(32, 4, "hermite", active=26)
PLAIN_PREAMBLE = 3


def format_with(antennas=1, waveform=WAVEFORM, **precoding):
    return oqam.FrameFormat(waveform, "low-papr", antennas, **precoding)


def pilot_cells(frame_format, random, values=700):
    """The cells of the data whose value no data can change."""
    grids = [frame_format.frame_grid(random.normal(size=values))[0] for _ in range(2)]
    is_pilot = (grids[0] == grids[1]) & (grids[0] != 0)
    is_pilot[:PLAIN_PREAMBLE] = False
    return is_pilot


@pytest.mark.parametrize("pattern, second_row", [("diamond", 3), ("rectangular", 0)])
def test_pilots_lie_in_their_pattern(pattern, second_row, random):
    waveform = oqam.Waveform(32, 4, active="1..15")
    frame_format = format_with(1, waveform, pilots="coded", pilot_pattern=pattern, pilot_period=9)
    rows, subcarriers = np.nonzero(pilot_cells(frame_format, random, 330))
    first, second = subcarriers[rows == rows[0]], subcarriers[rows == rows[0] + 9]
    assert np.unique(rows)[:3].tolist() == [5, 14, 23]
    assert set(np.diff(first)) == {6} and second[0] - first[0] == second_row


@pytest.mark.parametrize("prototype", ["hermite", "phydyas"])
@pytest.mark.parametrize("size, active", [(32, 26), (30, None)])
@pytest.mark.parametrize(
    "precoding, most_db",
    [({"pilots": "auxiliary", "auxiliaries": count}, -60) for count in (1, 2, 3, 4)]
    + [({"pilots": "coded"}, -28)],
)
def test_data_does_not_reach_the_pilots(prototype, size, active, precoding, most_db, random):
    waveform = oqam.Waveform(size, 4, prototype, active)
    frame_format = format_with(1, waveform, **precoding)
    heard = [
        reference.analyze(waveform.taps, size, frame_format.modulate(random.normal(size=700))[0])
        for _ in range(2)
    ]
    change = (heard[0] - heard[1])[pilot_cells(frame_format, random)]
    assert reference.db(np.mean(np.abs(change) ** 2) / 2) < most_db


@pytest.mark.parametrize(
    "precoding",
    [{"pilots": "coded"}, {"pilots": "auxiliary", "auxiliaries": 4}, {"spreading": "pruned-dft"}],
)
def test_the_power_is_that_of_plain_data(precoding, random):
    waveform = oqam.Waveform(256, 4, "hermite", active=208)
    samples = format_with(1, waveform, **precoding).modulate(reference.signs(random, 100_000))
    assert np.mean(np.abs(samples[0, 2000:-2000]) ** 2) == pytest.approx(2 * 208 / 256, rel=0.015)


def test_the_pilots_of_nissels_setting_have_his_power(random):
    waveform = oqam.Waveform(196, 8, "hermite", active="1..24")
    frame_format = format_with(1, waveform, pilots="auxiliary", auxiliaries=4)
    is_pilot = pilot_cells(frame_format, random, 1280)
    pilots = frame_format.frame_grid(np.ones(1280))[0][is_pilot]
    assert is_pilot.shape == (PLAIN_PREAMBLE + 60, 196) and len(pilots) == 32
    assert np.abs(pilots) ** 2 == pytest.approx(4.685, abs=0.02)


PRECODINGS = st.one_of(
    st.fixed_dictionaries(
        {
            "pilots": st.sampled_from(["auxiliary", "coded"]),
            "pilot_pattern": st.sampled_from(["diamond", "rectangular"]),
            "pilot_spacing": st.integers(3, 9),
            "pilot_period": st.integers(3, 12),
            "auxiliaries": st.integers(1, 4),
        }
    ),
    st.fixed_dictionaries(
        {
            "spreading": st.just("pruned-dft"),
            "antennas": st.integers(1, 3),
            "midamble_period": st.sampled_from([None, 7]),
        }
    ),
    st.fixed_dictionaries(
        {
            "spreading": st.just("hadamard"),
            "antennas": st.just(2),
            "mimo": st.sampled_from(["alamouti", "multiplexing"]),
            "block_symbols": st.sampled_from([4, 8, 32]),
        }
    ),
    st.just({"antennas": 2, "mimo": "alamouti", "midamble_period": 16}),
)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    PRECODINGS,
    st.sampled_from([(64, None), (64, 50), (62, 45), (64, "-30..-11,4..20")]),
    st.sampled_from(["hermite", "phydyas"]),
    st.integers(1, 2500),
)
@example({"pilots": "coded", "pilot_spacing": 3, "pilot_period": 3}, (64, None), "hermite", 3)
def test_any_frame_comes_back(precoding, band, prototype, values):
    random = np.random.default_rng(values)
    waveform = oqam.Waveform(band[0], 4, prototype, band[1])
    try:
        frame_format = format_with(waveform=waveform, **precoding)
    except ValueError as error:
        assume("iden" not in str(error))  # The advice to widen a dense pattern.
        raise
    data = reference.signs(random, (frame_format.streams, values))
    mixing = np.fft.fft(np.eye(frame_format.tx_antennas))[: frame_format.streams] * 1j
    result = oqam.demodulate(frame_format, mixing @ frame_format.modulate(data))
    # The errors of a few values scatter widely around their mean.
    assert reference.nmse_db(result.data[:, :values], data) < (-21 if values > 50 else -13)
    assert np.isfinite(result.variance).all() and result.variance.shape == result.data.shape


@pytest.mark.parametrize(
    "precoding, estimator, equalizer",
    [
        ({"pilots": "coded"}, "mmse-2d", "mmse"),
        ({"pilots": "auxiliary"}, "mmse-2d", "multi-tap"),
        ({"spreading": "pruned-dft"}, "exact", "mmse"),
        ({"spreading": "hadamard"}, "exact", "frequency-spreading"),
        ({"antennas": 2, "mimo": "alamouti"}, "exact", "mmse"),
    ],
)
def test_the_variance_is_that_of_the_error(precoding, estimator, equalizer, random):
    frame_format = format_with(waveform=oqam.Waveform(128, 4, active=100), **precoding)
    data = reference.signs(random, (1, 6000))
    sent = frame_format.modulate(data)
    heard = np.convolve(sent.sum(axis=0), [1, 0, 0.6j])[:-2]
    heard += reference.gaussian(random, heard.shape, 0.1)
    result = oqam.demodulate(frame_format, heard, estimator, equalizer, noise_variance=0.1)
    scaled = (result.data[:, :6000] - data) ** 2 / result.variance[:, :6000]
    assert scaled.mean() == pytest.approx(1, abs=0.15)


def test_ml_finds_what_trying_every_pair_finds(random):
    frame_format = format_with(2, spreading="hadamard", guard_symbols=4, block_symbols=4)
    levels = np.array([-3, -1, 1, 3]) / np.sqrt(5)
    channel, data = np.array([[1, 0.7j], [0.5, -0.2 + 0.6j]]), random.choice(levels, (2, 208))
    heard = channel @ frame_format.modulate(data)
    heard += reference.gaussian(random, heard.shape, 0.05)

    class Told:
        def estimate(self, samples, noise_variance=None):
            return oqam.ChannelEstimate(np.tile(channel, (32, 1, 1)), 0, 0.05)

    linear = oqam.demodulate(frame_format, heard, Told(), "zf").data
    received = channel @ (linear[:, ::2] + 1j * linear[:, 1::2])
    points = [complex(*pair) for pair in itertools.product(levels, levels)]
    pairs = np.array(list(itertools.product(points, points))).T
    distances = (np.abs(received[:, :, None] - (channel @ pairs)[:, None]) ** 2).sum(axis=0)
    expected = np.ascontiguousarray(pairs[:, distances.argmin(axis=1)]).view(float)
    detector = oqam.make_equalizer("ml", frame_format, modulation="16qam")
    assert np.abs(expected - data).max() > 0.5
    assert np.allclose(oqam.demodulate(frame_format, heard, Told(), detector).data, expected)


@pytest.mark.parametrize("fill", [0, np.nan, 1e30, 1e-25])
@pytest.mark.parametrize(
    "precoding, options",
    [
        ({"pilots": "coded"}, {"iterations": 1, "modulation": "qpsk"}),
        ({"spreading": "pruned-dft"}, {}),
        ({"antennas": 2, "mimo": "alamouti"}, {}),
    ],
)
def test_samples_with_no_frame_in_them_give_numbers(precoding, options, fill):
    frame_format = format_with(**precoding)
    estimator = oqam.make_estimator(None, frame_format, **options)
    result = oqam.demodulate(frame_format, np.full(900, fill, np.complex64), estimator)
    assert np.isfinite(result.data).all() and not np.isnan(result.variance).any()


@pytest.mark.parametrize(
    "precoding, cause",
    [
        ({"pilots": "coded", "antennas": 2}, "1 transmit antenna"),
        ({"pilots": "coded", "spreading": "pruned-dft"}, "leaves none for a pilot"),
        ({"pilots": "coded", "midamble_period": 8}, "take its place"),
        (
            {
                "waveform": oqam.Waveform(32, 4),
                "pilots": "coded",
                "pilot_period": 3,
                "pilot_spacing": 3,
            },
            "share their neighbours",
        ),
        ({"pilots": "auxiliary", "auxiliaries": 4, "pilot_spacing": 3}, "widen the spacing"),
        ({"pilots": "coded", "pilot_spacing": 40}, "more than the 26 active"),
        ({"mimo": "alamouti"}, "2 transmit antennas"),
        ({"mimo": "alamouti", "antennas": 2, "spreading": "pruned-dft"}, "needs spreading=had"),
        ({"mimo": "alamouti", "antennas": 2, "midamble_period": 20}, "such as 33"),
        ({"spreading": "hadamard", "block_symbols": 12}, "power of two"),
        ({"spreading": "dft"}, "one of none, pruned-dft, hadamard"),
    ],
)
def test_a_format_that_cannot_work_is_refused(precoding, cause):
    with pytest.raises(ValueError, match=cause):
        format_with(**precoding)


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: oqam.make_estimator("mmse-2d", format_with()), "has none"),
        (
            lambda: oqam.make_estimator("exact", format_with(pilots="coded"), feedback="qpsk"),
            "cell by",
        ),
        (lambda: oqam.make_equalizer("ml", format_with(2)), "needs spreading=hadamard"),
        (lambda: oqam.make_equalizer("ml", format_with(spreading="hadamard")), "2 transmit"),
        (lambda: oqam.Transmitter(format_with(pilots="coded")), "packet link"),
        (lambda: oqam.FrameFormat(WAVEFORM, "data-2", spreading="hadamard"), "carries data"),
        (lambda: format_with(pilots="coded").modulate(np.zeros(10**7)), "limit"),
        (lambda: oqam.demodulate(format_with(pilots="coded"), np.ones(180)), "too short"),
        (
            lambda: oqam.demodulate(
                format_with(2, spreading="hadamard"), np.ones((2, 900)), None, "ml"
            ),
            "modulation",
        ),
    ],
)
def test_a_method_that_cannot_work_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_a_users_preamble_keeps_an_option_of_the_same_name():
    def comb(waveform, antennas, *, pilot_spacing=1):
        return [np.arange(waveform.subcarriers) % pilot_spacing == 0] * np.ones((1, 1))

    frame_format = oqam.FrameFormat(oqam.Waveform(32), comb, pilot_spacing=2)
    assert np.count_nonzero(frame_format.preamble_grid) == 16
    method = oqam.sim.Method(comb, "exact", options={"pilot_spacing": 2})
    assert oqam.sim.nmse([method], [10], trials=2, workers=1).rows


@pytest.mark.parametrize("pilots", ["coded", "auxiliary"])
@pytest.mark.parametrize("silence", [1, 2, 3, 9, 150])
def test_silence_may_follow_a_frame_with_pilots(pilots, silence, random):
    frame_format = format_with(1, oqam.Waveform(64, 4, active=52), pilots=pilots)
    for values in range(500, 950, 50):
        data = random.choice([-1.0, 1.0], (1, values))
        sent = np.pad(frame_format.modulate(data), ((0, 0), (0, 32 * silence)))
        heard = oqam.EmulatedRadio(noise_variance=0.01).apply(sent)
        assert np.abs(oqam.demodulate(frame_format, heard).data[:, :values] - data).max() < 0.5


def test_methods_that_would_give_wrong_data_are_refused():
    with pytest.raises(ValueError, match="use the estimator exact"):
        oqam.make_estimator("pop", oqam.FrameFormat(WAVEFORM, "pop", spreading="hadamard"))
    frame_format = format_with(pilots="coded")
    iterating = oqam.make_estimator("mmse-2d", frame_format, iterations=1, modulation="qpsk")
    with pytest.raises(ValueError, match="use mmse, zf or doppler"):
        oqam.demodulate(frame_format, frame_format.modulate(np.ones(99)), iterating, "multi-tap")
