"""Lower peaks: crest_db."""

import math
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from gnuradio import oqam

NOTCHED = [k for k in range(-104, 105) if k and not 20 <= k <= 30]
FORMATS = {
    "usual": oqam.FrameFormat(),
    "notched": oqam.FrameFormat(oqam.Waveform(256, 4, active=NOTCHED), "low-papr"),
    "two islands": oqam.FrameFormat(
        oqam.Waveform(128, 4, active=[*range(-50, -40), *range(30, 40)]), "low-papr"
    ),
    "no guard band": oqam.FrameFormat(oqam.Waveform(64), "low-papr"),
    "two antennas": oqam.FrameFormat(oqam.Waveform(64, 4, active=52), "low-papr", 2),
    "loud preamble": oqam.FrameFormat(
        oqam.Waveform(64, 4, active=52), "low-papr", preamble_gain=1.7
    ),
    "impulsive preamble": oqam.FrameFormat(oqam.Waveform(256, 4, active=NOTCHED), "e-iam-c"),
}


def papr_db(burst):
    padded = np.pad(burst, ((0, 0), (100, 100)))
    fine = scipy.signal.resample(padded, 8 * padded.shape[1], axis=1)
    return 10 * np.log10(np.max(np.abs(fine).max(1) ** 2 / np.mean(np.abs(burst) ** 2, 1)))


def outside_db(burst, waveform):
    """The strongest subcarrier that is two or more from any active one."""
    size, per_subcarrier = waveform.subcarriers, burst.shape[1] // waveform.subcarriers + 1 | 1
    fine = np.sum(np.abs(np.fft.fft(burst, size * per_subcarrier)) ** 2, 0)
    power = np.roll(fine, per_subcarrier // 2).reshape(size, -1).mean(1)
    near = np.add.outer(waveform.active, [-1, 0, 1]).ravel() % size
    return 10 * np.log10(np.delete(power, near).max(initial=1e-20) / power[waveform.active].mean())


def heard(receiver, samples):
    packets = receiver.process(np.pad(samples, ((0, 0), (300, 300)))) + receiver.flush()
    return [packet.payload for packet in packets]


@pytest.mark.parametrize("name", FORMATS)
def test_peaks_fall_and_the_rest_stays(name, random):
    frame_format = FORMATS[name]
    receiver = oqam.Receiver(frame_format, frame_format.tx_antennas)
    for version in (2,) if name == "impulsive preamble" else (1, 2):
        plain, lowered = (
            oqam.Transmitter(frame_format, "16qam", frame_version=version, crest_db=crest_db)
            for crest_db in (None, 6)
        )
        assert lowered.symbol_energy == plain.symbol_energy
        for size in 0, 200, 4000:
            payload = random.bytes(size)
            before, after = plain.modulate(payload), lowered.modulate(payload)
            assert after.shape == before.shape and papr_db(after) < 7
            assert np.linalg.norm(after) == pytest.approx(np.linalg.norm(before), rel=0.01)
            assert heard(receiver, after) == [payload]
        assert papr_db(before) > 8 and outside_db(after, frame_format.waveform) < -60


@pytest.mark.parametrize("crest_db", [4, 8.5])
def test_the_peak_follows_the_setting(crest_db, random):
    burst = oqam.Transmitter(crest_db=crest_db).modulate(random.bytes(3000))
    assert crest_db - 0.3 < papr_db(burst) < crest_db + 0.7


def test_16qam_loses_less_than_half_a_decibel(random):
    def arrivals(crest_db, snr_db):
        sender = oqam.Transmitter(None, "16qam", "1/2", crest_db=crest_db)
        bursts = np.hstack([sender.modulate(payload) for payload in payloads])
        noise = sender.symbol_energy / 10 ** (snr_db / 10)
        channel = oqam.FadingChannel("awgn", noise_variance=noise, seed=1)
        return len(heard(oqam.Receiver(), np.atleast_2d(channel.apply(bursts))))

    payloads = [random.bytes(1500) for _ in range(20)]
    without = arrivals(None, 6)
    assert 2 < without < 18 and arrivals(6, 6.5) >= without


@pytest.mark.parametrize("crest_db", [0, 3.9, -6, 13, math.nan, math.inf, "6", True])
def test_a_bad_value_is_refused(crest_db):
    with pytest.raises(ValueError, match="crest_db=.*from 4 to 12"):
        oqam.Transmitter(crest_db=crest_db)


def test_a_mode_works_or_is_refused(random):
    sender, payload = oqam.Transmitter(None, "64qam", "3/4", crest_db=6), random.bytes(1500)
    assert heard(oqam.Receiver(), sender.modulate(payload)) == [payload]
    with pytest.raises(ValueError, match="needs a crest_db of 8 or more"):
        sender.modulate(payload, code_rate="1")
    for settings in {"modulation": "64qam"}, {"frame_version": 1}, {"code_rate": "1"}:
        with pytest.raises(ValueError, match="use the preamble low-papr"):
            oqam.Transmitter(FORMATS["impulsive preamble"], crest_db=6, **settings)


def test_the_command(run_here, random):
    Path("file").write_bytes(content := random.bytes(1500))
    assert run_here("tx file air --crest-db 6 --gap 0")[0] == run_here("rx air out")[0] == 0
    assert Path("out").read_bytes() == content
    assert papr_db(np.fromfile("air", np.complex64)[None]) < 7
    status, said = run_here("tx file air --crest-db 2")
    assert status == 2 and "--crest-db" in said
