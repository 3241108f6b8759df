"""Axes, and what is said about bad ones and about users' faulty code."""

import csv
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import oqam
from gnuradio.oqam import _cli, sim
from gnuradio.oqam._values import parse_values
from gnuradio.oqam.sim._measures import MEASURES
from gnuradio.oqam.sim._scenario.settings import ALL_SETTINGS

SMALL = sim.Scenario(waveform=oqam.Waveform(32, 4, active=24))
QUICK = {"trials": 3, "workers": 1}


@pytest.mark.parametrize(
    "text, values",
    [
        ("0:5:20", [0, 5, 10, 15, 20]),
        ("0:0.1:0.3, 1e3", [0, 0.1, 0.2, 0.3, 1000]),
        ("10:-5:-1,2:4", [10, 5, 0, 2, 3, 4]),
        ("none,true,1/2,veh-a,2x2,05", [None, True, "1/2", "veh-a", "2x2", 5]),
        ("[1,0.5j],'-9..-1,1..9'", [[1, 0.5j], "-9..-1,1..9"]),
    ],
)
def test_values_as_typed(text, values):
    assert parse_values("x", text) == values


def test_a_sweep_gives_what_single_runs_do_in_the_order_given():
    sweep = {"overlap": [4, 2], "doppler": "400,0", "antennas": ["1x2"]}
    results = sim.ber("iam-c,cp-ofdm", [20, 5], SMALL, sweep=sweep, trials=60, workers=2)
    rows = iter(results.rows)
    for method in ("iam-c", "cp-ofdm"):
        for overlap, doppler in ((4, 400), (4, 0), (2, 400), (2, 0)):
            waveform = oqam.Waveform(32, overlap, active=24)
            scenario = sim.Scenario(waveform=waveform, doppler=doppler, rx_antennas=2)
            for single in sim.ber(method, [20, 5], scenario, trials=60, workers=1).rows:
                assert (
                    next(rows).items() >= {**single, "overlap": overlap, "doppler": doppler}.items()
                )
    assert len(results.curve("iam-c", overlap=2, doppler=0)) == 2


def test_parts_and_options_are_swept():
    def values(methods, **sweep):
        return [row["nmse_db"] for row in sim.nmse(methods, [20], SMALL, sweep=sweep, **QUICK).rows]

    assert values("iam-c,iam-r", estimator=["iam", "exact"]) == values(
        "iam-c,iam-c:exact,iam-r,iam-r:exact"
    )
    assert values("iam-c,hu", iterations=[0, 3]) == [
        *values("iam-c") * 2,
        *values("hu+iterations=0,hu+iterations=3"),
    ]
    assert values("hu", **{"method.data_symbols": [2]}) == values("hu+data_symbols=2")


def test_the_command_sweeps_as_its_flags_would(run_here):
    def table(flags):
        assert (
            run_here(
                f"nmse --method iam-c --snr 0:10:10 --trials 2 --workers 1 --csv a.csv {flags}"
            )[0]
            == 0
        )
        with open("a.csv", newline="") as file:
            return [{**row, "swept": ""} for row in csv.DictReader(file)]

    swept = table("--active 20 --cfo 1e-4 --sweep subcarriers=64,32")
    singles = [
        row for size in (64, 32) for row in table(f"--active 20 --cfo 1e-4 --subcarriers {size}")
    ]
    assert swept == singles


@pytest.mark.parametrize("measure", MEASURES)
def test_a_command_has_a_flag_for_each_setting_that_counts(measure):
    flags = vars(_cli.make_parser().parse_args([measure])).keys() & set(ALL_SETTINGS)
    unflagged = {"waveform", "antennas", "tx_antennas", "rx_antennas"}
    if measure in ("papr", "psd"):  # whose commands have one antenna
        unflagged.add("mimo")
    assert flags - unflagged == set(MEASURES[measure].settings) - unflagged


