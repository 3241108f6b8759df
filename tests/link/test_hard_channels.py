"""Quick subsets of benchmarks/packet_loss.py."""

from dataclasses import replace

import pytest
from link_cases import FORMAT_1, HARSH, IQ_IMBALANCE, MIXTURES, NEAR_CAPACITY, case, loss, measured


@pytest.mark.parametrize("name", [*NEAR_CAPACITY, *HARSH, *FORMAT_1])
def test_targets(name):
    assert loss({**NEAR_CAPACITY, **HARSH, **FORMAT_1}[name], 50) <= 0.02


@pytest.mark.parametrize("name", MIXTURES)
def test_mixtures(name):
    assert loss(MIXTURES[name], 45_000 // MIXTURES[name].scenario.payload_bytes) <= 0.1


@pytest.mark.parametrize("name", NEAR_CAPACITY)
def test_nothing_arrives_beyond_capacity(name):
    """Each target lies 2 to 2.4 dB above what bit-wise decoding allows."""
    target = NEAR_CAPACITY[name]
    assert loss(replace(target, snr_db=target.snr_db - 2.6), 5) == 1


@pytest.mark.parametrize(
    "weak",
    [
        case("bpsk", "1/3", -5),
        case("qpsk", "1/3", -1.9),
        case("qpsk", "1/2", 0.6, payload_bytes=200),
    ],
)
def test_the_payload_fails_before_its_header_does(weak):
    counts = measured(weak, 40)
    assert counts["crc_failures"] >= 10 and counts["header_failures"] + counts["missed"] <= 2


def test_format_1_gains_from_the_second_pass():
    assert loss(case("16qam", "1/2", 25, "veh-a", doppler=600, frame_version=1), 50) <= 0.1


@pytest.mark.parametrize(
    "tx, rx, preamble, doppler",
    [(1, 2, "iam-c", 1000), (2, 3, "e-iam-c", 500), (4, 4, "low-papr", 300)],
)
def test_antennas_and_preambles_on_a_fast_channel(tx, rx, preamble, doppler):
    fast = case("16qam", "1/2", 28, "veh-a", doppler=doppler, tx_antennas=tx, rx_antennas=rx)
    assert loss(replace(fast, preamble=preamble), 10) <= 0.1


def test_short_frames_of_two_streams_teach_it_the_iq_imbalance():
    two = {"tx_antennas": 2, "rx_antennas": 2}
    assert loss(case("256qam", "3/4", 40, "veh-a", **IQ_IMBALANCE, **two), 40) <= 0.2
