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


def in_pieces(samples, size, **faults):
    radio = oqam.EmulatedRadio(antennas=len(samples), **faults)
    pieces = np.split(samples, [0, *range(0, samples.shape[1], size)], axis=1)
    return np.hstack([radio.apply(piece) for piece in pieces])


@pytest.mark.parametrize("size", [7, 100, 6000])
def test_samples_are_lost_and_repeated_at_their_places(size):
    sent = np.arange(6000) * np.array([[1], [1j]])
    slips = [(300, -16), (95, 10), (100, 8), (302, -5), (5000, -4096), (5998, 9), (7000, -3)]
    order = np.r_[:95, 108:300, 284:302, 297:5000, 904:5998]
    assert np.array_equal(in_pieces(sent, size, slips=slips), sent[:, order])


def test_slips_do_not_move_overruns():
    radio = oqam.EmulatedRadio(slips=[(1, 1), (7, -2)], drop_every=4, drop_length=1)
    assert radio.apply(np.arange(11)).tolist() == [0, 2, 3, 5, 6, 5, 6, 7, 8, 10]


@pytest.mark.parametrize("size", [7, 100, 3000])
def test_the_carrier_drifts_and_it_and_the_gain_step(size):
    faults = {"cfo_steps": [(900, -3e-3), (100, 1e-3)], "gain_steps": [(200, 20), (703, -40)]}
    heard = in_pieces(np.ones((2, 3000)), size, cfo=0.01, cfo_drift=1e-6, **faults)
    n = np.arange(3000)
    turns = (0.01 + 1e-6 * n / 2) * (n + 1) + 1e-3 * (n - 99).clip(0) - 3e-3 * (n - 899).clip(0)
    gain = np.repeat([1, 10, 0.1], [200, 503, 2297])
    assert np.allclose(heard, gain * np.exp(2j * np.pi * turns), rtol=1e-5)


@pytest.mark.parametrize("every, places", [(None, np.r_[250:310]), (200, np.r_[250:310, 450:500])])
def test_a_burst_starts_at_its_place(every, places):
    burst = [oqam.Interferer("noise", 1e4, start=250, length=60, every=every)]
    steady = in_pieces(np.zeros((1, 500)), 500, interferers=[oqam.Interferer("noise", 1e4)])
    heard = in_pieces(np.zeros((1, 500)), 7, interferers=burst)
    assert np.array_equal(heard, steady * np.isin(np.arange(500), places))


@pytest.mark.parametrize(
    "name, value, cause",
    [
        ("slips", (100, 2), "pairs"),
        ("slips", [(100, 2.5)], "whole number"),
        ("slips", [(9000, -4097)], "-4096"),
        ("slips", [(3, -4)], "late enough"),
        ("cfo_steps", [(-1, 0.1)], "place"),
        ("cfo_steps", [(1, np.nan)], "change"),
        ("gain_steps", [(1, 150), (2, 150)], "200"),
        ("cfo_drift", 200, "0.001"),
    ],
)
def test_bad_faults_are_refused(name, value, cause):
    with pytest.raises(ValueError, match=f"{name}.*{cause}"):
        oqam.EmulatedRadio(**{name: value})
