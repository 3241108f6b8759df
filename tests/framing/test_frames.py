import numpy as np
import pytest
import reference
from gnuradio import oqam
from gnuradio.oqam._framing.modulation import MODULATIONS
from gnuradio.oqam._framing.preambles import PREAMBLES

WAVEFORM = oqam.Waveform(96, 4)


class Ideal:
    def estimate(self, samples, noise_variance=None):
        return oqam.ChannelEstimate(np.ones((96, 1, 1)))


def test_data_follows_the_preamble_directly(random):
    frame_format = oqam.FrameFormat(oqam.Waveform(16, active=10), "iam-c", 2)
    data = reference.signs(random, (2, 30))
    grid = frame_format.frame_grid(data)
    assert np.array_equal(grid[:, :5], frame_format.preamble_grid)
    assert np.array_equal(grid[:, 5:, frame_format.waveform.active].reshape(2, -1), data)


@pytest.mark.parametrize("preamble", PREAMBLES)
def test_data_is_delivered_beside_every_preamble(preamble, random):
    frame_format = oqam.FrameFormat(WAVEFORM, preamble)
    data = random.normal(size=300)
    received = oqam.demodulate(frame_format, frame_format.modulate(data), Ideal()).data[0]
    if preamble == "help-pilot":  # its midambles need an estimator that sees their phase
        received = oqam.demodulate(frame_format, frame_format.modulate(data)).data[0]
    np.testing.assert_allclose(received[:300], data, atol=0.02)


@pytest.mark.parametrize("preamble, carried", [("data-3", 4 * 96 // 3), ("data-2", 3 + 96 // 2)])
def test_carried_data_fits_the_preamble_and_cancels(preamble, carried, random):
    frame_format = oqam.FrameFormat(WAVEFORM, preamble)
    data = reference.signs(random, carried)
    assert frame_format.frame_grid(data).shape[1] == 3
    assert frame_format.frame_grid(np.r_[data, 1]).shape[1] == 4
    result = oqam.demodulate(frame_format, 0.5j * frame_format.modulate(data))
    np.testing.assert_allclose(result.estimates[0].response, 0.5j, atol=0.003)
    np.testing.assert_allclose(result.data[0], data, atol=0.01)


def test_the_papers_table_of_carried_data():
    grid = oqam.FrameFormat(oqam.Waveform(8), "data-2").frame_grid([-1, -1, -1, 1, -1, 1, -1])
    assert np.array_equal(grid[0].T, [[1, 1, 1], [-1, -1, -1], [-1, 1, -1], [1, -1, 1]] * 2)


def test_help_pilots_make_scattered_pilots_real(random):
    frame_format = oqam.FrameFormat(WAVEFORM, "help-pilot", spacing=6)
    seen = WAVEFORM.analyze(frame_format.modulate(reference.signs(random, 2800))[0])
    np.testing.assert_allclose(seen[0:25:8, ::6], 1, atol=0.003)
    assert abs(seen[8, 3::6].imag).mean() > 0.4


@pytest.mark.parametrize("tail", [48, 24, 0])
def test_virtual_symbols_beat_truncation(tail, random):
    data = reference.signs(random, 96 * 7)

    def error_db(method):
        frame_format = oqam.FrameFormat(WAVEFORM, "e-iam-c", tail=tail, tail_method=method)
        burst = frame_format.modulate(data)
        assert burst.shape == (1, 10 * 48 + 2 * tail)
        return reference.nmse_db(oqam.demodulate(frame_format, burst, Ideal()).data[0], data)

    assert error_db("virtual") < min(-45, error_db("truncate") - 3)


@pytest.mark.parametrize("name", MODULATIONS)
def test_modulations_are_gray_with_unit_power(name):
    modulation = MODULATIONS[name]
    width = modulation.bits_per_cell
    bits = np.unpackbits(np.arange(2**width, dtype=np.uint8)[:, None], axis=1)[:, -width:]
    cells = modulation.to_cells(bits)
    assert np.mean(cells**2) == pytest.approx(1)
    order = np.argsort(cells[:, 0])
    assert (np.count_nonzero(bits[order][1:] != bits[order][:-1], axis=1) == 1).all()
    assert np.array_equal(modulation.to_bits(cells + 0.9 * abs(cells).min()), bits)


def test_equal_settings_compare_equal():
    def make(active=52, **settings):
        return oqam.FrameFormat(oqam.Waveform(64, 4, active=active), **settings)

    same = make([*range(-26, 0), *range(1, 27)], preamble="E_IAM_C")
    assert make() == same and len({make(), same, make().waveform, same.waveform}) == 2
    assert oqam.sim.Scenario() == oqam.sim.Scenario()
    others = [
        make(50),
        make(preamble="iam-c"),
        make(tx_antennas=2),
        make(preamble_gain=2),
        make(midamble_period=8),
        make(tail=8),
        make(tail=8, tail_method="truncate"),
    ]
    assert len({make(), *others}) == 1 + len(others) and make() != "a format"
