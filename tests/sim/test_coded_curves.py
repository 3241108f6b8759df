"""bler: true LLRs from every method, and curves where theory and the link put them."""

import numpy as np
import pytest
from gnuradio import oqam
from gnuradio.oqam import sim
from gnuradio.oqam._equalization.joint_detection import joint_llrs
from gnuradio.oqam._framing.modulation import MODULATIONS
from gnuradio.oqam.sim._scenario.method import parse_methods
from gnuradio.oqam.sim._systems import system_for
from gnuradio.oqam.sim._systems.options import Options
from scipy.special import erfc, expit

SMALL = oqam.Waveform(64, 4, active=48)
TWO_BY_TWO = {"tx_antennas": 2, "rx_antennas": 2}
ALAMOUTI = {"tx_antennas": 2, "mimo": "alamouti"}


def bler(methods, snrs, trials=20, running=None, **settings):
    scenario = sim.Scenario(**{"waveform": SMALL, "payload_bytes": 100, **settings})
    return sim.bler(methods, snrs, scenario, trials=trials, **{"workers": 1, **(running or {})})


@pytest.mark.parametrize(
    "method, settings",
    [
        ("oqam:perfect", {}),
        ("oqam:perfect:mmse+unbiased=false", {}),
        ("oqam:perfect:zf", TWO_BY_TWO),
        ("oqam:perfect", TWO_BY_TWO),
        ("oqam:perfect:multi-tap", {}),
        ("oqam:perfect:frequency-spreading", {}),
        ("oqam:perfect:ml+spreading=hadamard", TWO_BY_TWO),
        ("oqam:perfect+spreading=hadamard", {}),
        ("oqam:perfect+spreading=pruned-dft", {}),
        ("oqam:perfect", ALAMOUTI),
        ("oqam+pilots=coded", {}),
        ("oqam+pilots=auxiliary", {"modulation": "qpsk"}),
        ("oqam", {"modulation": "bpsk", "midamble_period": 8}),
        ("iam-c", {}),
        ("help-pilot:perfect", {}),
        ("cp-ofdm", {}),
        ("cp-ofdm", {"midamble_period": 8}),
        ("cp-ofdm:lmmse", TWO_BY_TWO),
        ("cp-ofdm:perfect:ml", TWO_BY_TWO),
        ("cp-ofdm:smooth", ALAMOUTI),
        ("cp-ofdm:perfect+spreading=pruned-dft", {}),
        ("wola+pilots=coded", {}),
        ("f-ofdm:perfect", {"modulation": "64qam"}),
    ],
)
def test_llrs_foretell_how_many_bits_are_wrong(method, settings):
    wrong, foretold = wrong_and_foretold(method, 0.15, 20, settings)
    assert wrong > 300 and foretold == pytest.approx(wrong, rel=0.15)


def test_doppler_counts_what_the_iterations_could_not_cancel():
    """It cannot undo an amplifier, so with no echoes or motion it may be no surer than one tap."""
    settings = {"modulation": "64qam", "channel": "awgn", "saturation": 3}
    one_tap, doppler = (
        wrong_and_foretold(f"oqam::{name}+pilots=coded+iterations=2", 2e-4, 2, settings)
        for name in ("mmse", "doppler")
    )
    assert one_tap[1] > 30 and doppler == pytest.approx(one_tap, rel=0.3)


def test_doppler_decodes_what_is_too_fast_for_one_tap():
    settings = {"channel": "flat", "doppler": 9000, "modulation": "256qam", "code_rate": "5/6"}
    rows = bler("oqam:perfect,oqam:perfect:doppler", [45], 6, payload_bytes=300, **settings).rows
    assert rows[0]["bler"] >= 0.5 and rows[1]["bler"] == 0


