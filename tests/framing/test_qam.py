import numpy as np
import pytest
import reference
from gnuradio import oqam
from scipy.special import logsumexp

NAMES = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}


@pytest.mark.parametrize("name", NAMES)
def test_points_are_gray_coded_and_llrs_follow_their_definition(name, random):
    qam, width = oqam.Qam(name), NAMES[name]
    labels = np.arange(2**width)[:, None] >> np.arange(width) & 1
    points = qam.symbols(labels)[:, 0]
    distances = abs(points - points[:, None]) + 9 * np.eye(len(points))
    first, second = np.nonzero(distances < 1.01 * distances.min())
    assert np.mean(abs(points) ** 2) == pytest.approx(1) and qam.bits_per_symbol == width
    assert ((labels[first] != labels[second]).sum(axis=1) == 1).all()

    received, variance = reference.gaussian(random, (50, 1)), random.uniform(0.05, 1, (50, 1))
    likelihoods = -(abs(received - points) ** 2) / variance
    expected = [
        logsumexp(likelihoods[:, bit == 0], axis=1) - logsumexp(likelihoods[:, bit == 1], axis=1)
        for bit in labels.T
    ]
    np.testing.assert_allclose(qam.llrs(received, variance), np.transpose(expected), atol=1e-3)
    assert np.array_equal(qam.decide(received), labels[likelihoods.argmax(axis=1)])


def test_its_cells_go_through_a_frame(random):
    qam, frame_format = oqam.Qam("16qam"), oqam.FrameFormat()
    bits = random.integers(0, 2, (1, 4 * 208 * 3))
    heard = oqam.FadingChannel("awgn", noise_variance=0.01).apply(
        frame_format.modulate(qam.cells(bits))
    )
    result = oqam.demodulate(frame_format, heard, "exact")
    assert np.array_equal(qam.llrs(result.data, result.variance) < 0, bits)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda qam: qam.cells([0, 1, 2, 0]), "0 and 1"),
        (lambda qam: qam.symbols([0, 1, 1]), "whole symbols of 4"),
        (lambda qam: qam.decide([0.5]), "whole symbols"),
        (lambda qam: qam.llrs([np.nan * 1j], 1), "finite"),
        (lambda qam: qam.llrs([1j], -1), "0 or more"),
        (lambda qam: qam.llrs([1j, 1j], [1, 1, 1]), "shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(oqam.Qam("16qam"))
