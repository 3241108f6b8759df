import csv
import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
import reference
from flowgraphs import gr_oqam
from gnuradio import oqam
from gnuradio.oqam import sim
from interrupting import interrupting_method

SMALL = sim.Scenario(waveform=oqam.Waveform(64, 4))
PLUGIN = Path(__file__).parents[2] / "examples/my_method.py"


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_seed_gives_the_same_numbers_for_any_worker_count():
    def run(workers, seed=1):
        return sim.ber(
            "iam-c,e-iam-c:exact",
            [0, 20],
            SMALL,
            trials=420,
            errors=4000,
            seed=seed,
            workers=workers,
        ).rows

    assert run(1) == run(3) != run(1, seed=2)


def test_a_point_stops_on_its_error_count():
    results = sim.ber(
        "iam-r:perfect", [0, 60], sim.Scenario(channel="awgn"), trials=120, errors=100, workers=1
    )
    assert results.curve("iam-r:perfect", "trials").tolist() == [50, 120]
    assert results.rows[1]["ber"] == 0 < results.rows[1]["ber_high"]


def test_intervals_cover_the_truth_about_as_often_as_they_say():
    scenario = sim.Scenario(waveform=oqam.Waveform(16), channel="awgn")
    rows = [
        sim.nmse("cp-ofdm", [10], scenario, trials=20, seed=seed, workers=1).rows[0]
        for seed in range(200)
    ]
    assert 0.9 < np.mean([row["nmse_low_db"] < -10 < row["nmse_high_db"] for row in rows]) < 0.99


