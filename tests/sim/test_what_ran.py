"""A setting is used or refused, and each row says what ran."""

import numpy as np
import pytest
from gnuradio import oqam
from gnuradio.oqam import sim

SMALL = oqam.Waveform(32, 4, active=24)
QUICK = {"trials": 2, "workers": 1}


def run(measure, methods, sweep=None, **settings):
    snrs = [[10]] if measure in ("nmse", "ber", "bler", "per") else []
    scenario = sim.Scenario(waveform=SMALL, **settings)
    return getattr(sim, measure)(methods, *snrs, scenario, sweep=sweep, **QUICK)


@pytest.mark.parametrize(
    "measure, method, name, value, others",
    [
        ("per", "oqam", "mimo", "alamouti", {"tx_antennas": 2, "rx_antennas": 2}),
        ("per", "oqam", "pilots", "coded", {}),
        ("per", "oqam", "spreading", "pruned-dft", {}),
        ("per", "oqam", "tail", 8, {}),
        ("per", "oqam", "power", "peak", {}),
        ("per", "oqam", "known_noise", False, {}),
        ("nmse", "oqam", "code_rate", "3/4", {}),
        ("ber", "oqam", "second_pass", False, {}),
        ("bler", "oqam", "data_symbols", 8, {}),
        ("bler", "oqam", "frame_version", 1, {}),
        ("papr", "oqam", "doppler", 100, {}),
        ("papr", "oqam", "preamble_gain", 2, {}),
        ("psd", "oqam", "cfo", 1e-3, {}),
        ("sir", "oqam", "spreading", "pruned-dft", {}),
        ("sir", "oqam", "correlation", 0.5, {}),
        ("ber", "oqam", "pilot_spacing", 3, {}),
        ("ber", "oqam", "auxiliaries", 3, {"pilots": "coded"}),
        ("ber", "oqam", "block_symbols", 8, {}),
        ("ber", "oqam", "tail_method", "truncate", {}),
        ("ber", "oqam", "carrier_hz", 1e9, {}),
        ("ber", "oqam", "neighbor_guard", 2, {}),
        ("ber", "oqam", "extra_guards", 2, {}),
        ("ber", "oqam", "doppler", 100, {"channel": "awgn"}),
        ("ber", "oqam", "channel", "veh-b", {"channel_taps": [1]}),
        ("ber", "oqam+pilots=none", "pilots", "coded", {}),
        ("ber", "oqam:perfect", "known_noise", False, {}),
        ("ber", "iam-c,cp-ofdm", "channel_length", 8, {}),
        ("ber", "oqam+channel_length=4", "channel_length", 8, {}),
        ("ber", "cp-ofdm,wola", "tail", 8, {}),
        ("ber", "cp-ofdm", "spreading", "hadamard", {}),
        ("nmse", "iam-c:bound", "channel_length", 8, {}),
    ],
)
def test_a_setting_with_no_effect_is_refused(measure, method, name, value, others):
    with pytest.raises(ValueError, match=f"^{name} has no effect"):
        run(measure, method, **others, **{name: value})
    with pytest.raises(ValueError, match=f"^{name} (has no effect|is swept)"):
        run(measure, method, {name: [value]}, **others)


@pytest.mark.parametrize(
    "measure, method, name",
    [
        ("nmse", "iam-c:iam:zf", "equalizer"),
        ("papr", "oqam:exact", "estimator"),
        ("sir", "oqam:iam", "estimator"),
        ("ber", "oqam+pilot_period=4", "pilot_period"),
        ("ber", "cp-ofdm+first_tap=2", "first_tap"),
        ("ber", "cp-ofdm+pilots=auxiliary+auxiliaries=3", "auxiliaries"),
        ("nmse", "iam-c:lmmse+tap_powers=true+first_tap=2", "first_tap"),
    ],
)
def test_a_part_or_option_with_no_effect_is_refused(measure, method, name):
    with pytest.raises(ValueError, match=f"its {name} has no effect"):
        run(measure, method)


@pytest.mark.parametrize(
    "flags",
    ["ber --pilot-spacing 3", "psd --method cp-ofdm --prototype hermite", "sir --carrier-hz 1"],
)
def test_so_is_a_flag(flags, run_here):
    status, said = run_here(f"{flags} --subcarriers 32 --trials 1 --workers 1")
    assert status == 2 and "has no effect" in said


def test_one_method_or_point_that_uses_a_setting_is_enough():
    rows = run(
        "ber", "iam-c:exact,cp-ofdm", {"pilots": [None, "coded"]}, pilot_spacing=4, tail=8
    ).rows
    assert [row["estimator"] for row in rows] == ["exact", "exact", "ls", "mmse-2d"]


def test_a_baseline_measures_the_noise_if_it_is_not_told():
    told, measured = run(
        "nmse", "cp-ofdm:smooth", {"known_noise": [True, False]}, channel="veh-b"
    ).rows
    assert 0 < abs(told["nmse_db"] - measured["nmse_db"]) < 3


@pytest.mark.parametrize("measure", ["nmse", "ber", "bler", "per"])
def test_oqam_is_the_same_everywhere(measure):
    short, spelt_out, other = run(measure, "oqam,low-papr:exact,oqam:iam").rows
    assert {**short, "method": ""} == {**spelt_out, "method": ""}
    assert (short["estimator"], other["estimator"]) == ("exact", "iam")
    assert short.get("equalizer") == (None if measure == "nmse" else "mmse")


def test_antennas_are_independent_by_default():
    channel = oqam.FadingChannel("flat", rx_antennas=2)
    taps = np.array([channel.apply([1]).ravel() for _ in range(2000)])
    assert sim.Scenario().correlation == 0 and abs(np.corrcoef(taps.T)[0, 1]) < 0.07


@pytest.mark.parametrize(
    "modulation, bits_per_cell, rate, size, symbols",
    # 8 (size + 4) / (bits_per_cell * rate) cells, in symbols of 208 less 26 pilots.
    [("qpsk", 1, "1/2", 20, 3), ("64qam", 3, "3/4", 100, 3), ("bpsk", 0.5, "1", 10, 2)],
)
def test_the_true_code_rate_counts_the_bits_sent(modulation, bits_per_cell, rate, size, symbols):
    scenario = sim.Scenario(modulation=modulation, code_rate=rate, payload_bytes=size)
    (row,) = sim.per("oqam", [30], scenario, trials=1, workers=1).rows
    assert row["true_code_rate"] == pytest.approx(8 * (size + 4) / (symbols * 182 * bits_per_cell))


def test_the_second_pass_can_be_left_out(run_here):
    flags = "--doppler 1500 --snr 25 --trials 6 --workers 1 --csv a.csv"
    assert run_here(f"per {flags} --no-second-pass")[0] == 0
    without = sim.load("a.csv")
    assert without.settings["second_pass"] is False and without.rows[0]["per"] > 0
    assert (
        sim.per("oqam", [25], sim.Scenario(doppler=1500), trials=6, workers=1).rows[0]["per"] == 0
    )
