import numpy as np
import pytest
from gnuradio import oqam
from scipy import signal

M = 256


def band(*interferers, noise=0.01, length=60_000):
    radio = oqam.EmulatedRadio(interferers=interferers, noise_variance=noise)
    return radio.apply(np.zeros(length))


def test_white_noise_reads_as_its_variance_and_leaves_all_free():
    spectrum = oqam.sense_spectrum(band())
    assert spectrum.power.mean() == pytest.approx(0.01, rel=0.02)
    assert spectrum.noise_floor == pytest.approx(0.01, rel=0.15)
    assert spectrum.ranges == "-104..-1,1..104"


def test_a_signal_and_its_guards_are_left_out():
    # It covers 39.5 to 56.5, at a density of 20 times the noise.
    other = oqam.Interferer("noise", 0.2 * 17 / M, frequency=48 / M, width=17 / M)
    spectrum = oqam.sense_spectrum(band(other), guard=2)
    assert spectrum.power[42:55].mean() == pytest.approx(0.21, rel=0.1)
    taken = set(range(1, 105)) - set(spectrum.active)
    assert set(range(38, 59)) <= taken <= set(range(37, 60))
    assert oqam.Waveform(M, active=spectrum.active) == oqam.Waveform(M, active=spectrum.ranges)


def test_a_rare_burst_takes_its_subcarriers_and_an_impulse_takes_none():
    burst = oqam.Interferer("tone", 0.002, frequency=-30 / M, every=300_000, length=9000)
    impulses = oqam.Interferer("noise", 100, every=20_000)
    spectrum = oqam.sense_spectrum(band(burst, length=300_000), guard=0)
    assert spectrum.power[-30] < 4 * spectrum.noise_floor
    assert spectrum.ranges == "-104..-31,-29..-1,1..104"
    assert len(oqam.sense_spectrum(band(impulses)).active) == 208


def test_a_full_band_needs_a_known_floor():
    assert not len(oqam.sense_spectrum(band(noise=1), noise_floor=0.01).active)


def test_the_proposal_carries_a_link_past_a_strong_station():
    station = oqam.Interferer("fm", 100, frequency=0.1, width=0.05)
    waveform = oqam.Waveform(M, active=oqam.sense_spectrum(band(station, noise=1e-4)).active)
    frame_format = oqam.FrameFormat(waveform, "low-papr")
    sent = oqam.Transmitter(frame_format, "16qam", "1").modulate(bytes(900))[0]
    radio = oqam.EmulatedRadio(interferers=[station], noise_variance=1e-4)
    (packet,) = oqam.Receiver(frame_format).process(radio.apply(np.pad(sent, 5000)))
    assert packet.payload == bytes(900)


@pytest.mark.parametrize(
    "samples, settings, reason",
    [
        (np.zeros(500), {}, "9088 samples"),
        (np.full(10_000, np.nan), {}, "NaN"),
        (np.zeros(10_000), {"guard": -1}, "guard"),
        (np.zeros(10_000), {"waveform": oqam.FrameFormat()}, "Waveform"),
    ],
)
def test_bad_input(samples, settings, reason):
    with pytest.raises(ValueError, match=reason):
        oqam.sense_spectrum(samples, **settings)


@pytest.mark.parametrize("taps, cutoff", [(63, 0.85), (31, 0.85), (63, 0.9)])
def test_a_radios_filter_is_not_taken_for_the_floor(taps, cutoff):
    heard = signal.lfilter(signal.firwin(taps, cutoff), 1, band())
    assert len(oqam.sense_spectrum(heard).active) == 208


RESPONSES = {
    "flat": np.ones_like,
    "cic of order 4": lambda f: np.sinc(f) ** 4,
    "cic of order 6": lambda f: np.sinc(f) ** 6,
    "a tilt of 12 dB": lambda f: 10 ** (0.6 * f),
}


def filtered(samples, response):
    return np.fft.ifft(np.fft.fft(samples) * response(np.fft.fftfreq(len(samples))))


@pytest.mark.parametrize("response", RESPONSES.values(), ids=RESPONSES)
@pytest.mark.parametrize("length", [10_000, 100_000])
def test_the_floor_follows_a_smooth_response(response, length):
    spectrum = oqam.sense_spectrum(filtered(band(length=length), response))
    assert len(spectrum.active) == 208
    assert 10 * np.log10(spectrum.noise_floor / 0.01) == pytest.approx(0, abs=1.5)


@pytest.mark.parametrize("response", RESPONSES.values(), ids=RESPONSES)
@pytest.mark.parametrize(
    "shape",
    [lambda f: abs(f) < 0.25, lambda f: abs(f) < 0.38, lambda f: np.exp(-((f / 0.15) ** 2))],
    ids=["half", "three quarters", "round"],
)
def test_a_wide_signal_is_not_taken_for_a_response(random, response, shape):
    other = filtered(random.standard_normal(120_000).view(complex), shape)
    free = oqam.sense_spectrum(filtered(band() + other / 2, response)).active
    over_noise = 0.5 * shape(np.arange(-104, 105) / M) ** 2 / 0.01
    assert not np.any(over_noise[free + 104] > 8) and {-104, 104} & set(free)


@pytest.mark.parametrize("response", RESPONSES.values(), ids=RESPONSES)
@pytest.mark.parametrize("width, every", [(0.83, 1000), (0.83, 20_000), (1, 4000)])
def test_a_band_that_is_full_for_most_of_the_time_is_busy(response, width, every):
    wifi = oqam.Interferer("noise", 0.3, width=width, every=every, length=every * 3 // 4)
    spectrum = oqam.sense_spectrum(filtered(band(wifi), response))
    assert not len(spectrum.active)
    assert 10 * np.log10(spectrum.noise_floor / 0.01) == pytest.approx(0, abs=3)


def test_noise_below_a_converters_last_bit_leaves_the_band_free(random):
    values = np.round(0.2 * random.standard_normal(200_000)) / 128
    assert len(oqam.sense_spectrum(values.view(complex)).active) == 208