@pytest.mark.parametrize("size, overlap, rate, antennas", [(60, 4, 2e6, 1), (32, 2, 1e6, 2)])
def test_other_settings_agree_with_a_literal_model(size, overlap, rate, antennas, random):
    waveform = oqam.Waveform(size, overlap)
    grid = oqam.FrameFormat(waveform, "iam-c", antennas).preamble_grid
    length, pilots = grid.shape[1], list(range(1, grid.shape[1], 2))
    basis = reference.pulses(waveform.taps, size, length + 8)
    read = basis[pilots].conj()
    pseudo = np.einsum("qml,tl->mtq", read, np.tensordot(grid, basis[:length], 2))
    delays = np.round(np.array([0, 310, 710, 1090, 1730, 2510]) * 1e-9 * rate).astype(int)
    powers = np.bincount(delays, 10 ** (np.array([0, -1, -9, -10, -15, -20]) / 10))
    errors = []
    for _ in range(1500):
        sent = np.tensordot(
            np.concatenate([grid, reference.signs(random, (antennas, 8, size))], 1), basis, 2
        )
        taps = reference.gaussian(random, (antennas, antennas, len(powers)), powers / powers.sum())
        noise = np.mean(abs(sent[:, : (length - 1) * size // 2 + overlap * size]) ** 2) / 100
        received = reference.convolve(taps, sent)[:, : sent.shape[1]] + reference.gaussian(
            random, sent.shape, noise
        )
        estimate = (read @ received.T).transpose(1, 2, 0) @ np.linalg.inv(pseudo)
        errors.append(reference.relative_error(estimate, reference.response(taps, size)) ** 2)
    scenario = sim.Scenario(
        waveform=waveform,
        sample_rate=rate,
        tx_antennas=antennas,
        rx_antennas=antennas,
        correlation=0,
    )
    assert sim.nmse("iam-c", [20], scenario, trials=1500, workers=1).rows[0][
        "nmse_db"
    ] == pytest.approx(reference.db(np.mean(errors)), abs=0.3)


def test_finished_work_is_not_done_again(tmp_path):
    calls = tmp_path / "calls"
    calls.touch()

    class Counting:
        def __init__(self, frame_format):
            self.iam = oqam.make_estimator("iam", frame_format)

        def estimate(self, samples, noise_variance=None):
            calls.write_text(calls.read_text() + ".")
            if len(calls.read_text()) == 120:
                raise KeyboardInterrupt
            return self.iam.estimate(samples, noise_variance)

    def run(**options):
        return sim.nmse(
            [sim.Method("iam-c", Counting)], [10], SMALL, trials=200, workers=1, **options
        ).rows

    journal = tmp_path / "journal"
    with pytest.raises(KeyboardInterrupt):
        run(checkpoint=journal)
    journal.write_bytes(journal.read_bytes() + b'[["torn')
    resumed = run(checkpoint=journal)
    assert len(calls.read_text()) == 120 + 1 + 100  # one trial shows that it is the same
    assert resumed == run() != run(checkpoint=journal, seed=1)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_the_command_resumes(stop, tmp_path):
    command = ["nmse", *interrupting_method(tmp_path, "os.getppid()", stop)]
    command += "--subcarriers 64 --snr 0 --trials 1500 --workers 2 --csv".split()
    journal = tmp_path / "a.csv.resume"
    assert "Traceback" not in gr_oqam(*command, "a.csv", cwd=tmp_path).stderr
    assert sorted(os.listdir(tmp_path)) == ["a.csv.resume", "interrupting.py"]
    for name in ("a.csv", "b.csv"):
        assert gr_oqam(*command, name, cwd=tmp_path).returncode == 0
    assert rows_of(tmp_path / "a.csv") == rows_of(tmp_path / "b.csv") and not journal.exists()


def test_dask_with_a_worker_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    command = ["nmse", *interrupting_method(tmp_path, "os.getpid()", signal.SIGKILL)]
    command += "--subcarriers 64 --snr 5 --trials 1000 --csv".split()
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, local_directory=tmp_path, **local
    ) as cluster:
        result = gr_oqam(*command, tmp_path / "far", "--scheduler", cluster.scheduler_address)
    assert result.returncode == 0 and not (tmp_path / "armed").exists(), result.stderr
    gr_oqam(*command, tmp_path / "near")
    assert rows_of(tmp_path / "far") == rows_of(tmp_path / "near")


@pytest.mark.parametrize("command", ["nmse", "tails", "paper figures"])
def test_workers_beside_a_scheduler_are_refused(command, run_here):
    status, said = run_here(f"{command} --workers 2 --scheduler unused")
    assert status == 2 and "workers or a scheduler, not both" in said


def test_the_example_of_your_own_method(tmp_path):
    command = PLUGIN.read_text().splitlines()[2].split()[1:]
    result = gr_oqam(
        *command,
        *"--snr -5,10 --trials 50 --seed 9 --csv".split(),
        tmp_path / "a.csv",
        "--plot",
        tmp_path / "a.pdf",
        cwd=PLUGIN.parent,
    )
    assert result.returncode == 0 and "golay" in result.stdout, result.stderr
    rows = rows_of(tmp_path / "a.csv")
    assert list(rows[0])[:3] == ["method", "snr_db", "nmse_db"]
    assert (rows[0]["seed"], rows[0]["version"], rows[0]["subcarriers"]) == (
        "9",
        oqam.__version__,
        "512",
    )
    assert float(rows[4]["nmse_db"]) < float(rows[2]["nmse_db"]) - 4
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_labels_stay_text(tmp_path):
    labels = ["=1+1", 'a,"b"\nc', r"_$\nosuch$ <b>"]
    results = sim.nmse(
        [sim.Method("iam-c", label=each) for each in labels], [0], SMALL, trials=2, workers=1
    )
    results.to_csv(tmp_path / "a.csv")
    results.plot(tmp_path / "a.svg")
    assert [row["method"] for row in rows_of(tmp_path / "a.csv")] == ["'=1+1", *labels[1:]]
    drawing = (tmp_path / "a.svg").read_text()
    assert "<b>" not in drawing and "nosuch" in drawing and json.dumps({"seed": 0})[1:-1] in drawing


def test_paper_writes_every_figure(tmp_path):
    assert gr_oqam("paper", tmp_path / "new", "--trials", 10, "--workers", 1).returncode == 0
    names = [
        "preamble-peaks",
        "siso-veh-a",
        "siso-veh-b",
        "siso-veh-a-input",
        "mimo-veh-a",
        "mimo-veh-b",
    ]
    assert set(os.listdir(tmp_path / "new")) == {
        name + ending for name in names for ending in (".csv", ".png")
    }
    assert {"hu", "cp-ofdm", "e-iam-c"} < {
        row["method"] for row in rows_of(tmp_path / "new/siso-veh-b.csv")
    }
    assert max(
        float(row["e-iam-c"]) for row in rows_of(tmp_path / "new/preamble-peaks.csv")
    ) == pytest.approx(1018, abs=1)


def test_the_study_of_tails(tmp_path):
    flags = "--subcarriers 64 --overlap 4 --trials 5 --workers 1 --csv a.csv --plot a.png".split()
    assert gr_oqam("tails", *flags, cwd=tmp_path).returncode == 0
    rows = {(row["tail_method"], row["tail"]): row for row in rows_of(tmp_path / "a.csv")}
    for column in ("evm_db", "out_of_band_db"):
        assert float(rows["virtual", "16"][column]) < float(rows["truncate", "16"][column]) - 10
