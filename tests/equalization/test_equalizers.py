import numpy as np
import pytest
import reference
from gnuradio import oqam
from gnuradio.oqam._equalization.equalizers import EQUALIZERS

LINEAR = [name for name in EQUALIZERS if name != "ml"]

WAVEFORM = oqam.Waveform(64, 4)


@pytest.mark.parametrize("tx, rx", [(1, 1), (1, 3), (2, 2), (3, 4), (4, 4)])
@pytest.mark.parametrize("name, options", [("zf", {}), ("mmse", {}), ("mmse", {"unbiased": False})])
def test_one_tap_is_the_textbook_matrix(name, options, tx, rx, random):
    channel, variance = reference.gaussian(random, (64, rx, tx)), 0.4
    samples = reference.gaussian(random, (rx, 320))
    received = np.array([reference.analyze(WAVEFORM.taps, 64, row) for row in samples])
    adjoint = channel.conj().transpose(0, 2, 1)
    weights = (
        np.linalg.inv(adjoint @ channel + (name == "mmse") * variance / 2 * np.eye(tx)) @ adjoint
    )
    if not options:
        weights /= np.einsum("mtr,mrt->mt", weights, channel)[..., None]
    equalizer = oqam.make_equalizer(name, oqam.FrameFormat(WAVEFORM, "low-papr", tx), **options)
    grid = equalizer.equalize(samples, oqam.ChannelEstimate(channel, 0, variance)).grid
    assert reference.relative_error(grid, np.einsum("mtr,rnm->tnm", weights, received)) < 1e-4


@pytest.mark.parametrize("name", LINEAR)
@pytest.mark.parametrize("tx, rx", [(1, 1), (1, 2), (2, 2), (4, 4)])
def test_outputs_are_unbiased_with_the_stated_variance(name, tx, rx, random):
    taps, variance = reference.gaussian(random, (rx, tx, 2)) * [1, 0.2], 0.05
    data = reference.signs(random, (tx, 500, 64))
    received = reference.convolve(taps, WAVEFORM.synthesize(data))
    received += reference.gaussian(random, received.shape, variance)
    equalizer = oqam.make_equalizer(name, oqam.FrameFormat(WAVEFORM, "iam-r", tx))
    result = equalizer.equalize(
        received, oqam.ChannelEstimate(reference.response(taps, 64), 0, variance)
    )
    assert np.mean(result.grid.real * data) == pytest.approx(1, abs=0.02)
    assert np.mean((result.grid.real - data) ** 2 / result.variance) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("name", LINEAR)
@pytest.mark.parametrize("antennas", [1, 2])
def test_a_dead_channel_gives_zero_with_infinite_variance(name, antennas, random):
    equalizer = oqam.make_equalizer(name, oqam.FrameFormat(WAVEFORM, "iam-r", antennas))
    estimate = oqam.ChannelEstimate(np.zeros((64, antennas, antennas)), 0, 0.1)
    result = equalizer.equalize(reference.gaussian(random, (antennas, 400)), estimate)
    assert not result.grid.any() and np.isinf(result.variance).all()


@pytest.mark.parametrize("equalizer", ["mmse", "multi-tap"])
@pytest.mark.parametrize("options", [{}, {"leading_guard": False}, {"tail": 8}])
def test_midambles_follow_a_moving_channel(equalizer, options, random):
    data = reference.signs(random, 64 * 90)

    def error_db(period):
        frame_format = oqam.FrameFormat(
            WAVEFORM, "iam-c", preamble_gain=2, midamble_period=period, **options
        )
        sent = frame_format.modulate(data)
        received = sent * np.exp(6e-4j * np.arange(sent.shape[1]))
        estimator = oqam.make_estimator("exact", frame_format, channel_length=2, margin=0)
        result = oqam.demodulate(frame_format, received, estimator, equalizer, 1e-2)
        assert len(result.estimates) == (14 if period else 1)
        return reference.nmse_db(result.data[0], data)

    assert error_db(7) < -28 and error_db(None) > -3


def test_more_streams_than_antennas_are_refused():
    with pytest.raises(ValueError, match="rx_antennas=1: 2 streams"):
        oqam.demodulate(oqam.FrameFormat(WAVEFORM, "iam-c", 2), np.ones(999))
