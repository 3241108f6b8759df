"""Each recording has one known fault, and rx must name that one and no other."""

from pathlib import Path

import numpy as np
import pytest
from scipy import signal

CAUSES = (
    "carrier offset",
    "interference",
    "allocation",
    "sample rate is",
    "preamble",
    "Doppler",
    "impulses",
    "phase noise",
    "too weak",
    "clipping",
    "cut short",
    "overlap",
    "echoes",
    "amplifier",
    "not known",
    "another signal at",
)
CLEAN = "--channel awgn --snr 30"
NEW = "--frame-version 2"
FAULTS = [
    ("", f"{CLEAN} --cfo 0.17", "carrier offset is +17.0%"),
    ("", "--cfo -0.31", "carrier offset is -31.0%"),
    ("--active 128", CLEAN, "allocation is wrong; add --active -64..-1,1..64"),
    ("--active 160", "--cfo 0.02", "allocation is wrong; add --active -80..-1,1..80"),
    ("--active -90..-20,30..70", CLEAN, "allocation is wrong; add --active -90..-20,30..70"),
    ("--subcarriers 512", CLEAN, "allocation is wrong; add --subcarriers 512 --active -208..-1,"),
    ("--preamble e-iam-c", CLEAN, "preamble is wrong; add --preamble e-iam-c"),
    ("", f"{CLEAN} --clock-ppm 5000", "sample rate is wrong: it was recorded at 1.005"),
    ("--modulation 64qam --code-rate 3/4", f"{CLEAN} --interferer noise,5,width=0.3", "interfer"),
    ("--code-rate 1", f"{CLEAN} --interferer tone,10,frequency=0.2", "interference"),
    ("--code-rate 1", "--snr 35 --interferer fm,10,frequency=-0.1", "interference"),
    ("", f"{CLEAN} --interferer fm,85,frequency=0.1", "interference"),
    ("--modulation 16qam", "--snr 35 --doppler 3000", "Doppler"),
    ("--modulation 64qam --code-rate 3/4", "--snr 40 --doppler 800", "Doppler"),
    ("--modulation 16qam", "--snr 35 --channel ped-a --doppler 5000", "Doppler"),
    ("--modulation 64qam --code-rate 3/4", f"{CLEAN} --impulses 25,every=3000", "impulses"),
    ("", f"{CLEAN} --impulses 30,every=2500,length=200", "impulses"),
    ("--modulation 64qam --code-rate 3/4", f"{CLEAN} --phase-noise 0.02", "phase noise"),
    ("--modulation 16qam", "--snr 30 --phase-noise 0.035", "phase noise"),
    ("", f"{CLEAN} --phase-noise 0.06", "phase noise"),
    ("--modulation 16qam", "--channel awgn --snr 7", "too weak for 16qam at rate 1/2"),
    ("--modulation 64qam --code-rate 3/4", "--snr 15", "too weak"),
    ("--overlap 3", CLEAN, "add --overlap 3"),
    ("--modulation 64qam --code-rate 3/4", "--channel awgn --snr 40 --saturation -3", "amplifier"),
    ("--modulation 64qam", "--channel veh-b --snr 40", "echoes are long"),
    (
        "",
        f"{CLEAN} --impulses 25,every=2500,length=200 --interferer tone,30,frequency=0.48",
        "impulses",
    ),
    ("--modulation 64qam", f"{CLEAN} --gain-db 22 --adc-bits 8", "clipping"),
    ("--modulation 256qam --code-rate 1", "--channel awgn --snr 50 --iq-gain-db 1.5", "not known"),
    (NEW, f"{CLEAN} --cfo 0.17", "carrier offset is +17.0%"),
    (f"{NEW} --active 128", CLEAN, "allocation is wrong; add --active -64..-1,1..64"),
    (NEW, f"{CLEAN} --clock-ppm 5000", "sample rate is wrong: it was recorded at 1.005"),
    (f"{NEW} --modulation 64qam", f"{CLEAN} --interferer noise,10,width=0.4", "interference"),
    (f"{NEW} --modulation 256qam", "--snr 40 --doppler 4500", "Doppler"),
    (f"{NEW} --modulation 64qam", f"{CLEAN} --impulses 30,every=1500,length=300", "impulses"),
    (f"{NEW} --modulation 256qam --code-rate 5/6", f"{CLEAN} --phase-noise 0.015", "phase noise"),
    (f"{NEW} --modulation 16qam", "--channel awgn --snr 4", "too weak for 16qam at rate 1/2"),
    (NEW, f"{CLEAN} --phase-noise 0.06", "phase noise"),
    (f"{NEW} --modulation 64qam --code-rate 3/4", "--snr 40 --saturation -3", "amplifier"),
]


@pytest.fixture
def cli(run_here):
    Path("file").write_bytes(np.random.default_rng(0).bytes(4400))
    return run_here


def causes_in(said):
    return [cause for cause in CAUSES if cause in said]


@pytest.mark.parametrize("sender, air, named", FAULTS)
def test_rx_names_the_fault(cli, sender, air, named):
    assert cli(f"tx file sent.cf32 --frame-version 1 {sender}")[0] == 0
    assert cli(f"channel sent.cf32 heard.cf32 {air}")[0] == 0
    status, said = cli("rx heard.cf32 out")
    assert status == 1 and named in said
    assert len(causes_in(said)) == 1, said


