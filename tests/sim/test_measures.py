"""Each measure and impairment against a closed form."""

import closed_forms as checks
import numpy as np
import pytest
import reference
from gnuradio import oqam
from gnuradio.oqam import sim
from scipy import integrate, stats

FULL, GUARDED = oqam.Waveform(64, 4), oqam.Waveform(64, 4, active=40)


def one(measure, methods, snr_db=None, trials=30, sweep=None, column=None, **settings):
    """The main column, or another, of all rows."""
    if measure not in (sim.papr, sim.psd) and "channel_taps" not in settings:
        settings.setdefault("channel", "awgn")
    scenario = sim.Scenario(**{"waveform": FULL, **settings})
    points = [] if snr_db is None else [snr_db]
    results = measure(methods, *points, scenario, trials=trials, sweep=sweep, workers=1)
    labels = dict.fromkeys(row["method"] for row in results.rows)
    return np.concatenate([results.curve(label, column) for label in labels])


def evm(methods, **settings):
    return one(sim.ber, methods, [200], column="evm_db", **settings)


@pytest.mark.parametrize("method", ["iam-r:perfect", "cp-ofdm:perfect"])
def test_perfect_follows_flat_rayleigh_at_400_hz(method):
    # Frames of about two Doppler periods, in which a stale channel would give half of all bits.
    settings = {"channel": "flat", "doppler": 400, "data_symbols": 800}
    rates = one(sim.ber, method, [10, 20], 150, **settings)
    assert rates == pytest.approx([checks.rayleigh_ber(10), checks.rayleigh_ber(100)], rel=0.15)


def test_perfect_follows_the_channel_with_any_equalizer_and_antennas():
    methods = "iam-c:perfect,iam-c:perfect:multi-tap,cp-ofdm:perfect"
    moving = {"channel": "flat", "doppler": 500, "tx_antennas": 2, "rx_antennas": 4}
    assert (evm(methods, trials=3, data_symbols=60, **moving) < -30).all()


@pytest.mark.parametrize("running", [{"trials": 50}, {"trials": 10**6, "errors": 100}], ids=str)
def test_intervals_cover_the_closed_form_and_stopping_adds_no_bias(running):
    rows = checks.over_seeds("flat", 8, 100, workers=1, **running)
    truth = checks.rayleigh_ber(10**0.8)
    assert checks.coverage(rows, truth) >= 0.93
    assert np.mean([row["ber"] for row in rows]) == pytest.approx(truth, rel=0.06)
    assert np.median([row["ber_high"] / row["ber_low"] for row in rows]) < 3


def test_one_faded_frame_does_not_end_a_point():
    (row,) = checks.over_seeds("flat", 20, 1, trials=10**6, errors=100, workers=1)
    # A frame has errors if it fades below about 10 dB, which one in ten does.
    assert 300 < row["trials"] < 1500 and row["bit_errors"] > 300


def test_sir_agrees_with_nissel():
    for row in checks.nissel_sir(350, workers=1).rows:
        assert row["sir_db"] == pytest.approx(checks.NISSEL_DB[row["prototype"]], abs=0.4)
        assert row["sir_low_db"] < row["sir_db"] < row["sir_high_db"] < row["sir_low_db"] + 1


def test_a_carrier_offset_gives_cp_ofdm_its_closed_form():
    offsets = {"cfo": [1e-4, -1e-3, 4e-3]}
    expected = reference.db([checks.carrier_offset_sir(cfo, 64) for cfo in offsets["cfo"]])
    assert one(sim.sir, "cp-ofdm", sweep=offsets) == pytest.approx(expected, abs=0.2)
    assert evm("cp-ofdm:perfect", sweep=offsets) == pytest.approx(-expected, abs=0.2)


def test_phase_noise_gives_cp_ofdm_its_closed_form():
    """A random walk of step s leaves s^2 M / 6 around its mean over M samples."""
    (found,) = one(sim.sir, "cp-ofdm", phase_noise=0.01, trials=100)
    assert found == pytest.approx(-reference.db(1e-4 * 64 / 6), abs=0.3)


@pytest.mark.parametrize("method", ["oqam", "cp-ofdm"])
def test_an_iq_imbalance_leaves_its_image(method):
    mixed = 10 ** (1 / 20) * np.exp(1j * np.radians(5))
    (found,) = one(sim.sir, method, waveform=GUARDED, iq_gain_db=1, iq_phase_degrees=5)
    assert found == pytest.approx(2 * reference.db(abs((1 + mixed) / (1 - mixed))), abs=0.3)


def test_a_converter_adds_a_twelfth_of_its_step_squared_and_dc():
    noise = 2 * (2 / 2**6) ** 2 / 12
    assert one(sim.sir, "oqam", adc_bits=6) == pytest.approx(reference.db(0.25**2 / noise), abs=0.3)
    assert one(sim.sir, "cp-ofdm", dc=0.025j) == pytest.approx(20, abs=0.1)


