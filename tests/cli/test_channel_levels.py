"""gr_oqam channel on recordings that say nothing of their level, type or rate."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import gr_oqam
from gnuradio import oqam
from gnuradio.oqam._samples.recordings.file_names import rate_in_name
from scipy.io import savemat

CONTENT = np.random.default_rng(0).bytes(3000)
CLEAN = "--channel awgn --snr inf"


@pytest.fixture
def cli(run_here):
    Path("file").write_bytes(CONTENT)
    assert run_here("tx file sent.cf32")[0] == 0
    return run_here


def load(name):
    return np.fromfile(name, np.complex64)


def capture(random, active=208, size=1500, gap=256, lead=0, own_snr_db=np.inf, dc=0):
    """Samples at a tenth of the sender's amplitude, and their Es."""
    sender = oqam.Transmitter(oqam.FrameFormat(oqam.Waveform(256, 4, active=active), "low-papr"))
    bursts = [np.pad(sender.modulate(random.bytes(size))[0], (0, gap)) for _ in range(4)]
    samples, energy = np.pad(np.concatenate(bursts), (lead, 0)) / 10, sender.symbol_energy / 100
    noise = random.standard_normal(2 * len(samples)).view(complex)
    samples = samples + dc + noise * np.sqrt(energy / 2 / 10 ** (own_snr_db / 10))
    return samples.astype(np.complex64), energy


@pytest.mark.parametrize(
    "recorded",
    [
        {},
        {"gap": 0},
        {"active": 24},
        {"active": None},
        {"active": "-90..-80,30..40"},
        {"lead": 400_000},
        {"lead": 400_000, "own_snr_db": 35},
        {"size": 20, "gap": 9000},
        {"size": 300, "gap": 100_000, "own_snr_db": 13, "dc": 0.02},
        {"active": 24, "lead": 300_000, "own_snr_db": 20},
    ],
    ids=str,
)
def test_the_noise_gives_the_es_n0_asked_for(cli, random, recorded):
    samples, energy = capture(random, **recorded)
    samples.tofile("capture")
    status, said = cli("channel capture heard.cf32 --channel awgn --snr 10")
    assert status == 0, said
    added = np.var(load("heard.cf32") - samples)
    own = energy / 10 ** (recorded.get("own_snr_db", np.inf) / 10)
    assert 10 * np.log10(energy / (added + own)) == pytest.approx(10, abs=0.5)
    # The sender's data has an RMS of 0.25.
    assert float(re.search(r"(\S+) dBFS", said)[1]) == pytest.approx(-32.04, abs=0.5)


def test_a_plain_carrier_is_a_signal(cli):
    np.full(5000, 0.1, np.complex64).tofile("carrier")
    assert "-20.0 dBFS" in cli("channel carrier heard.cf32")[1]


def test_a_pipe_waits_for_the_signal_and_so_does_an_interferers_level(random):
    samples, _ = capture(random, lead=400_000, own_snr_db=35)
    flags = f"channel - - {CLEAN} --interferer tone,10".split()
    heard = np.frombuffer(gr_oqam(*flags, input=samples.tobytes()).stdout, np.complex64)
    assert np.mean(np.abs(heard - samples) ** 2) == pytest.approx(10 * 0.025**2, rel=0.1)


def test_a_recording_that_is_noisier_than_asked_is_said_to_be(cli, random):
    capture(random, gap=9000, own_snr_db=12)[0].tofile("capture")
    said = cli("channel capture heard.cf32 --channel awgn --snr 25")[1]
    assert float(re.search(r"only (\S+) dB", said)[1]) == pytest.approx(12, abs=0.7)
    np.testing.assert_allclose(load("heard.cf32"), load("capture"), atol=1e-6)


@pytest.mark.parametrize("gain, flags", [(1, "--interferer fm,30,frequency=0.45"), (1e-4, "")])
def test_integers_are_scaled_to_fit(cli, gain, flags):
    (gain * load("sent.cf32")).tofile("in.cf32")
    for name in ("heard.cf32", "heard.ci16"):
        assert cli(f"channel in.cf32 {name} --rx-antennas 2 {flags}")[0] == 0
    floats = np.fromfile("heard.cf32", np.float32)
    expected = floats * (0.9 * 2**15 / np.abs(floats).max())
    np.testing.assert_allclose(np.fromfile("heard.ci16", "<i2"), expected, atol=0.51)


def test_a_converter_clips_and_coarse_rounding_is_named(cli):
    assert cli("channel sent.cf32 heard.ci16 --interferer tone,30 --adc-bits 16")[0] == 0
    assert np.mean(np.abs(np.fromfile("heard.ci16", "<i2").astype(int)) >= 32767) > 0.4
    assert "rounding" in cli("channel sent.cf32 heard.ci8 --interferer tone,50")[1]
    assert "rounding" not in cli("channel sent.cf32 heard.ci8")[1]


