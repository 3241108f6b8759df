"""Quick subsets of benchmarks/format_2_loss.py."""

from dataclasses import replace

import pytest
from format_2_loss import HARSH, IQ_IMBALANCE, MIXTURES, NEAR_CAPACITY, Case, loss, outcomes
from gnuradio import oqam


@pytest.mark.parametrize("name", [*NEAR_CAPACITY, *HARSH])
def test_targets(name):
    assert loss({**NEAR_CAPACITY, **HARSH}[name], 60) <= 0.02


@pytest.mark.parametrize("name", MIXTURES)
def test_mixtures(name):
    case = MIXTURES[name]
    assert loss(case, 45_000 // case.size) <= 0.1


@pytest.mark.parametrize("name", NEAR_CAPACITY)
def test_nothing_arrives_beyond_capacity(name):
    """Each target lies 2 to 2.4 dB above what bit-wise decoding allows."""
    case = NEAR_CAPACITY[name]
    assert loss(replace(case, snr_db=case.snr_db - 2.6), 5) == 1


@pytest.mark.parametrize(
    "case",
    [Case("bpsk", "1/3", -5), Case("qpsk", "1/3", -1.9), Case("qpsk", "1/2", 0.6, size=200)],
)
def test_the_payload_fails_before_its_header_does(case):
    counts = outcomes(case, 40)
    assert counts["payload"] >= 10 and counts["header"] + counts["missed"] <= 2


def test_format_1_gains_from_the_second_pass():
    assert loss(Case("16qam", "1/2", 25, "veh-a", 600, version=1), 50) <= 0.1


@pytest.mark.parametrize(
    "tx, rx, preamble, doppler",
    [(1, 2, "iam-c", 1000), (2, 3, "e-iam-c", 500), (4, 4, "low-papr", 100)],
)
def test_antennas_and_preambles_on_a_fast_channel(tx, rx, preamble, doppler):
    frame_format = oqam.FrameFormat(oqam.FrameFormat().waveform, preamble, tx)
    case = Case("16qam", "1/2", 28, "veh-a", doppler, frame_format=frame_format, rx_antennas=rx)
    assert loss(case, 10) <= 0.1


def test_short_frames_of_two_streams_teach_it_the_iq_imbalance():
    two = {"frame_format": oqam.FrameFormat(tx_antennas=2), "rx_antennas": 2}
    assert loss(Case("256qam", "3/4", 40, "veh-a", radio=IQ_IMBALANCE, **two), 40) <= 0.2