@pytest.mark.parametrize(
    "flags, message",
    [
        ("ber --sweep dopler=0,1", "'dopler' is no setting.*did you mean doppler"),
        ("nmse --method hu --sweep iteration=1,2", "did you mean iterations"),
        ("ber --sweep doppler", "NAME=VALUES"),
        ("ber --sweep doppler=0,,1", "one is empty"),
        ("ber --sweep doppler=0,fast", "doppler='fast'"),
        ("ber --sweep doppler=1,1", "values that differ"),
        ("ber --sweep doppler=0:400:50", "first:step:last"),
        ("ber --sweep doppler=0:1e-9:400", "at most 1000 values"),
        ("ber --sweep doppler=1:999 --sweep seed=1:999", "too large: 4 methods × 999 doppler"),
        ("ber --sweep cfo=0 --sweep cfo=1", "swept twice"),
        ("ber --sweep code_rate=1/2", "no effect on ber"),
        ("ber --sweep fractional=yes", "true or false"),
        ("ber --method cp-ofdm+prefix=4 --sweep prefix=1,2", "also set in the method"),
        ("ber --method wola --sweep ramp=1,99", "method wola at ramp=99: ramp=99"),
        ("ber --method wola+prefx=3", "no part of it has the option prefx"),
        ("ber --neighbor-db 10", "make `active` smaller"),
        ("ber --speed-kmh 10", "needs carrier_hz"),
        ("ber --channel-taps [1,2] --doppler 5", "stand still"),
        ("ber --channel-taps [1,2] --antennas 2x2", "2 rx and 2 tx"),
        ("ber --channel-taps nowhere.txt", "cannot read nowhere.txt"),
        ("per --method cp-ofdm", "compare baselines by bler"),
        ("papr --sweep snr=1", "has no noise"),
    ],
)
def test_mistakes_are_named(flags, message, run_here):
    status, said = run_here(flags)
    assert status == 2 and re.search(message, said), said


PLUGIN = """import numpy as np
from gnuradio import oqam
class Hole:
    def __init__(self, frame_format): self.size = frame_format.waveform.subcarriers
    def estimate(self, samples, noise_variance=None):
        return oqam.ChannelEstimate(np.where(np.arange(self.size) == 3, np.nan, 1)[:, None, None])
class Faulty(Hole):
    def estimate(self, samples, noise_variance=None):
        return np.ones(3).reshape(2, 2)
def broken(waveform, antennas):
    return {}["key"]
"""


@pytest.mark.parametrize("command", ["nmse", "ber --workers 2", "per --snr 20"])
@pytest.mark.parametrize(
    "method, message",
    [
        ("iam-c:hole", r"method iam-c:hole: .*NaN.* first on 3 \(mine.py:5, in estimate\)"),
        ("iam-c:faulty", r"method iam-c:faulty: ValueError: .*\(mine.py:9, in estimate\)"),
        ("broken", r"method broken: KeyError: 'key' \(mine.py:11, in broken\)"),
    ],
)
def test_a_fault_in_a_plugin_is_named_with_its_place(command, method, message, run_here, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    status, said = run_here(
        f"{command} --plugin mine.py --method {method} --subcarriers 32 --csv a"
    )
    assert status == 2 and re.search(message, said), said


def test_nan_on_an_unused_subcarrier_does_no_harm():
    class Ones:
        def estimate(self, samples, noise_variance=None):
            return oqam.ChannelEstimate(np.r_[np.nan, np.full(31, 1.1)][:, None, None])

    results = sim.nmse([sim.Method("iam-c", Ones())], [0], replace(SMALL, channel="awgn"), **QUICK)
    assert results.rows[0]["nmse_db"] == pytest.approx(-20, abs=1e-3)


def test_a_wider_sweep_resumes_from_a_narrower_one(tmp_path):
    def run(dopplers, **options):
        return sim.sir("oqam", SMALL, sweep={"doppler": dopplers}, **QUICK, **options).rows

    run([0, 100], checkpoint=tmp_path / "journal")
    assert run([200, 100, 0], checkpoint=tmp_path / "journal") == run([200, 100, 0])
    assert (tmp_path / "journal").read_bytes().count(b"[[") == 3


@pytest.mark.parametrize(
    ("settings", "sweep", "cause"),
    [
        ({"channel_taps": [1, 0.5]}, {"channel": ["awgn", "veh-b"]}, "no effect with channel_taps"),
        ({}, {"neighbor_guard": [0, 4]}, "no effect without neighbor_db"),
        ({}, {"snr": [3]}, "given twice"),
        ({}, {"clock_ppm": [20]}, "free band edges"),
    ],
)
def test_a_sweep_that_would_mislead_is_refused(settings, sweep, cause):
    with pytest.raises(ValueError, match=cause):
        sim.ber("iam-c", [10], sim.Scenario(**settings), sweep=sweep, trials=1)


def test_a_copy_of_a_scenario_simulates_the_same_waveform():
    scenario = pickle.loads(pickle.dumps(sim.Scenario(channel="awgn")))
    assert sim.sir("oqam", scenario, trials=2).settings["subcarriers"] == 256
