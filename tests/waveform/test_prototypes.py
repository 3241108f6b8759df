import numpy as np
import pytest
import reference
from gnuradio import oqam


def sir_db(waveform, random):
    data = reference.signs(random, (80, waveform.subcarriers))
    return -reference.nmse_db(
        waveform.analyze(waveform.synthesize(data)).real[16:-16], data[16:-16]
    )


@pytest.mark.parametrize(
    "prototype, overlap, expected, tolerance",
    [
        ("phydyas", 3, (0.25000, 0.55304, 0.21716, 0.000389), 1e-5),
        ("phydyas", 4, (0.23928, 0.56445, 0.20580, 0.000005), 1e-5),
        ("hermite", 4, (0.4357, 0.4357, 0.2393, -0.0369), 1e-4),
    ],
)
def test_weights_match_the_reference_values(prototype, overlap, expected, tolerance):
    weights = oqam.Waveform(512, overlap, prototype).interference_weights()
    assert weights == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("length", [47, 48, 49])
def test_weights_are_inner_products_of_pulses(length):
    waveform = oqam.Waveform(16, prototype=np.hanning(length))
    pulses = reference.pulses(waveform.taps, 16, 3)
    leak = (pulses @ pulses[1, 4].conj()).imag
    assert waveform.interference_weights() == pytest.approx(
        (leak[1, 5], leak[2, 4], leak[2, 5], leak[0, 6])
    )


@pytest.mark.parametrize("overlap, expected", [(3, 43.5), (4, 65.2)])
def test_back_to_back_sir(overlap, expected, random):
    assert sir_db(oqam.Waveform(512, overlap), random) == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize(
    "prototype, overlap, least",
    [("phydyas", 2, 25), ("hermite", 4, 60), ("iota", 6, 60), ("egf", 4, 60), ("rrc", 8, 50)],
)
def test_prototypes_are_symmetric_and_orthogonal(prototype, overlap, least, random):
    waveform = oqam.Waveform(60, overlap, prototype)
    assert len(waveform.taps) == 60 * overlap and waveform.taps @ waveform.taps == pytest.approx(1)
    np.testing.assert_allclose(waveform.taps, waveform.taps[::-1], atol=1e-12)
    assert sir_db(waveform, random) > least


def test_iota_is_isotropic():
    weights = oqam.Waveform(128, 8, "IOTA").interference_weights()
    assert weights.beta == pytest.approx(weights.gamma, abs=1e-6)


def test_root_raised_cosine_matches_the_textbook_formula():
    t, a = (np.arange(128) - 63.5) / 16, 0.35
    expected = (np.sin(np.pi * t * (1 - a)) + 4 * a * t * np.cos(np.pi * t * (1 + a))) / (
        np.pi * t * (1 - (4 * a * t) ** 2)
    )
    taps = oqam.Waveform(16, 8, "rrc", shape=a).taps
    np.testing.assert_allclose(taps, expected / np.linalg.norm(expected), atol=1e-12)


@pytest.mark.parametrize(
    "active, expected",
    [
        (None, range(8)),
        (4, [1, 2, 6, 7]),
        (7, range(1, 8)),
        ([-1, 3, 0], [0, 3, 7]),
        (range(-4, -2), [4, 5]),
    ],
)
def test_active_sets(active, expected):
    assert oqam.Waveform(8, active=active).active.tolist() == list(expected)


def test_a_waveform_cannot_be_changed():
    waveform = oqam.Waveform(8)
    with pytest.raises(AttributeError):
        waveform.subcarriers = 16
    with pytest.raises(ValueError, match="read-only"):
        waveform.taps[0] = 1


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"subcarriers": 63}, "subcarriers=63.*even"),
        ({"subcarriers": 2}, "subcarriers=2.*4 to 16384"),
        ({"subcarriers": 10**12}, "4 to 16384"),
        ({"subcarriers": "64"}, "subcarriers='64'"),
        ({"overlap": 9}, "overlap=9.*2 to 8"),
        ({"overlap": 10**9, "prototype": "rrc"}, "overlap=1000000000.*32"),
        ({"prototype": "phidias"}, "phidias.*phydyas, hermite"),
        ({"prototype": np.arange(1024)}, "symmetric"),
        ({"prototype": np.hanning(1025)[:-1]}, "drop the first tap"),
        ({"prototype": np.full(1024, np.nan)}, "finite"),
        ({"prototype": np.zeros(1024)}, "not all zero"),
        ({"prototype": np.ones(1024) * 1j}, "real"),
        ({"prototype": np.ones(10)}, "256 to 16385 taps"),
        ({"active": 512}, "active=512"),
        ({"active": [1, -511]}, "active=.*-256"),
        ({"active": [3, 3]}, "once"),
        ({"active": []}, "active="),
        ({"shape": 1}, "no such option"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        oqam.Waveform(**arguments)


def test_wrong_shapes_are_named():
    with pytest.raises(ValueError, match=r"\(8, 3\).*8 subcarriers"):
        oqam.Waveform(8).synthesize(np.ones((8, 3)))
    with pytest.raises(ValueError, match="one symbol takes 24"):
        oqam.Waveform(8).analyze(np.ones(23))


@pytest.mark.parametrize("overlap", range(2, 9))
def test_phydyas_is_half_a_nyquist_filter_whose_ends_vanish(overlap):
    taps = oqam.Waveform(64, overlap).taps
    samples = abs(np.fft.fft(taps))[: overlap + 1] / taps.sum()
    np.testing.assert_allclose(samples**2 + samples[::-1] ** 2, 1, atol=1e-5)
    assert overlap == 2 or abs(taps[0]) < 1e-3 * taps.max()
