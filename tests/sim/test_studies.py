import os
import re
import runpy
from pathlib import Path

import pytest
from gnuradio import oqam
from gnuradio.oqam import sim

EXAMPLES = Path(__file__).parents[2] / "examples"
RELEASED = Path(__file__).parents[1] / "data/released"
STUDY = """# channel = "a remark"
study_format = 2
subcarriers = 32
trials = 3
plugins = ["mine.py"]

[first]
measure = "ber"
methods = ["flat-top", "cp-ofdm+prefix=4"]
snr = "0:10:10"
channel_taps = "taps.txt"
sweep.saturation = ["none", 6]
format = ["svg", "pdf"]

[second]
measure = "nmse"
methods = "hu"
snr = [20]
[second.sweep]
method.data_symbols = "1:2"
[second.plot]
title = "Second"
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "paper").mkdir()
    (tmp_path / "paper/mine.py").write_text(
        "def flat_top(waveform, antennas): return [[k] * waveform.subcarriers for k in (0, 1, 0)]"
    )
    (tmp_path / "paper/taps.txt").write_text("1\n0.5\n")
    return tmp_path / "paper"


def test_a_study_makes_its_files_and_repeats(folder, run_here):
    (folder / "a.toml").write_bytes(STUDY.replace("\n", "\r\n").encode("utf-8-sig"))
    assert run_here("run paper/a.toml --check") == (0, "") and not (folder / "a").exists()
    assert run_here("run paper/a.toml --workers 2") == (0, "")
    names = "first.csv first.pdf first.svg second.csv second.png"
    assert sorted(os.listdir(folder / "a")) == names.split()
    again = sim.run(folder / "a.toml", "elsewhere", workers=1)
    assert {name: sim.load(folder / f"a/{name}.csv") for name in again} == again
    scenario = sim.Scenario(waveform=oqam.Waveform(32), channel_taps=[1, 0.5], saturation=6)
    direct = sim.ber("cp-ofdm+prefix=4", [0, 10], scenario, trials=3, workers=1)
    assert again["first"].rows[-1].items() >= direct.rows[-1].items()


@pytest.mark.parametrize(
    "old, new, message",
    [
        (
            "subcarriers",
            "subcarier",
            r"at subcarier: 'subcarier' is no key.*did you mean subcarriers\?",
        ),
        ("snr = [20]", "srn = [20]", r"at second.srn: 'srn' .*did you mean snr\?"),
        ("sweep.saturation", "sweep.saturaton", r"at first: .*did you mean saturation"),
        ("title", "titel", r"at second.plot.titel: .*did you mean title"),
        ('title = "Second"', 'y = "ber"', r"at second.plot: y='ber'"),
        ('"nmse"', '"nsme"', r"at second.measure: .*did you mean nmse"),
        ('measure = "nmse"', "", r"at second: it needs a measure"),
        ("snr = [20]", "code_rate = 1", r"at second.*no effect on nmse"),
        ("snr = [20]", 'xlabel = "a"', r"at second.*did you mean plot.xlabel"),
        ("snr = [20]", "doppler = -1", r"at second.*doppler=-1"),
        ("subcarriers = 32", "subcarriers = 33", r"at first: subcarriers=33"),
        ('"hu"', '"hoo"', r"at second: method hoo"),
        ('"1:2"', '"1:999"\nseed = "1:999"', r"at second: the sweep is too large"),
        ("study_format = 2", "study_format = 3", r"study_format is 3"),
        (
            "trials = 3",
            "payload_bytes = 9",
            "at payload_bytes: payload_bytes has no effect on ber; .* on nmse",
        ),
        (
            "trials = 3",
            'sweep.code_rate = "1,1/2"',
            "at sweep.code_rate: code_rate has no effect on ber",
        ),
        (
            "trials = 3",
            "pilot_spacing = 3",
            "at pilot_spacing: pilot_spacing has no effect without pilots",
        ),
        ("snr = [20]", "neighbor_guard = 2", r"at second.*no effect without neighbor_db"),
        ('"hu"', '"hu:hu:zf"', r"at second.methods: .*its equalizer has no effect on nmse"),
        ("trials = 3", "trials = ", "not valid TOML.*line 4"),
        ("mine.py", "yours.py", r"at plugins: .*yours.py"),
        ("[first]", '["../first"]', r"'../first' names files"),
    ],
)
def test_a_mistake_is_refused_with_its_place_before_any_work(old, new, message, folder, run_here):
    (folder / "a.toml").write_text(STUDY.replace(old, new))
    status, said = run_here("run paper/a.toml")
    assert status == 2 and said.startswith("gr_oqam: paper/a.toml") and re.search(message, said), (
        said
    )
    assert not (folder / "a").exists()


def test_a_study_of_format_1_runs_with_keys_that_have_no_effect(tmp_path):
    with pytest.warns(UserWarning, match="has no effect") as caught:
        results = sim.run(RELEASED / "study-format-1.toml", tmp_path, workers=1)
    places = ["payload_bytes", "errors.pilot_spacing", "estimates.methods"]
    assert [re.search(r", at (\S+):", str(each.message))[1] for each in caught] == places
    then = sim.load(RELEASED / "study-format-1-errors.csv")
    assert results["errors"].curve("iam-c") == pytest.approx(then.curve("iam-c"))
    assert list(results) == ["errors", "estimates", "peaks"]


def test_the_example_study(tmp_path):
    results = sim.run(EXAMPLES / "study.toml", tmp_path, trials=2, workers=1)
    assert len(os.listdir(tmp_path)) == 2 * len(results) == 16
    spectrum = results["spectrum"]
    assert spectrum.curve("oqam", frequency=100) < spectrum.curve("wola", frequency=100) - 30


def test_the_example_from_an_estimator_to_a_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(EXAMPLES / "my_estimator.py")["main"](trials=10)
    results = sim.load("my-estimator.csv")
    new, plain = (results.curve(name, channel="veh-a") for name in ("Strong taps", "iam-c"))
    assert (new[:4] < plain[:4] - 5).all()
    assert b"/FontFile2" in (tmp_path / "my-estimator.pdf").read_bytes()


def test_a_shared_axis_joins_each_table_that_has_a_use_for_it(tmp_path):
    (tmp_path / "s.toml").write_text(
        'subcarriers = 32\ntrials = 2\nmethods = "oqam"\nsnr = [10]\nsweep.doppler = [0, 400]\n'
        '[errors]\nmeasure = "ber"\nsweep.snr = [3, 4, 5]\nsweep.cfo = [0, 1e-4]\n'
        '[spectrum]\nmeasure = "psd"\nplot.intervals = false\n'
    )
    sim.run(tmp_path / "s.toml", tmp_path, workers=1)
    rows = sim.load(tmp_path / "errors.csv").rows
    assert len({(row["doppler"], row["cfo"], row["snr_db"]) for row in rows}) == len(rows) == 12
    row = sim.load(tmp_path / "spectrum.csv").rows[0]
    assert "doppler" not in row
    assert row["out_of_band_low_db"] < row["out_of_band_db"] < row["out_of_band_high_db"]
