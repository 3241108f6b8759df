"""The equaliser for fast channels, against a literal model of the whole block."""

import tracemalloc

import numpy as np
import pytest
import reference
from gnuradio import oqam
from gnuradio.oqam._channel_state.estimate import MovingEstimate
from gnuradio.oqam._equalization.burst import Burst
from gnuradio.oqam._equalization.equalizers import equalization_step
from gnuradio.oqam._framing.frame_format import plan_of
from gnuradio.oqam._stages.demodulation import equalize_frame

NOISE = 1e-3
FAST = {"sample_rate": 2.94e6, "speed_kmh": 500, "carrier_hz": 2.5e9, "modulation": "64qam"}


def stacked(values):
    return np.concatenate([values.real, values.imag])


class Block:
    """Samples = A x + noise for all cells x [tx, symbol, subcarrier]. Each path has its Doppler."""

    SYMBOLS = 19

    def __init__(self, waveform, tx, rx, random):
        size = waveform.subcarriers
        self.pulses = reference.pulses(waveform.taps, size, self.SYMBOLS)
        self.shape, length = (tx, self.SYMBOLS, size), self.pulses.shape[2]
        gains = reference.gaussian(random, (rx, tx, 3)) * [1, 0.7, 0.3]
        shifts = random.uniform(-0.07, 0.07, gains.shape) / size

        def taps_at(times):
            return gains * np.exp(2j * np.pi * shifts * times[:, None, None, None])

        delayed = [np.pad(self.pulses, ((0, 0), (0, 0), (d, 0)))[..., :length] for d in range(3)]
        self.matrix = np.einsum("lrtd,dnml->rltnm", taps_at(np.arange(length)), np.array(delayed))
        self.matrix = self.matrix.reshape(rx, length, -1)
        self.data = reference.signs(random, self.shape)
        self.samples = self.matrix @ self.data.ravel()
        self.samples += reference.gaussian(random, self.samples.shape, NOISE)
        centres = np.arange(self.SYMBOLS) * size // 2 + (len(waveform.taps) - 1) / 2
        responses = np.array([reference.response(taps, size) for taps in taps_at(centres)])
        self.estimate = MovingEstimate(responses[0], 0, NOISE, responses=responses)

    def mmse(self, seen_through):
        """Unbiased values and their variances, from these sums of the samples [sum, sample]."""
        seen = np.kron(np.eye(len(self.matrix)), seen_through)
        model = stacked(seen @ self.matrix.reshape(seen.shape[1], -1))
        of_noise = stacked(np.hstack([seen, 1j * seen]))
        weights = np.linalg.solve(model @ model.T + NOISE / 2 * of_noise @ of_noise.T, model)
        gains = np.maximum((weights * model).sum(axis=0), 1e-30)
        values = stacked(seen @ self.samples.ravel()) @ weights / gains
        return values.reshape(self.shape), (1 / gains - 1).reshape(self.shape)


