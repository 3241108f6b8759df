"""Between the baseband and a real signal."""

import numpy as np
import pytest
from gnuradio.oqam._samples.sample_types import sample_type
from gnuradio.oqam._samples.sound.passband import Downconverter, Passband, Upconverter

CASES = [
    (2000, 10_000, 48_000),
    (0, 11_025, 22_050),
    (300, 3401.5, 44_117),
    (18_000, 18_200, 96_000),
    (1e5, 4e5, 1e6),
]


def up(converter, samples):
    return np.concatenate([samples[:, :0], *converter.process(samples)], axis=1)


def tone_and_rest(samples, frequency):
    """Of the second half: a tone's amplitude, and the RMS of all else."""
    half = samples[0, samples.shape[1] // 2 :]
    turned = half * np.exp(-2j * np.pi * frequency * np.arange(len(half)))
    return abs(turned.mean()), turned.std()


@pytest.mark.parametrize("low, high, rate", CASES)
@pytest.mark.parametrize("place", [-0.48, 0.13, 0.48])
def test_a_tone_goes_to_its_frequency_and_comes_back(low, high, rate, place):
    band, frequency = Passband(low, high), place / 1.2
    tone = np.exp(2j * np.pi * frequency * np.arange(1400))[None]
    raised = up(Upconverter(band, rate, 1), tone)
    hertz = (low + high) / 2 + place * (high - low)
    assert tone_and_rest(raised, hertz / rate) == pytest.approx((2 / 3, 0), abs=2e-3)
    back = Downconverter(band, rate, 1).process(raised.real.astype(np.complex64))
    assert tone_and_rest(back, frequency) == pytest.approx((1, 0), abs=3e-3)


@pytest.mark.parametrize("low, high, rate", CASES)
def test_even_white_noise_stays_in_the_band(low, high, rate, random):
    converter = Upconverter(Passband(low, high), rate, 1)
    noise = np.pad(random.standard_normal((1, 2000)).view(complex), ((0, 0), (0, converter.length)))
    sound = up(converter, noise)[0].real
    powers, hertz = abs(np.fft.rfft(sound)) ** 2, np.fft.rfftfreq(len(sound), 1 / rate)
    assert powers[(hertz < low - 200) | (hertz > high + 200)].sum() < 1e-5 * powers.sum()


@pytest.mark.parametrize("low, high, rate", CASES[:3])
def test_it_does_not_matter_how_a_stream_is_cut(low, high, rate, random):
    band, samples = Passband(low, high), random.standard_normal((2, 2000)).view(complex)
    parts = np.split(samples, [0, 1, 2, 2, 5, 700, 701], axis=1)
    for kind, process in (Upconverter, up), (Downconverter, Downconverter.process):
        converter = kind(band, rate, 2)
        joined = np.concatenate([process(converter, part) for part in parts], axis=1)
        np.testing.assert_allclose(joined, process(kind(band, rate, 2), samples), atol=1e-5)


@pytest.mark.parametrize(
    "names, stored",
    [
        ("ri16 ri16_le s16 S16_LE", b"\0\x40\0\xc0"),
        ("ri16_be S16_BE", b"\x40\0\xc0\0"),
        ("ri24 s24 S24_3LE", b"\0\0\x40\0\0\xc0"),
        ("rf32 f32 FLOAT_LE", b"\0\0\0\x3f\0\0\0\xbf"),
        ("ri8 s8", b"\x40\xc0"),
    ],
)
def test_real_sample_types(names, stored):
    for kind in map(sample_type, names.split()):
        assert kind.size == len(stored) / 2 and kind.decode(stored, 1).tolist() == [[0.5, -0.5]]
        assert kind.encode(np.array([[0.5 + 1j, -0.5]])) == stored