def wrong_and_foretold(method, variance, trials, settings):
    """A bit whose LLR is L is wrong with the probability 1 / (1 + exp|L|)."""
    settings = {"modulation": "16qam", "channel": "ped-a", "power": "data", **settings}
    scenario, (parsed,) = sim.Scenario(waveform=SMALL, **settings), parse_methods(method, {})
    options = Options(parsed.options, {"modulation": scenario.modulation})
    system = system_for(scenario, parsed, options, coded_bits=3001)
    system.design_estimator()
    wrong = foretold = 0
    for trial in range(trials):
        random = system.air.start(0, trial)
        bits = system.random_bits(random)
        _, heard, truth, noise = system.send(system.modulation.to_cells(bits), random)
        samples = system.air.receive(heard, noise, variance)
        responses = system.true_responses(truth) if system.is_told_channel else None
        llrs = system.llrs(samples, variance, responses)
        wrong += np.count_nonzero((llrs < 0) != bits)
        foretold += expit(-np.abs(llrs)).sum()
    return wrong, foretold


def test_joint_llrs_are_those_of_a_search_over_all_pairs(random):
    labels = np.arange(256)[:, None] >> np.arange(8) & 1
    pairs = np.sqrt(2) * oqam.Qam("16qam").symbols(labels)
    channel, noise = (3 * random.normal(size=(2, 2, 2)) @ [1, 1j], random.normal(size=(2, 2)))
    heard = channel @ pairs[77] + noise @ [1, 1j]
    distances = np.sum(np.abs(heard - pairs @ channel.T) ** 2, axis=1)
    expected = [distances[bit == 1].min() - distances[bit == 0].min() for bit in labels.T]
    llrs = joint_llrs(MODULATIONS["16qam"], heard[:, None, None], channel[None, None])
    # It sums over a bit's two levels, where the search takes the better one.
    assert llrs.ravel() == pytest.approx(expected, abs=np.log(2))


@pytest.mark.parametrize(
    "modulation, rate, capacity_db, link_db",
    # The constellation's capacity, and where docs/link.md has the link lose nothing.
    [("bpsk", "1/3", -5.27, -3), ("qpsk", "1/2", 0.19, 2.2), ("64qam", "3/4", 14.4, 16.5)],
)
def test_on_awgn_the_threshold_lies_between_capacity_and_the_link(
    modulation, rate, capacity_db, link_db
):
    results = bler(
        "oqam:perfect,cp-ofdm:perfect",
        [capacity_db - 0.2, link_db - 0.4],
        10,
        channel="awgn",
        modulation=modulation,
        code_rate=rate,
        payload_bytes=1500,
    )
    assert [row["bler"] for row in results.rows] == [1, 0, 1, 0]


def test_with_no_code_it_is_the_closed_form():
    wrong = erfc(np.sqrt(10**0.9 / 2)) / 2
    settings = {"channel": "awgn", "code_rate": "1", "payload_bytes": 35}
    for row in bler("oqam:perfect,cp-ofdm:perfect", [9], 400, **settings).rows:
        assert row["ber_low"] < wrong < row["ber_high"] < 1.3 * wrong
        assert row["bler_low"] < 1 - (1 - wrong) ** 280 < row["bler_high"]


def test_in_flat_fading_a_block_is_lost_in_an_outage():
    threshold = 10**0.1  # 0.8 dB above capacity
    (row,) = bler("oqam:perfect", [8], 400, channel="flat").rows
    assert row["bler_low"] < 1 - np.exp(-threshold / 10**0.8) < row["bler_high"]


def test_the_interleaver_spreads_a_dead_part_of_the_band():
    dead = np.fft.ifft(np.abs(np.fft.fftfreq(64) - 0.2) > 0.1)
    settings = {"channel_taps": dead, "payload_bytes": 3000}
    assert bler("cp-ofdm:perfect", [8], 3, **settings).rows[0]["bler"] == 0