def test_the_truth_follows_a_clock_offset():
    settings = {"waveform": GUARDED, "clock_ppm": 100, "data_symbols": 200, "trials": 2}
    perfect, estimated = evm("oqam:perfect,oqam", **settings)
    assert perfect < -38 and estimated > -10


@pytest.mark.parametrize("back_off_db", [3, 8])
def test_the_amplifier_distorts_as_bussgang_says(back_off_db):
    def mean(function):
        return integrate.quad(lambda power: function(power) * np.exp(-power), 0, 50)[0]

    def gain(power):
        return (1 + (power / 10 ** (back_off_db / 10)) ** 2) ** -0.25

    linear = mean(lambda power: power * gain(power)) ** 2
    distortion = mean(lambda power: power * gain(power) ** 2) - linear
    settings = {"waveform": oqam.Waveform(512, 4, active=200), "saturation": back_off_db}
    settings["trials"] = 100
    (in_band,) = 10 ** (-one(sim.sir, "oqam", **settings) / 10)
    outside = 10 ** (
        one(sim.psd, "oqam", column="out_of_band_db", data_symbols=100, **settings)[0] / 10
    )
    assert reference.db(in_band + outside) == pytest.approx(
        reference.db(distortion / linear), abs=0.4
    )


def test_fractional_timing_is_a_delay():
    """CP-OFDM with no prefix loses sinc(d)'s other taps of the first and last samples."""
    settings = {"waveform": GUARDED, "sweep": {"timing_error": [0, 0.25, 0.5, 1]}}
    errors = evm("oqam:perfect", **settings)
    assert errors[2] == pytest.approx(errors[3] - 6, abs=0.5) and errors[0] < errors[1] < errors[2]
    assert (evm("cp-ofdm:perfect,cp-ofdm", **settings) < -80).all()


def test_a_neighbour_leaks_in_proportion_and_by_the_waveform():
    found = one(
        sim.sir, "oqam,cp-ofdm,wola,f-ofdm", waveform=GUARDED, sweep={"neighbor_db": [20, 30]}
    )
    ours, plain, windowed, filtered = found.reshape(4, 2)
    assert plain[0] - plain[1] == pytest.approx(10, abs=0.01)
    assert ours[0] > 45 > filtered[0] > plain[0] and windowed[0] > plain[0]


def test_own_taps_are_used_as_they_are(tmp_path):
    (tmp_path / "h.txt").write_text("# h\n0.0 + 2.0i\n0\n")
    for taps in ([2j], tmp_path / "h.txt"):
        (rate,) = one(sim.ber, "iam-r:perfect", [0], 60, channel_taps=taps)
        assert rate == pytest.approx(reference.awgn_ber("qpsk", reference.db(4)), rel=0.06)
    (rate,) = one(sim.ber, "cp-ofdm:perfect", [0], 60, channel_taps=[[1], [1e3]])
    assert rate == pytest.approx(reference.awgn_ber("qpsk", 0) / 2, rel=0.06)
    crossed = {"channel_taps": [[[0, 0], [1, 0.5]], [[0, 1j], [0, 0]]], "trials": 2}
    assert (evm("cp-ofdm", tx_antennas=2, rx_antennas=2, **crossed) < -80).all()


@pytest.mark.parametrize(
    "content",
    [
        "1\n0.5j\n-0.25\n",
        "(1+0j),(0+0.5j),(-0.25+0j)",
        "I;Q\r\n1;0\r\n0;0,5\r\n-0,25;0\r\n",
        "n,I,Q\n0,1,0\n1,0,0.5\n2,-0.25,0",
    ],
)
def test_files_of_taps_read_alike(content, tmp_path):
    (tmp_path / "h.csv").write_bytes(content.encode("utf-8-sig"))
    scenario = sim.Scenario(waveform=FULL, channel_taps=tmp_path / "h.csv")
    settings = sim.sir("oqam", scenario, trials=1, workers=1).settings
    assert settings["channel_taps"] == "[1+0j, 0.5j, -0.25+0j]"


def test_a_set_prefix_is_paid_for_and_can_be_too_short():
    (rate,) = one(sim.ber, "cp-ofdm:perfect+prefix=32", [8], 100)
    assert rate == pytest.approx(reference.awgn_ber("qpsk", 8 - reference.db(1.5)), rel=0.05)
    # An echo that lies d samples beyond the prefix turns 1 - (1 - d / M)^2 of its power over.
    echo = {"channel_taps": [1, *[0] * 15, 0.1], "sweep": {"prefix": [0, 8, 16]}, "trials": 100}
    none, short, enough = one(sim.sir, "cp-ofdm", **echo)
    expected = [-reference.db(0.01 * (1 - (1 - late / 64) ** 2)) for late in (16, 8)]
    assert [none, short] == pytest.approx(expected, abs=0.3) and enough > 100


def test_overhead_is_the_air_time_beyond_the_data():
    found = one(sim.ber, "iam-r,cp-ofdm+prefix=16", [0], 1, column="overhead", data_symbols=20)
    assert found == pytest.approx([1 - 10 / (22 / 2 + 4), 1 - 10 / (11 * 1.25)])