@pytest.mark.parametrize(
    "size, prototype, tx, rx, symbols, subcarriers",
    [
        (16, "phydyas", 1, 1, 5, 5),
        (14, "phydyas", 1, 2, 3, 1),
        (16, "hermite", 1, 1, 1, 3),
        (12, "phydyas", 2, 3, 3, 3),
    ],
)
def test_it_is_the_literal_mmse_of_each_neighbourhood(
    size, prototype, tx, rx, symbols, subcarriers, random
):
    waveform = oqam.Waveform(size, 4, prototype)
    block, frame_format = Block(waveform, tx, rx, random), oqam.FrameFormat(waveform, "iam-r", tx)
    equalizer = oqam.make_equalizer(
        "doppler", frame_format, symbol_taps=symbols, subcarrier_taps=subcarriers
    )
    result = equalizer.equalize(block.samples, block.estimate)
    for n, m in [(8, 0), (9, size - 1), (9, 5), (10, 6)]:
        rows = block.pulses[n - symbols // 2 : n + symbols // 2 + 1]
        near = rows.take(m + np.arange(subcarriers) - subcarriers // 2, axis=1, mode="wrap")
        values, variances = block.mmse(near.conj().reshape(-1, near.shape[2]))
        assert result.grid[:, n, m].real == pytest.approx(values[:, n, m], abs=0.015)
        assert result.variance[:, n, m] == pytest.approx(variances[:, n, m], rel=0.15)


def test_a_wider_neighbourhood_nears_the_mmse_of_the_whole_block(random):
    waveform = oqam.Waveform(16, 4)
    block, inner = Block(waveform, 1, 1, random), np.s_[:, 4:-4]

    def error(values):
        return np.mean((values.real - block.data)[inner] ** 2)

    def error_of(name, **options):
        equalizer = oqam.make_equalizer(name, oqam.FrameFormat(waveform), **options)
        return error(equalizer.equalize(block.samples, block.estimate).grid)

    best = error(block.mmse(np.eye(block.samples.shape[1]))[0])
    assert error_of("doppler", symbol_taps=9, subcarrier_taps=7) == pytest.approx(best, rel=0.2)
    assert error_of("doppler") < 2 * best < error_of("mmse") / 3


def test_it_removes_the_floor_at_500_kmh():
    scenario = oqam.sim.Scenario(waveform=oqam.Waveform(196), **FAST)
    results = oqam.sim.ber(
        "oqam:perfect,oqam:perfect:doppler", [40], scenario, trials=16, workers=1
    )
    one_tap, doppler = (row["ber"] for row in results.rows)
    assert one_tap > 0.03 and doppler < 0.004


@pytest.mark.parametrize(
    "estimator, prototype, settings, gain",
    [
        ("mmse-2d", "phydyas", {"pilots": "coded"}, 2),
        (None, "phydyas", {"pilots": "auxiliary"}, 10),
        (None, "phydyas", {"tx_antennas": 2, "preamble": "shifted"}, 10),
        (None, "phydyas", {"spreading": "hadamard"}, 10),
        (None, "hermite", {"spreading": "pruned-dft"}, 3),
    ],
)
def test_any_frame_gains_and_has_the_stated_variance(estimator, prototype, settings, gain, random):
    waveform = oqam.Waveform(64, 4, prototype, 52)
    frame_format = oqam.FrameFormat(waveform, **{"preamble": "low-papr", **settings})
    plan, antennas = plan_of(frame_format), frame_format.tx_antennas
    data = reference.signs(random, (antennas, 52 * 64))
    channel = oqam.FadingChannel(
        "veh-a", 1e6, tx_antennas=antennas, rx_antennas=2, doppler=1000, noise_variance=1e-3
    )
    burst = Burst(plan.bank, channel.apply(frame_format.modulate(data)))
    responses = channel.response(64, 32 * np.arange(burst.symbols) + 127.5)
    estimate = MovingEstimate(responses[0], 0, 1e-3, responses=responses)
    if estimator:
        estimate = oqam.make_estimator(estimator, frame_format).estimate(burst.samples, 1e-3)
    one_tap, doppler = (
        equalize_frame(plan, equalization_step(name, frame_format, {}), burst, [estimate])
        for name in ("mmse", "doppler")
    )
    before, after = ((each.data[:, : data.shape[1]] - data) ** 2 for each in (one_tap, doppler))
    assert gain * after.mean() < before.mean()
    assert 0.5 < np.mean(after / doppler.variance[:, : data.shape[1]]) < 1.6


def test_it_uses_the_motion_between_midambles(random):
    frame_format = oqam.FrameFormat(oqam.Waveform(64, 4), "low-papr", midamble_period=6)
    data = reference.signs(random, 64 * 24)
    sent = frame_format.modulate(data)
    heard = sent * (1 + 1j * np.linspace(-1, 1, sent.shape[1]))
    estimator = oqam.make_estimator("exact", frame_format, channel_length=1, margin=0)
    one_tap, doppler = (
        reference.nmse_db(oqam.demodulate(frame_format, heard, estimator, name, 1e-2).data[0], data)
        for name in ("mmse", "doppler")
    )
    assert doppler < one_tap - 3


def test_its_designs_are_not_kept_for_a_long_frame(random):
    frame_format = oqam.FrameFormat(oqam.Waveform(32, 4))
    responses = reference.gaussian(random, (300, 32, 1, 1))
    samples = reference.gaussian(random, (1, 299 * 16 + 128))
    equalizer = oqam.make_equalizer("doppler", frame_format)
    tracemalloc.start()
    equalizer.equalize(samples, MovingEstimate(responses[0], 0, 0.1, responses=responses))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # The weights alone take 200 bytes for each cell.
    assert peak < 100 * responses.size


@pytest.mark.parametrize(
    "size, antennas, options, message",
    [
        (64, 1, {"symbol_taps": 4}, "symbol_taps=4.*odd"),
        (64, 1, {"subcarrier_taps": 9}, "subcarrier_taps=9"),
        (4, 1, {}, "at most M"),
        (16384, 8, {}, "the limit is"),
    ],
)
def test_bad_neighbourhoods_are_refused(size, antennas, options, message):
    frame_format = oqam.FrameFormat(oqam.Waveform(size), "pop", antennas)
    with pytest.raises(ValueError, match=message):
        oqam.make_equalizer("doppler", frame_format, **options)