@pytest.mark.parametrize(
    "air, named",
    [
        ("--saturation -3", "amplifier"),
        ("--doppler 5000 --seed 2", "Doppler"),
        ("--phase-noise 0.04", "phase noise"),
        ("--snr 12", "too weak"),
        ("--impulses 25,every=500", "impulses"),
    ],
)
def test_rx_names_the_fault_of_a_short_frame(cli, air, named):
    Path("file").write_bytes(bytes(range(200)))
    cli("tx file sent.cf32 --modulation 256qam --code-rate 5/6")
    assert cli(f"channel sent.cf32 heard.cf32 --snr 40 {air}")[0] == 0
    assert causes_in(cli("rx heard.cf32 out")[1]) == [named]


@pytest.mark.parametrize("up, down", [(2, 1), (5, 4), (125, 128), (4, 1), (1, 2)])
def test_rx_names_a_wrong_sample_rate(cli, up, down):
    cli("tx file sent.cf32"), cli(f"channel sent.cf32 heard.cf32 {CLEAN}")
    samples = signal.resample_poly(np.fromfile("heard.cf32", np.complex64), up, down)
    samples.astype(np.complex64).tofile("heard.cf32")
    status, said = cli("rx heard.cf32 out")
    assert status == 1 and "sample rate" in said
    assert float(said.split("recorded at ")[1].split()[0]) == pytest.approx(up / down, 1e-3)


def test_the_cure_for_a_carrier_offset_works(cli):
    cli("tx file sent.cf32"), cli("channel sent.cf32 heard.cf32 --cfo 0.23")
    flag = cli("rx heard.cf32 out")[1].split("add ")[1]
    assert cli(f"rx heard.cf32 out {flag}")[0] == 0
    assert Path("out").read_bytes() == Path("file").read_bytes()


def test_a_recording_that_ends_inside_a_frame(cli):
    cli("tx file sent.cf32")
    np.fromfile("sent.cf32", np.complex64)[:30_000].tofile("cut.cf32")
    assert causes_in(cli("rx cut.cf32 out")[1]) == ["cut short"]


@pytest.mark.parametrize(
    "delay, sign, sender",
    [(1, 1, ""), (-1, 1, ""), (2, 1, ""), (1, -1, ""), (1, 1, "--preamble e-iam-c")],
)
def test_a_late_q_is_named_and_its_cure_works(cli, delay, sign, sender):
    cli(f"tx file sent.cf32 --modulation 64qam {sender}")
    cli(f"channel sent.cf32 heard.cf32 {CLEAN} --delay 125000 --cfo 0.01")
    heard = np.fromfile("heard.cf32", np.complex64)
    values = np.c_[heard.real, sign * np.roll(heard.imag, delay)]
    (values * 2**14).astype("<i2").tofile("skewed.ci16")
    status, said = cli(f"rx skewed.ci16 out {sender}")
    assert status == 1 and f"Q is {abs(delay)} sample(s) {'late' if delay > 0 else 'early'}" in said
    flags = f"--q-delay {delay}" + ", and add --swap-iq" * (sign < 0)
    assert flags in said
    assert cli(f"rx skewed.ci16 out {sender} {flags.replace(', and add', '')}")[0] == 0
    assert Path("out").read_bytes() == Path("file").read_bytes()


def other_system(kind, random):
    bits = np.repeat(random.integers(0, 2, 1500), 40)
    if kind == "fsk":
        return np.exp(0.08j * np.cumsum(2 * np.r_[np.arange(4000) // 40 % 2, bits] - 1))
    if kind == "ook":
        return np.r_[np.arange(4000) // 40 % 2, bits] * np.exp(0.3j * np.arange(64_000))
    # OFDM, after a preamble that repeats as Wi-Fi's does
    period = int(kind)
    tones = random.choice([1, -1, 1j, -1j], (100, period)) * (abs(np.fft.fftfreq(period)) < 0.3)
    symbols = np.fft.ifft(tones, norm="ortho")
    return np.r_[np.tile(symbols[0], 10), symbols.ravel()]


@pytest.mark.parametrize("kind", ["fsk", "ook", "16", "80", "128"])
def test_another_system_gets_no_advice(cli, random, kind):
    samples = np.tile(np.pad(other_system(kind, random), 3000), 2)
    samples += 0.02 * random.standard_normal(2 * len(samples)).view(complex)
    (samples / 4).astype(np.complex64).tofile("other.cf32")
    status, said = cli("rx other.cf32 out")
    assert (
        status == 1
        and "--" not in said
        and set(causes_in(said)) <= {"not known", "another signal at"}
    ), said


@pytest.mark.parametrize("first, count, noise", [(23_000, 16_000, 0), (26_000, 9000, 0.01)])
def test_zeros_inside_a_frame_are_named(cli, random, first, count, noise):
    cli("tx file sent.cf32")
    samples = np.fromfile("sent.cf32", np.complex64)
    samples += noise * random.standard_normal(len(samples), np.float32)
    samples[first : first + count] = 0
    samples.tofile("heard.cf32")
    said = cli("rx heard.cf32 out")[1]
    assert "or more are exactly 0" in said and not causes_in(said)