@pytest.mark.parametrize(
    "name, floor_db", [("wola", -100), ("f-ofdm", -30), ("cp-ofdm+advance=3", -100)]
)
def test_the_baselines_are_transparent(name, floor_db):
    preamble, _, option = name.partition("+")
    methods = [f"{preamble}:{each}" + f"+{option}" * bool(option) for each in ("ls", "perfect")]
    assert (evm(methods, waveform=GUARDED, channel_taps=[1, 0, 0.3j], trials=3) < floor_db).all()


def test_midambles_let_cp_ofdm_follow_a_channel():
    moving = {"channel": "flat", "doppler": 600, "data_symbols": 100, "trials": 40}
    stale, followed = one(sim.ber, "cp-ofdm", [40], sweep={"midamble_period": [None, 8]}, **moving)
    assert stale > 0.05 and followed < 2e-3


@pytest.mark.parametrize("method", ["oqam", "cp-ofdm"])
def test_papr_follows_the_level_crossing_rate(method):
    """Ochiai and Imai: P(PAPR > x) = 1 - exp(-N sqrt(pi x / 3) exp(-x)), for N subcarriers."""
    results = sim.papr(
        method, sim.Scenario(waveform=oqam.Waveform(256, 4, active=128)), trials=100, workers=1
    )
    for level_db in (8, 9, 10):
        level = 10 ** (level_db / 10)
        expected = 1 - np.exp(-128 * np.sqrt(np.pi * level / 3) * np.exp(-level))
        assert results.curve(method, papr_db=level_db)[0] == pytest.approx(expected, rel=0.25)
    assert results.curve(method)[0] == 1 and results.curve(method)[-1] == 0


def test_the_spectrum_of_cp_ofdm_is_a_sum_of_dirichlet_kernels():
    scenario = sim.Scenario(waveform=GUARDED, data_symbols=200)
    results = sim.psd("cp-ofdm+prefix=16", scenario, trials=30, workers=1)
    frequencies, found = (results.curve("cp-ofdm+prefix=16", name) for name in ("frequency", None))
    pulses = np.exp(2j * np.pi * np.outer(np.arange(80), GUARDED.active) / 64)
    tones = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(80)) / 64)
    expected = (abs(tones @ pulses) ** 2).sum(axis=1)
    expected = reference.db(
        expected / expected[(abs(frequencies) > 1) & (abs(frequencies) < 20)].mean()
    )
    assert found[abs(frequencies) > 22] == pytest.approx(expected[abs(frequencies) > 22], abs=0.5)


def test_per_counts_what_a_receiver_of_its_own_would():
    """Uncoded, a packet arrives if all of its bits and its CRC's do."""
    scenario = sim.Scenario(channel="awgn", code_rate="1", payload_bytes=100, frame_version=1)
    silent, edge, clean = sim.per("oqam", [-30, 10.5, 30], scenario, trials=100, workers=1).rows
    assert (silent["per"], silent["missed"], silent["goodput"]) == (1, 100, 0)
    least = 1 - (1 - reference.awgn_ber("qpsk", 10.5)) ** 832
    assert least < edge["per_high"] and edge["per"] < 0.7
    exact = stats.binomtest(edge["crc_failures"], 100).proportion_ci()
    assert (edge["per_low"], edge["per_high"]) == pytest.approx(exact)
    samples = oqam.Transmitter(code_rate="1", frame_version=1).modulate(bytes(100)).shape[1]
    assert clean["goodput"] == pytest.approx(800 * 5.6e6 / samples)
    assert clean["overhead"] == pytest.approx(1 - 400 / 208 * 256 / samples)


@pytest.mark.parametrize("antennas", [1, 2])
def test_exact_copes_with_any_timing_error_as_iam_does(antennas):
    settings = {"waveform": oqam.Waveform(256, 3), "channel": "veh-a", "trials": 8}
    settings |= {"tx_antennas": antennas, "rx_antennas": antennas}
    errors = one(
        sim.nmse, "e-iam-c:exact", [20], sweep={"timing_error": [-32, 26, 32, 48]}, **settings
    )
    assert (errors < -28).all(), errors


def test_lmmse_gains_from_the_true_profile():
    methods = (
        "iam-c:lmmse+channel_length=15,iam-c:lmmse+tap_powers=true,iam-c:lmmse+tap_powers=[1,0.5]"
    )
    flat, true, wrong = one(
        sim.nmse, methods, [10], waveform=oqam.Waveform(128, 4), channel="veh-a"
    )
    # Veh-A has 6 paths among its 15 taps.
    assert true == pytest.approx(flat + reference.db(6 / 15), abs=1.2) and wrong > flat


def test_the_iterative_methods_reach_their_known_floors():
    methods = "du,du+update=divide,hu+data_symbols=4+neighbours=8+iterations=6"
    found = one(sim.nmse, methods, [40], waveform=oqam.Waveform(), channel="veh-a")
    assert (abs(found - [-5.6, -10.9, -38.6]) < [1, 1, 2.5]).all(), found
