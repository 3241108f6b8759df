"""Pilots, spreading and diversity against closed forms and published figures."""

from math import comb
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oqam
from gnuradio.oqam import sim

EXAMPLES = Path(__file__).parents[2] / "examples"


def errors(methods, snr_db, trials, waveform, **settings):
    scenario = sim.Scenario(waveform=waveform, **settings)
    return [
        row["ber"] for row in sim.ber(methods, [snr_db], scenario, trials=trials, workers=1).rows
    ]


def test_pilots_come_near_the_true_channel_at_500_hz():
    methods = ["oqam:perfect", "oqam", "oqam+pilots=auxiliary", "cp-ofdm+prefix=32", "oqam:exact"]
    true, *estimated, from_preamble = errors(
        methods, 25, 30, oqam.Waveform(256), modulation="16qam", doppler=500, pilots="coded"
    )
    assert max(estimated) < 1.5 * true < from_preamble / 5


def test_four_iterations_reach_nissels_figure_at_500_kmh():
    true, one_tap, iterated, ofdm, iterated_ofdm = errors(
        [
            "oqam:perfect",
            "oqam",
            "oqam+iterations=4",
            "cp-ofdm+prefix=14",
            "cp-ofdm+prefix=14+iterations=2",
        ],
        32,
        30,
        oqam.Waveform(196, 8, "hermite", "1..24"),
        modulation="256qam",
        sample_rate=2.94e6,
        speed_kmh=500,
        carrier_hz=2.5e9,
        data_symbols=60,
        pilots="auxiliary",
        auxiliaries=4,
    )
    assert true == pytest.approx(0.067, rel=0.15) and one_tap == pytest.approx(0.075, rel=0.2)
    assert iterated < 0.025 and iterated_ofdm < 0.6 * ofdm


def test_a_diamond_finds_an_echo_that_one_row_cannot_place():
    # Pilots 6 of 256 subcarriers apart tell 43 samples apart.
    taps = np.r_[1, np.zeros(44), 0.5]
    scenario = sim.Scenario(waveform=oqam.Waveform(256, 4), channel_taps=taps, pilots="auxiliary")
    sweep = {"pilot_pattern": ["diamond", "rectangular"]}
    results = sim.nmse("cp-ofdm+prefix=48", [30], scenario, sweep=sweep, trials=2, workers=1)
    diamond, rectangular = results.curve("cp-ofdm+prefix=48")
    assert diamond < -35 < -20 < rectangular


def test_pruned_dft_spreading_has_a_single_carriers_peaks():
    methods = ["oqam", "oqam+spreading=pruned-dft", "cp-ofdm+spreading=pruned-dft"]
    scenario = sim.Scenario(waveform=oqam.Waveform(256, 4, "hermite", 208))
    results = sim.papr(methods, scenario, trials=150, workers=1)
    plain, pruned, single_carrier = (
        results.curve(each, "papr_db")[np.argmax(results.curve(each) < 1e-3)] for each in methods
    )
    assert pruned < min(8.8, plain - 2.3) and pruned == pytest.approx(single_carrier, abs=0.3)


@pytest.mark.parametrize("method", ["oqam:perfect", "cp-ofdm:perfect"])
@pytest.mark.parametrize("rx_antennas, snr_db", [(1, 6), (2, 1)])
def test_alamouti_is_on_the_closed_form(method, rx_antennas, snr_db):
    per_bit, branches = 10 ** (snr_db / 10) / 2, 2 * rx_antennas
    one = (1 - np.sqrt(per_bit / (1 + per_bit))) / 2
    expected = one**branches * sum(
        comb(branches - 1 + k, k) * (1 - one) ** k for k in range(branches)
    )
    antennas = {"tx_antennas": 2, "rx_antennas": rx_antennas, "correlation": 0}
    (measured,) = errors(
        [method], snr_db, 1500, oqam.Waveform(16, 4), channel="flat", mimo="alamouti", **antennas
    )
    assert measured == pytest.approx(expected, rel=0.1)


def test_estimating_costs_alamouti_less_than_a_decibel():
    settings = {"channel": "ped-a", "tx_antennas": 2, "mimo": "alamouti"}
    (true,) = errors(["oqam:perfect"], 8, 100, oqam.Waveform(128), **settings)
    (estimated,) = errors(["oqam"], 9, 100, oqam.Waveform(128), **settings)
    assert estimated < true


def test_ml_beats_mmse_and_equals_ofdms():
    settings = {"tx_antennas": 2, "rx_antennas": 2, "spreading": "hadamard", "channel": "ped-a"}
    methods = ["oqam:perfect", "oqam:perfect:ml", "cp-ofdm:perfect:ml"]
    mmse, ml, ofdm = errors(methods, 18, 150, oqam.Waveform(32), modulation="16qam", **settings)
    assert ml < 0.6 * mmse and ml == pytest.approx(ofdm, rel=0.15)


def test_guards_count_as_overhead():
    scenario = sim.Scenario(waveform=oqam.Waveform(32, 4), spreading="hadamard", data_symbols=70)
    results = sim.ber("oqam:perfect", [10], scenario, sweep={"guard_symbols": [2]}, trials=1)
    # Four blocks of 16 with three gaps, a preamble of 3, and ramps that last 7 more.
    assert results.rows[0]["overhead"] == pytest.approx(1 - 64 / (64 + 6 + 3 + 7))


@pytest.mark.parametrize("name", ["scattered_pilots", "low_peaks"])
def test_the_long_studies_are_valid(name, run_here):
    assert run_here(f"run {EXAMPLES / name}.toml --check")[0] == 0


def test_the_study_of_diversity(tmp_path):
    sim.run(EXAMPLES / "transmit_diversity.toml", tmp_path, trials=2, workers=1)
    assert len(list(tmp_path.glob("*.png"))) == len(list(tmp_path.glob("*.csv"))) >= 2
