"""The short MIMO preamble: what it sends, what it resolves, and its place in the link."""

from pathlib import Path

import numpy as np
import pytest
import reference
import specification_shifted
from gnuradio import oqam

BANDS = {
    "all": None,
    "guarded": 52,
    "notched": "-28..-9,3..20",
    "comb": list(range(-28, 28, 2)),
    "pairs": [k for k in range(-28, 28) if k % 4 < 2],
    "seven": "1..7",
}
DATA = Path(__file__).parents[1] / "data"


def shifted(band, antennas, **options):
    return oqam.FrameFormat(oqam.Waveform(64, active=BANDS[band]), "shifted", antennas, **options)


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("antennas", [1, 4, 7])
def test_it_follows_the_specification_with_low_peaks(band, antennas):
    frame_format = shifted(band, antennas)
    waveform, grid = frame_format.waveform, frame_format.preamble_grid
    assert grid.shape == (antennas, 3, 64)
    expected = specification_shifted.samples(waveform, antennas)
    assert reference.relative_error(waveform.synthesize(grid), expected) < 1e-5
    # Data's own peaks are 10 dB above its mean power.
    assert reference.db(abs(expected).max() ** 2 / (2 * len(waveform.active) / 64)) < 6


@pytest.mark.parametrize(
    "band, antennas, length",
    [("all", each, 64 // each) for each in range(2, 9)]
    + [("guarded", 8, 6), ("notched", 5, 6), ("comb", 4, 6), ("pairs", 4, 6), ("seven", 2, 4)],
)
def test_exact_tells_the_antennas_apart(band, antennas, length, random):
    frame_format, taps = shifted(band, antennas), reference.gaussian(random, (2, antennas, length))
    active = frame_format.waveform.active
    sent = frame_format.modulate(reference.signs(random, (antennas, 8 * len(active))))
    estimator = oqam.make_estimator(None, frame_format, channel_length=length)
    found = estimator.estimate(reference.convolve(taps, sent), 1e-4).response
    assert reference.nmse_db(found[active], reference.response(taps, 64)[active]) < -30


def test_an_early_path_is_not_taken_for_another_antennas(random):
    frame_format = oqam.FrameFormat(oqam.Waveform(128), "shifted", 4)
    taps = reference.gaussian(random, (1, 4, 9))
    heard = reference.convolve(taps, frame_format.modulate(reference.signs(random, (4, 999))))
    found = oqam.make_estimator("exact", frame_format).estimate(heard[:, 3:], 1e-4).response
    expected = reference.response(np.roll(np.pad(taps, ((0, 0), (0, 0), (0, 119))), -3, 2), 128)
    assert reference.nmse_db(found, expected) < -35


def test_it_is_as_good_as_low_papr_at_equal_energy():
    scenario = oqam.sim.Scenario(tx_antennas=8, rx_antennas=8, power="energy", channel_length=16)
    rows = oqam.sim.nmse(
        "shifted:exact,low-papr:exact", [10, 40], scenario, trials=3, workers=1
    ).rows
    ours, theirs = np.reshape([row["nmse_db"] for row in rows], (2, 2))
    assert (ours < theirs + [0.5, 1.5]).all()


@pytest.mark.parametrize(
    "band, antennas, resolved", [("all", 8, 8), ("guarded", 4, 16), ("comb", 4, 8), ("seven", 7, 1)]
)
def test_a_channel_that_is_too_long_is_refused(band, antennas, resolved):
    frame_format = shifted(band, antennas, channel_length=resolved)
    message, too_long = f"resolves {resolved} for each", {"channel_length": resolved + 1}
    with pytest.raises(ValueError, match=message):
        shifted(band, antennas, **too_long)
    for estimator in ("exact", "lmmse", "sparse"):
        with pytest.raises(ValueError, match=message):
            oqam.make_estimator(estimator, frame_format, **too_long)


def test_each_antenna_needs_a_subcarrier():
    with pytest.raises(ValueError, match="has 7 for 8"):
        shifted("seven", 8)


def test_the_link_saves_air_time_and_does_not_take_its_training_for_noise(random):
    waveform = oqam.Waveform(128, 4, active=104)
    short, long = (oqam.FrameFormat(waveform, name, 8) for name in ("shifted", "low-papr"))
    sender, payloads = oqam.Transmitter(short, "64qam", "3/4"), [random.bytes(750)] * 2
    bursts = [sender.modulate(payload) for payload in payloads]
    usual = oqam.Transmitter(long, "64qam", "3/4").modulate(payloads[0])
    assert usual.shape[1] - bursts[0].shape[1] == (17 - 3) * 64
    noise = sender.symbol_energy / 10**3.5
    channel = oqam.FadingChannel("veh-a", 2.8e6, tx_antennas=8, rx_antennas=8, noise_variance=noise)
    heard = channel.apply(np.pad(np.hstack(bursts), ((0, 0), (900, 900))))
    packets = oqam.Receiver(short, 8).process(heard)
    assert [packet.payload for packet in packets] == payloads
    assert all(np.median(packet.noise) < 2 * noise for packet in packets)


def test_its_recording_opens(run_here):
    assert run_here(f"rx {DATA}/format-2-shifted.sigmf-meta out")[0] == 0
    assert Path("out").read_bytes() == b"Shifted preambles open in every later release.\n"
