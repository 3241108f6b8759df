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
    filtered = signal.lfilter(signal.firwin(taps, cutoff), 1, band())
    assert len(oqam.sense_spectrum(filtered).active) == 208
