import numpy as np
import pytest
from gnuradio import oqam


@pytest.mark.parametrize("ppm", [-40, 40, 3000])
def test_clock_and_carrier_offsets_in_any_pieces(ppm, random):
    radio = oqam.EmulatedRadio(clock_ppm=ppm, cfo=0.01)
    *parts, last = np.split(np.exp(2j * np.pi * 0.4 * np.arange(60_000)), [0, 5, 30, 31, 20_000])
    received = np.concatenate([*map(radio.apply, parts), radio.apply(last, last=True)])
    assert len(received) == pytest.approx(60_000 * (1 + ppm * 1e-6), abs=2)
    time = np.arange(len(received))
    expected = np.exp(2j * np.pi * (0.4 * time / (1 + ppm * 1e-6) + 0.01 * (time + 1)))
    assert abs(received - expected)[30:-30].max() < 1e-3


def test_iq_imbalance_gives_the_textbook_image():
    spectrum = np.fft.fft(
        oqam.EmulatedRadio(iq_gain_db=1, iq_phase_degrees=3).apply(1j ** np.arange(64))
    )
    g, cosine = 10 ** (1 / 20), np.cos(np.radians(3))
    assert abs(spectrum[-16] / spectrum[16]) ** 2 == pytest.approx(
        (1 + g**2 - 2 * g * cosine) / (1 + g**2 + 2 * g * cosine), rel=1e-3
    )


def test_phase_noise_is_a_random_walk():
    received = oqam.EmulatedRadio(phase_noise=0.01).apply(np.ones(200_000))
    assert np.var(np.angle(received[25:] / received[:-25])) == pytest.approx(25e-4, rel=0.05)


def test_the_converter_and_overruns():
    radio = oqam.EmulatedRadio(gain_db=20, dc=0.25j, adc_bits=3, drop_every=2, drop_length=1)
    assert radio.apply([0.026, 5, 0, -5]).tolist() == [0.25 + 0.25j, 0.75 + 0.25j, -1 + 0.25j]