@pytest.mark.parametrize(
    "ending, part, scale, middle",
    [
        ("complex", "<f4", 1, 0),
        ("complex32s", "<i2", 2**15, 0),
        ("complex32u", "<u2", 2**15, 2**15 - 0.5),
        ("complex16s", "i1", 2**7, 0),
        ("complex16u", "u1", 2**7, 127.5),
    ],
)
def test_the_endings_of_universal_radio_hacker(cli, ending, part, scale, middle):
    values = np.fromfile("sent.cf32", np.float32)
    assert cli(f"tx file a.{ending}")[0] == 0
    np.testing.assert_allclose(np.fromfile(f"a.{ending}", part), values * scale + middle, atol=0.51)
    assert cli(f"channel a.{ending} b.{ending}")[0] == cli(f"rx b.{ending} out")[0] == 0
    assert Path("out").read_bytes() == CONTENT


@pytest.mark.parametrize("kind", ["ci16", "ci8", "cu8", "cf64", "cf32_be"])
def test_what_cannot_be_floats_is_refused(cli, kind):
    cli(f"channel sent.cf32 a.{kind}")
    Path(f"a.{kind}").rename("a.bin")
    status, said = cli("channel a.bin heard.cf32")
    assert status == 2 and "--sample-type" in said and not Path("heard.cf32").exists()
    assert cli(f"channel a.bin heard.cf32 {CLEAN} --sample-type {kind}")[0] == 0


@pytest.mark.parametrize("command", ["rx", "channel"])
def test_a_matlab_file_is_refused_in_words(cli, command):
    savemat("a.mat", {"x": load("sent.cf32")})
    status, said = cli(f"{command} a.mat out")
    assert status == 2 and "MATLAB" in said and said.strip().isprintable()


def test_a_numpy_files_header_is_not_taken_for_samples(cli):
    np.save("a.npy", load("sent.cf32"))
    status, said = cli("channel a.npy heard.cf32")
    assert status == 2 and "tofile" in said


@pytest.mark.parametrize(
    "name, rate",
    [
        ("HackRF-20240101_120000-433_92MHz-1_5MSps-2MHz.complex16s", 1.5e6),
        ("RTL-SDR-868MHz-250KSps-1MHz.complex16u", 250e3),
        ("g001_433.92M_1024k.cu8", 1024e3),
        ("gqrx_20240101_120000_433920000_2000000_fc.raw", 2e6),
        ("fm_2.4Msps.cf32", 2.4e6),
        ("433920000_48000sps.cf32", 48e3),
        ("fm_2_4Msps.cf32", None),
        ("qpsk_8sps.cf32", None),
        ("2Msps/433.92MHz.cf32", None),
    ],
)
def test_a_rate_in_a_name(name, rate):
    assert rate_in_name(name) == rate


@pytest.mark.parametrize(
    "name, flags, rate",
    [("a.cf32", "", None), ("a_2Msps.cf32", "", 2e6), ("a_2Msps.cf32", "--sample-rate 1e6", 1e6)],
)
def test_only_a_known_rate_is_written(cli, name, flags, rate):
    Path("sent.cf32").rename(name)
    assert cli(f"channel {name} heard.sigmf-meta {flags}")[0] == 0
    fields = json.loads(Path("heard.sigmf-meta").read_text())["global"]
    assert fields.get("core:sample_rate") == rate


def test_faults_at_given_places(cli):
    faults = "--slip 900,2 --slip 2000,-7 --cfo-drift 1e-7 --cfo-step 500,-1e-3 --gain-step 700,-20"
    burst = "--interferer noise,40,start=100,length=50"
    assert cli(f"channel sent.cf32 clean.cf32 {CLEAN}")[0] == 0
    assert cli(f"channel sent.cf32 heard.cf32 {CLEAN} {faults} {burst}")[0] == 0
    clean = load("clean.cf32")
    n = np.arange(len(clean))
    turns = 1e-7 * n * (n + 1) / 2 - 1e-3 * (n - 499).clip(0)
    spoilt = clean * np.exp(2j * np.pi * turns) * np.where(n < 700, 1, 0.1)
    error = load("heard.cf32") - spoilt[np.r_[:900, 902:2000, 1993 : len(n)]]
    assert np.array_equal(np.flatnonzero(abs(error) > 1e-4), np.arange(100, 150))
    status, said = cli("channel sent.cf32 heard.cf32 --slip 900")
    assert status == 2 and "a place and a value" in said
