import numpy as np
import pytest
import reference
from gnuradio import oqam
from gnuradio.oqam._framing.preambles import PREAMBLES

j = 1j
SILENT = [0] * 8
IAM_C = [1, -j, -1, j] * 2
PAPER = oqam.Waveform(512, 3)


def grid_of(preamble, waveform=None, **options):
    return oqam.FrameFormat(waveform or oqam.Waveform(8), preamble, **options).preamble_grid


@pytest.mark.parametrize(
    "preamble, table",
    [
        ("iam-r", [SILENT, [1, -1, -1, 1] * 2, SILENT]),
        ("IAM_C", [SILENT, IAM_C, SILENT]),
        ("e-iam-c", [[j, -1, -j, 1] * 2, IAM_C, [-j, 1, j, -1] * 2]),
        ("pop", [[1, -1] * 4, SILENT]),
        ("nulls-2", [SILENT, [1, 0, -1, 0] * 2, SILENT]),
        ("alternating", [SILENT, [1, -1] * 4, SILENT]),
        ("hu", [[1, -1] * 4]),
        ("du", [[1, -1] * 4]),
    ],
)
def test_the_papers_tables(preamble, table):
    assert np.array_equal(grid_of(preamble), [table])


def test_iam_i_table():
    before, pilots, after = grid_of("iam-i")[0]
    d0, d1 = pilots[0], pilots[5]
    assert {d0, d1} <= {1, -1} and not before.any() and not after.any()
    assert np.array_equal(pilots, [d0, -j * d0, -d0, -d1, j * d1, d1, -d0, j * d0])


def test_e_iam_c_for_negative_epsilon():
    waveform = oqam.Waveform(8, 4, "hermite")
    assert np.array_equal(grid_of("e-iam-c", waveform), [[[-1, -j] * 4, IAM_C, [1, j] * 4]])
    # The reference value is for that form on the PHYDYAS prototype.
    pilots = oqam.FrameFormat(PAPER, np.tile(grid_of("e-iam-c", waveform), 64)).pseudo_pilots
    np.testing.assert_allclose(abs(pilots[0, 0, 2:-2]), 1.8628, atol=1e-4)


def test_mimo_tables():
    negated = [-value for value in IAM_C]
    expected = [[SILENT, IAM_C, SILENT, second, SILENT] for second in (IAM_C, negated)]
    assert np.array_equal(grid_of("iam-c", tx_antennas=2), expected)
    sparse = grid_of("sparse", tx_antennas=2, channel_length=2)
    assert np.array_equal(sparse[:, 1], [[1, 0, 1, 0] * 2, [1, 0, -1, 0] * 2])


@pytest.mark.parametrize("antennas", [1, 2, 4, 8])
def test_mimo_lengths(antennas):
    assert grid_of("iam-r", tx_antennas=antennas).shape[1] == 2 * antennas + 1
    assert grid_of("low-papr", tx_antennas=antennas).shape[1] == 2 * antennas + 1
    assert grid_of("e-iam-c", tx_antennas=antennas).shape[1] == 3 * antennas
    assert grid_of("iam-r", tx_antennas=antennas, leading_guard=False).shape[1] == 2 * antennas


@pytest.mark.parametrize(
    "preamble, moduli, energy, peak",
    [
        ("iam-r", [1.118], 1, 154),
        ("iam-i", [1.275, 1.5], 1.33, None),
        ("iam-c", [1.5], 1.5, 306),
        ("e-iam-c", [2.6076], 5.215, 1018),
    ],
)
def test_pseudo_pilots_energy_and_peak(preamble, moduli, energy, peak):
    frame_format = oqam.FrameFormat(PAPER, preamble)
    distances = abs(abs(frame_format.pseudo_pilots[0, 0, 2:-2, None]) - moduli)
    assert distances.min(axis=1).max() < 5e-4 and distances.min(axis=0).max() < 5e-4
    power = abs(PAPER.synthesize(frame_format.preamble_grid)) ** 2
    assert power.sum() / 512 == pytest.approx(energy, abs=0.005)
    assert power.max() == (pytest.approx(peak, abs=0.5) if peak else pytest.approx(17, abs=4))


@pytest.mark.parametrize("preamble, modulus", [("iam-c", 1.0), ("e-iam-c", 2.106)])
def test_pseudo_pilots_at_the_seam(preamble, modulus):
    pilots = oqam.FrameFormat(PAPER, preamble).pseudo_pilots[0, 0, [0, -1]]
    np.testing.assert_allclose(abs(pilots), modulus, atol=5e-4)


