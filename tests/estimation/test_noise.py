"""Noise is a value for each subcarrier and antenna."""

import numpy as np
import pytest
import reference
from flowgraphs import run_to_end, source_of
from gnuradio import blocks, gr, oqam

FORMAT = oqam.FrameFormat(oqam.Waveform(64, 4), "iam-r")
# The second antenna is 20 dB noisier in the upper half of the band.
NOISE = np.c_[np.full(64, 0.01), np.repeat([0.01, 1.0], 32)]


@pytest.mark.parametrize("name", ["zf", "mmse", "multi-tap", "frequency-spreading"])
def test_antennas_are_combined_by_their_noise(name, random):
    estimate = oqam.ChannelEstimate(np.ones((64, 2, 1)), 0, NOISE.mean(), NOISE)
    # Only the noisy antenna hears anything, so the output shows its weight.
    samples = np.r_[np.zeros((1, 4000)), reference.gaussian(random, (1, 4000))]
    result = oqam.make_equalizer(name, FORMAT).equalize(samples, estimate)
    heard = FORMAT.waveform.analyze(samples[1])
    for subcarrier, weight, variance in ((16, 1 / 2, 1 / 400), (48, 1 / 101, 1 / 202)):
        middle = np.s_[20:-20, subcarrier]
        gain = np.vdot(heard[middle], result.grid[0][middle]) / np.vdot(
            heard[middle], heard[middle]
        )
        assert gain == pytest.approx(weight, rel=0.03)
        assert result.variance[0, 0, subcarrier] == pytest.approx(variance, rel=0.03)


def test_the_stages_weigh_as_the_library_does(random):
    sent = FORMAT.modulate(reference.signs(random, 640))
    heard = (np.r_[sent, sent] + reference.gaussian(random, (2, sent.size), 0.1)).astype("c8")
    expected = oqam.demodulate(FORMAT, heard, "iam", noise_variance=NOISE)
    assert expected.estimates[0].noise_variance == pytest.approx(NOISE.mean())
    assert not np.allclose(expected.data, oqam.demodulate(FORMAT, heard, "iam").data, atol=0.01)

    graph, sink = gr.top_block(), blocks.vector_sink_f(64)
    estimator = oqam.blocks.ChannelEstimator(FORMAT, "iam", 2, noise_variance=NOISE)
    analysis, equalizer = (
        oqam.blocks.AnalysisBank(FORMAT, 2),
        oqam.blocks.Equalizer(FORMAT, "mmse", 2),
    )
    for port, row in enumerate(heard):
        graph.connect(source_of([row]), (estimator, port), (analysis, port), (equalizer, port))
    graph.connect(equalizer, sink)
    run_to_end(graph)
    np.testing.assert_allclose(sink.data(), expected.data[0], atol=1e-4)


@pytest.mark.parametrize(
    "noise", [np.ones(63), np.ones((64, 3)), -np.ones(64), np.full(64, np.nan)]
)
def test_noise_of_the_wrong_shape_or_sign_is_refused(noise):
    with pytest.raises(ValueError, match="noise_variance has shape"):
        oqam.demodulate(FORMAT, np.ones((2, 999)), noise_variance=noise)


def test_the_noise_that_a_users_estimator_returns_counts():
    class Wary:
        def estimate(self, samples, noise_variance=None):
            return oqam.ChannelEstimate(np.ones((64, 2, 1)), 0, NOISE.mean(), NOISE)

    result = oqam.demodulate(FORMAT, np.ones((2, 999)), Wary(), noise_variance=0.01)
    np.testing.assert_array_equal(result.estimates[0].noise, NOISE)