def test_interference_that_no_variance_counts_does_not_bend_a_curve_upwards():
    """This offset leaves an SIR of 9.5 dB, and the mode needs 6."""
    settings = {"channel": "awgn", "modulation": "16qam", "cfo": 0.18 / 64}
    assert not bler("cp-ofdm:perfect", [20, 60], **settings).curve("cp-ofdm:perfect").any()


def test_a_row_counts_the_frames_length_and_energy():
    """1,067 coded bits take 12 real symbols of 48 cells with 2 bits, or 6 of OFDM."""
    settings = {"channel": "awgn", "modulation": "16qam", "code_rate": "3/4"}
    rows = bler("iam-c,cp-ofdm+prefix=16", [30], 2, **settings).rows
    lengths = [(3 + 12 - 1) * 32 + 4 * 64, (1 + 6) * 80]
    for row, samples in zip(rows, lengths, strict=True):
        assert row["true_code_rate"] == 800 / 1067
        assert row["goodput"] == row["goodput_high"] == pytest.approx(800 * 5.6e6 / samples)
        assert row["overhead"] == pytest.approx(1 - 1067 / 4 / 48 * 64 / samples)
        assert row["ebn0_db"] == pytest.approx(30 - 10 * np.log10(4 * 800 / 1067))


@pytest.mark.parametrize(
    "settings, above_snr_db",
    [(TWO_BY_TWO, 0), (ALAMOUTI, 3.01), ({"power": "output"}, 10 * np.log10(64 / 48))],
)
def test_eb_is_all_that_is_sent_for_a_bit(settings, above_snr_db):
    (row,) = bler("cp-ofdm", [10], 1, channel="flat", **settings).rows
    assert row["ebn0_db"] == pytest.approx(10 + above_snr_db, abs=0.01)


def test_a_point_ends_at_its_block_errors_and_resumes(tmp_path):
    running = {"errors": 60, "checkpoint": tmp_path / "journal"}
    results = bler("oqam:perfect", [-10, 10], 150, running, channel="awgn")
    assert [(row["trials"], row["block_errors"]) for row in results.rows] == [(100, 100), (150, 0)]
    kept = running["checkpoint"].read_bytes()
    assert bler("oqam:perfect", [-10, 10], 150, running, channel="awgn") == results
    assert running["checkpoint"].read_bytes() == kept


def test_the_command_a_study_and_the_function_agree(run_here, tmp_path):
    flags = "--subcarriers 64 --overlap 4 --active 48 --payload-bytes 100 --code-rate 2/3 --snr 5"
    assert run_here(f"bler {flags} --trials 20 --workers 1 --csv a.csv")[0] == 0
    (tmp_path / "study.toml").write_text(
        'study_format = 2\n[coded]\nmeasure = "bler"\nsubcarriers = 64\noverlap = 4\nactive = 48\n'
        'payload_bytes = 100\ncode_rate = "2/3"\nsnr = 5\ntrials = 20\nplot.x = "ebn0_db"\n'
    )
    expected = bler("oqam:lmmse,cp-ofdm:lmmse", [5], code_rate="2/3")
    assert sim.load("a.csv") == sim.run(tmp_path / "study.toml", workers=1)["coded"] == expected


class NoVariance:
    def __init__(self, frame_format):
        self.mmse = oqam.make_equalizer("mmse", frame_format)

    def equalize(self, samples, estimate):
        return oqam.Equalized(self.mmse.equalize(samples, estimate).grid, np.nan)


@pytest.mark.parametrize(
    "method, settings, message",
    [
        ("oqam:crb", {}, "no meaning for bler"),
        ("oqam", {"payload_bytes": 0}, "payload_bytes=0"),
        ("cp-ofdm", {"tx_antennas": 2}, "2 receive antennas"),
        ([sim.Method("oqam", None, NoVariance)], {}, "variance is NaN"),
    ],
)
def test_what_cannot_be_decoded_is_refused(method, settings, message):
    with pytest.raises(ValueError, match=message):
        bler(method, [10], 1, **settings)