def test_the_true_mimo_matrix_and_extra_guards():
    def moduli(**options):
        return abs(oqam.FrameFormat(PAPER, "iam-c", 2, **options).pseudo_pilots[:, :, 100])

    np.testing.assert_allclose(moduli(), [[1.7616] * 2, [1.2384] * 2], atol=1e-4)
    np.testing.assert_allclose(moduli(extra_guards=4), 1.5, atol=1e-4)


@pytest.mark.parametrize("preamble", PREAMBLES)
def test_pseudo_pilots_are_exact_on_a_ragged_band(preamble):
    waveform = oqam.Waveform(18, 4, active=[-7, -6, -5, -2, -1, 0, 1, 2, 3, 6])
    frame_format = oqam.FrameFormat(waveform, preamble, preamble_gain=2)
    grid = frame_format.preamble_grid[0]
    assert not np.delete(grid, waveform.active, axis=1).any()
    assert abs(grid).max() == pytest.approx(2)
    expected = reference.analyze(waveform.taps, 18, reference.synthesize(waveform.taps, grid))
    np.testing.assert_allclose(
        frame_format.pseudo_pilots[0], expected[list(frame_format.pilot_symbols)], atol=1e-5
    )


def test_the_full_preamble_alternates_once_modulated():
    m = np.arange(8)
    modulated = grid_of("full")[0, 1] * np.exp(1j * ((m + 1) * np.pi / 2 - m * np.pi))
    np.testing.assert_allclose(modulated, modulated[0] * (-1) ** m, atol=1e-12)


def test_iam1_and_iam3_are_random_and_less_peaky():
    assert set(grid_of("iam1", PAPER).ravel()) == {1, -1}
    assert not grid_of("iam3", PAPER)[0, ::2].any()
    assert np.max(abs(PAPER.synthesize(grid_of("iam3", PAPER))) ** 2) < 154 / 8


@pytest.mark.parametrize("preamble", ["nulls-2", "nulls-3", "alternating", "sparse"])
def test_cancelling_preambles_have_no_interference(preamble):
    frame_format = oqam.FrameFormat(PAPER, preamble)
    sent, seen = frame_format.preamble_grid[0, 1, 1:-1], frame_format.pseudo_pilots[0, 0, 1:-1]
    np.testing.assert_allclose(seen[sent != 0], sent[sent != 0], atol=0.01)


@pytest.mark.parametrize("size, overlap", [(64, 4), (512, 3), (1000, 2), (4096, 4)])
@pytest.mark.parametrize("band", ["all", "guarded", "two blocks", "scattered"])
@pytest.mark.parametrize("antennas", [1, 4])
def test_low_papr_peaks_within_3_db_of_the_data(size, overlap, band, antennas, random):
    active = {
        "all": None,
        "guarded": size * 3 // 4,
        "two blocks": np.r_[-size // 3 : -size // 4, 3 : size // 5],
        "scattered": random.permutation(size)[: size // 3],
    }[band]
    waveform = oqam.Waveform(size, overlap, active=active)
    ours, iam_r = (
        abs(waveform.synthesize(grid_of(name, waveform, tx_antennas=antennas))) ** 2
        for name in ("low-papr", "iam-r")
    )
    assert ours.max() * iam_r.sum() / ours.sum() <= 2 * (2 * len(waveform.active) / size)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"preamble": "iam-x"}, "iam-x.*iam-r, iam-i"),
        ({"preamble": "iam-c", "tx_antennas": 3}, "tx_antennas=3.*Hadamard"),
        ({"preamble": "hu", "tx_antennas": 2}, "no MIMO form"),
        ({"preamble": "sparse", "tx_antennas": 4, "channel_length": 113}, "M/Lh >= 2 Nt.*512/128"),
        ({"preamble": "iam-c", "spacing": 3}, "spacing=3.*no such option"),
        ({"preamble": np.ones((3, 8))}, r"shape \(3, 8\).*512 subcarriers"),
        ({"preamble": np.zeros((3, 512))}, "a pilot"),
        ({"preamble_gain": 0}, "preamble_gain=0"),
        ({"leading_guard": False}, "no guard"),
        ({"tail": 641}, "tail=641.*640"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        oqam.FrameFormat(PAPER, **arguments)
