"""Results as files and as figures."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oqam
from gnuradio.oqam import sim
from matplotlib.figure import Figure

RELEASED = Path(__file__).parents[1] / "data/released"
SMALL = sim.Scenario(waveform=oqam.Waveform(32, 4, active=24))
QUICK = {"trials": 2, "workers": 1}


@pytest.fixture(scope="module")
def swept():
    methods = ["iam-c", sim.Method("iam-r", label="=A1, $5")]
    sweep = {"doppler": [0, 50.5, 400], "fractional": [False, True]}
    return sim.ber(methods, [0, 5], SMALL, sweep=sweep, **QUICK)


@pytest.mark.parametrize(
    "measure, sweep",
    [
        ("nmse", {"prototype": ["phydyas", "hermite"], "active": ["-4..-1,1..4", 8]}),
        ("ber", {"channel_taps": [[1, 0.5j], [1]], "dc": [0, 0.1j]}),
        ("bler", {"code_rate": ["1", "1/2"], "payload_bytes": [1, 30]}),
        ("per", {"code_rate": ["1", "1/2"]}),
        ("papr", {"subcarriers": [32, 16]}),
        ("psd", {"saturation": [None, 6]}),
        ("sir", None),
    ],
)
def test_every_result_loads_prints_and_plots(measure, sweep, tmp_path):
    snrs = [[0, 30]] if measure in ("nmse", "ber", "bler", "per") else []
    results = getattr(sim, measure)("oqam", *snrs, SMALL, sweep=sweep, **QUICK)
    results.to_csv(tmp_path / "a.csv")
    loaded = sim.load(tmp_path / "a.csv")
    assert loaded == results and str(loaded).splitlines()[0] == str(results).splitlines()[0]
    assert loaded.plot().axes[0].lines and "<td>oqam</td>" in loaded._repr_html_()


@pytest.mark.parametrize("file", sorted(each.name for each in RELEASED.glob("*.csv")))
def test_released_files_open_whole(file, tmp_path):
    def cells(path):
        with open(path, newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    results = sim.load(RELEASED / file)
    results.to_csv(tmp_path / "again.csv")
    assert cells(tmp_path / "again.csv") == cells(RELEASED / file)
    assert file.replace("study-format-1-errors", "ber").startswith(results.metric)
    assert results.settings["subcarriers"] >= 16
    assert results.plot().axes[0].lines


def test_a_released_seed_keeps_its_numbers():
    scenario = sim.Scenario(waveform=oqam.Waveform(32, 4))
    for measure, column in ((sim.nmse, "nmse_db"), (sim.ber, "ber")):
        then = sim.load(RELEASED / f"{measure.__name__}-1.0.csv")
        now = measure("iam-c,cp-ofdm", [0, 20], scenario, trials=20, seed=7, workers=1)
        for method in ("iam-c", "cp-ofdm"):
            assert now.curve(method, column) == pytest.approx(then.curve(method), rel=1e-3)


def test_a_file_that_a_spreadsheet_saved_reads_the_same(swept, tmp_path):
    swept.to_csv(tmp_path / "a.csv")
    saved = io.StringIO()
    for row in csv.reader((tmp_path / "a.csv").read_text().splitlines()):
        numbers = [cell.replace(".", ",") if cell.count(".") == 1 else cell for cell in row]
        cells = [cell.upper() if cell in ("True", "False") else cell for cell in numbers]
        csv.writer(saved, delimiter=";").writerow(cells)
    (tmp_path / "b.csv").write_bytes((saved.getvalue() + ";;;\r\n").encode("utf-8-sig"))
    assert sim.load(tmp_path / "b.csv") == swept


@pytest.mark.parametrize("gap", [", ", " , ", "; ", "\t"])
def test_spaces_around_cells_and_on_lines_of_their_own_are_skipped(gap, swept, tmp_path):
    swept.to_csv(tmp_path / "a.csv")
    rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    quoted = [
        ['"' + cell.replace('"', '""') + '"' if "," in cell else cell for cell in row]
        for row in rows
    ]
    lines = [gap.join(row).replace('" ,', '",') for row in quoted]
    (tmp_path / "b.csv").write_text("  \n" + "\n \t \n".join(lines) + "\n   ")
    assert sim.load(tmp_path / "b.csv") == swept


def test_a_file_joins_one_that_has_fewer_columns(tmp_path):
    now = sim.nmse("iam-r", [0, 20], sim.Scenario(waveform=oqam.Waveform(32, 4)), **QUICK)
    now.to_csv(tmp_path / "a.csv")
    text = (RELEASED / "nmse-1.0.csv").read_text() + (tmp_path / "a.csv").read_text()
    (tmp_path / "both.csv").write_text(text)
    both = sim.load(tmp_path / "both.csv")
    assert [row["estimator"] for row in both.rows] == [None] * 4 + ["iam"] * 2
    assert np.array_equal(
        both.curve("iam-r", "pooled_nmse_db"), now.curve("iam-r", "pooled_nmse_db")
    )
    both.to_csv(tmp_path / "again.csv")
    assert sim.load(tmp_path / "again.csv") == both and len(both.plot().axes[0].lines) == 3


def test_joined_files_become_a_sweep(tmp_path):
    text = ""
    for overlap in (3, 4):
        scenario = sim.Scenario(waveform=oqam.Waveform(16, overlap))
        sim.nmse("iam-c", [0, 5], scenario, **QUICK).to_csv(tmp_path / "a.csv")
        text += (tmp_path / "a.csv").read_text()
    (tmp_path / "both.csv").write_text(text)
    lines = sim.load(tmp_path / "both.csv").plot().axes[0].lines
    assert [line.get_label() for line in lines] == ["iam-c, overlap=3", "iam-c, overlap=4"]


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda text: "a,b\n1,2\n", "no result file"),
        (lambda text: text[:-30], "line 5: it has"),
        (lambda text: text.replace(",1\n", ",2\n"), "line 2: its result_format is 2"),
        (lambda text: text.replace(",20.0,", ",high,"), "row 2 has 'high' as its snr_db"),
        (lambda text: text + (RELEASED / "ber-1.0.csv").read_text(), "one kind of result"),
        (lambda text: text.splitlines()[0], "no results"),
    ],
)
def test_a_damaged_file_is_refused(change, message, tmp_path):
    (tmp_path / "a.csv").write_text(change((RELEASED / "nmse-1.0.csv").read_text()))
    with pytest.raises(ValueError, match=message):
        sim.load(tmp_path / "a.csv")


def test_twelve_curves_differ_without_their_colours(swept, tmp_path):
    figure = swept.plot(tmp_path / "a.pdf")
    lines = figure.axes[0].lines
    assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
    assert (
        len({line.get_marker() for line in lines})
        == len({line.get_color() for line in lines})
        == 12
    )
    assert lines[2].get_label() == "iam-c, doppler=50.5, fractional=False"
    assert np.array_equal(
        lines[2].get_ydata(), swept.curve("iam-c", doppler=50.5, fractional=False)
    )
    figure.savefig(tmp_path / "b.pdf")
    for name in ("a.pdf", "b.pdf"):
        content = (tmp_path / name).read_bytes()
        assert b"/FontFile2" in content and b"/Type3" not in content


def test_it_draws_on_the_users_axes_with_their_words(swept):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    labels = {"iam-c": "IAM-C", "snr_db": r"$\gamma$"}
    drawn = swept.plot(
        ax=right, x="doppler", y="evm_db", labels=labels, ylabel="Error", caption=False
    )
    assert drawn is figure and not left.lines and right.get_title() == ""
    assert (right.get_xlabel(), right.get_ylabel()) == ("Largest Doppler shift (Hz)", "Error")
    assert right.lines[0].get_label() == r"IAM-C, $\gamma$=0, fractional=False"
    assert list(right.lines[0].get_xdata()) == [0, 50.5, 400]


@pytest.mark.parametrize(
    "style, message",
    [
        ({"x": "speed"}, "x='speed': must be one of snr_db, doppler"),
        ({"y": "per"}, "y='per'"),
        ({"labels": ["one"]}, "each of 12 curves"),
        ({"labels": {"iamc": "a"}}, "did you mean iam-c"),
        ({"xlabel": r"$\nosuch$"}, "no formula"),
        ({"size": 5}, "two numbers"),
    ],
)
def test_a_wrong_style_is_refused(style, message, swept):
    with pytest.raises(ValueError, match=message):
        swept.plot(**style)
