"""Data sets, the preamble's linear model, and the examples that use them."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oqam
from gnuradio.oqam import sim

ROOT = Path(__file__).parents[2]
SMALL = oqam.Waveform(64, 4)


def through(taps, sent):
    """[rx, tx, tap] and [tx, sample]"""
    return np.array([sum(map(np.convolve, row, sent)) for row in taps])


@pytest.mark.parametrize("method, antennas", [("iam-c", 1), ("e-iam-c:exact", 2)])
def test_an_estimator_on_the_trials_has_the_measures_nmse(method, antennas):
    scenario = sim.Scenario(waveform=SMALL, tx_antennas=antennas, rx_antennas=antennas)
    data = sim.dataset(method, 15, scenario, trials=6, seed=3)
    preamble, _, name = method.partition(":")
    estimator = oqam.make_estimator(name or "iam", oqam.FrameFormat(SMALL, preamble, antennas))
    found = np.array(
        [
            estimator.estimate(*each).response
            for each in zip(data["samples"], data["noise_variance"], strict=True)
        ]
    )
    errors, energies = (
        np.sum(np.abs(each) ** 2, axis=(1, 2, 3))
        for each in (found - data["response"], data["response"])
    )
    measured = sim.nmse(method, [15], scenario, trials=6, seed=3, workers=1).curve(method)
    assert 10 * np.log10(np.mean(errors / energies)) == pytest.approx(measured[0], abs=1e-3)


def test_the_trials_of_ber_give_its_errors():
    scenario = sim.Scenario(waveform=SMALL, modulation="qpsk")
    data = sim.dataset("cp-ofdm:perfect", 5, scenario, trials=5, measure="ber")
    symbols = data["grid"][:, 0, 1:] / data["response"][:, None, :, 0, 0]
    cells = np.stack([symbols.real, symbols.imag], axis=-1).reshape(5, -1)
    measured = sim.ber("cp-ofdm:perfect", [5], scenario, trials=5, workers=1).rows[0]
    assert np.sum(cells * data["cells"][:, 0] < 0) == measured["bit_errors"] > 0


@pytest.mark.parametrize("method", ["iam-r", "cp-ofdm"])
def test_the_arrays_agree_with_each_other(method):
    data = sim.dataset(
        method, 10, sim.Scenario(waveform=SMALL, tx_antennas=2, rx_antennas=3), trials=20
    )
    assert {len(each) for each in data.values()} == {20}
    clean = through(data["taps"][7], data["sent"][7])
    length = min(clean.shape[1], data["samples"].shape[2])
    assert (
        np.abs((data["samples"][7] - data["noise"][7])[:, :length] - clean[:, :length]).max() < 1e-4
    )
    assert np.allclose(
        np.fft.fft(data["taps"], 64).transpose(0, 3, 1, 2), data["response"], atol=1e-4
    )
    assert data["noise"].var() == pytest.approx(data["noise_variance"][0], rel=0.05)


def test_the_command_states_the_size_and_writes_what_a_stored_file_holds(run_here):
    status, said = run_here(
        "dataset set.npz --subcarriers 16 --data-symbols 2 --channel ped-a --trials 2"
    )
    assert status == 0 and f"{Path('set.npz').stat().st_size / 1e6:.2f} MB" in said
    with np.load("set.npz") as new, np.load(ROOT / "tests/data/dataset-1.npz") as stored:
        assert stored["dataset_format"] == new["dataset_format"] == 1
        assert json.loads(str(stored["settings"])).keys() <= json.loads(str(new["settings"])).keys()
        assert all(
            np.allclose(new[name], stored[name], atol=1e-4) for name in set(stored) - {"settings"}
        )


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("set.npz --trials 1000000", "GiB"),
        ("set.csv", ".npz"),
        ("set.npz --method iam-c,pop", "one method"),
    ],
)
def test_mistakes_are_refused_at_once(run_here, flags, cause):
    status, said = run_here(f"dataset {flags}")
    assert status == 2 and cause in said and not list(Path().iterdir())


@pytest.mark.parametrize(
    "preamble, antennas, settings",
    [
        ("iam-c", 1, {}),
        ("low-papr", 3, {}),
        ("sparse", 2, {}),
        ("iam-r", 1, {"tail": 40, "tail_method": "truncate"}),
    ],
)
def test_the_matrix_times_the_taps_is_the_preamble_as_received(
    random, preamble, antennas, settings
):
    frame_format = oqam.FrameFormat(SMALL, preamble, antennas, **settings)
    taps = random.standard_normal((antennas, 16)).view(complex)
    # With the data and its negative, the mean is the preamble alone.
    cells = random.choice([-1.0, 1.0], (antennas, 640))
    sent = (frame_format.modulate(cells) + frame_format.modulate(-cells)) / 2
    modelled = oqam.measurement_matrix(frame_format, 8) @ taps.ravel()
    heard = through([taps], sent)[0]
    assert np.abs(heard - np.pad(modelled, (0, len(heard) - len(modelled)))).max() < 1e-4
    early = oqam.measurement_matrix(frame_format, 8, first_tap=-2) @ taps.ravel()
    assert np.allclose(early, modelled[2:])


@pytest.mark.parametrize(
    "example, label, sizes",
    [("matching_pursuit", "Matching pursuit", [60]), ("learnt_estimator", "Learnt", [1000, 60])],
)
def test_the_examples_come_near_the_bound(example, label, sizes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = runpy.run_path(ROOT / f"examples/{example}.py")["main"](*sizes)
    excess_db = results.curve(label) - results.curve("iam-c:bound")
    assert excess_db.min() > -1 and excess_db[:3].max() < 5 and list(tmp_path.glob("*.png"))
