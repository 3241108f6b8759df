from pathlib import Path

import numpy as np
import pytest

CLEAN = "--channel awgn --snr inf"


@pytest.fixture
def cli(run_here):
    Path("file").write_bytes(np.random.default_rng(0).bytes(9000))
    assert run_here("tx file sent.sigmf-meta")[0] == 0
    return run_here


def sent_and_heard(cli, flags):
    assert cli(f"channel sent.sigmf-meta heard.cf32 {CLEAN} {flags}")[0] == 0
    sent = np.fromfile("sent.sigmf-data", np.complex64)
    return sent, np.fromfile("heard.cf32", np.complex64)[: len(sent)]


def test_an_interferer_has_its_power_and_place(cli):
    sent, heard = sent_and_heard(cli, "--interferer noise,10,frequency=-0.2,width=0.1")
    spectrum, frequencies = np.abs(np.fft.fft(heard - sent)) ** 2, np.fft.fftfreq(len(sent))
    # The data's RMS is 0.25.
    assert np.mean(np.abs(heard - sent) ** 2) == pytest.approx(10 * 0.25**2, rel=0.05)
    assert spectrum[np.abs(frequencies + 0.2) < 0.051].sum() > 0.999 * spectrum.sum()


def test_impulses(cli):
    sent, heard = sent_and_heard(cli, "--impulses 20,every=1000,length=10")
    added = np.abs(heard - sent) ** 2
    assert np.mean(added > 1e-6) == pytest.approx(0.01, rel=0.05)
    assert added[added > 1e-6].mean() == pytest.approx(100 * 0.25**2, rel=0.15)


def test_saturation_follows_rapps_model(cli):
    sent, heard = sent_and_heard(cli, "--saturation 6")
    limit = 0.25 * 10 ** (6 / 20)
    np.testing.assert_allclose(heard, sent / (1 + np.abs(sent / limit) ** 4) ** 0.25, atol=1e-5)


def test_a_file_passes_a_station_in_its_notch(cli):
    assert cli("tx file notched.sigmf-meta --active -104..-1,1..39,64..104")[0] == 0
    station = "--interferer fm,40,frequency=0.2012 --interferer tone,0,frequency=-0.1"
    assert cli(f"channel notched.sigmf-meta heard.sigmf-meta --delay 3000 {station}")[0] == 0
    assert cli("rx heard.sigmf-meta out")[0] == 0
    assert Path("out").read_bytes() == Path("file").read_bytes()


@pytest.mark.parametrize(
    "flags, reason",
    [
        ("--interferer tone", "power in dB"),
        ("--interferer hum,3", "kind"),
        ("--interferer tone,3,pitch=1", "any of frequency"),
        ("--interferer tone,3,frequency=2", "frequency"),
        ("--impulses 20,every=10,length=20", "length"),
        ("--saturation nan", "--saturation"),
    ],
)
def test_bad_flags_are_named(cli, flags, reason):
    status, said = cli(f"channel sent.sigmf-meta heard.cf32 {flags}")
    assert status == 2 and reason in said and not Path("heard.cf32").exists()
