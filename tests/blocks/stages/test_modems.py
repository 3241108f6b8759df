"""The wrapped stages, CP-OFDM, and settings that change while a flowgraph runs."""

import numpy as np
import pytest
import reference
import specification
from flowgraphs import (
    bit_error_rate,
    in_frames,
    run_to_end,
    samples_from,
    source_of,
    tags_of,
    through,
    wait_for,
)
from gnuradio import blocks, gr, oqam

stages = oqam.blocks
WAVEFORM = oqam.Waveform(64, 4, active=50)
FORMAT = oqam.FrameFormat(WAVEFORM, "iam-c")
MODEMS = {
    "oqam": (stages.Modulator, stages.Demodulator),
    "cp-ofdm": (stages.CpOfdmModulator, stages.CpOfdmDemodulator),
}


def outputs_of(frames, modulator, channel, demodulator, antennas=1, **kinds):
    """`kinds` are the sinks, by the demodulator's port as port_N."""
    graph, sinks = gr.top_block(), {int(name[-1]): sink for name, sink in kinds.items()}
    graph.connect(source_of(frames), modulator)
    for port in range(antennas):
        graph.connect((modulator, port), (channel, port), (demodulator, port))
    for port, sink in sinks.items():
        graph.connect((demodulator, port), sink)
    run_to_end(graph)
    return [np.array(sink.data()) for sink in sinks.values()]


@pytest.mark.parametrize("name", MODEMS)
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam", "64qam", "256qam"])
def test_bytes_of_any_count_come_back_on_two_antennas(name, modulation, random):
    frame_format, (modulator, demodulator) = oqam.FrameFormat(WAVEFORM, None, 2), MODEMS[name]
    frames = [random.integers(0, 256, size, np.uint8) for size in (1, 2, 3, 4, 1000, 241, 37)]
    channel = stages.FadingChannel("awgn", snr_db=None, tx_antennas=2, rx_antennas=2)
    receiver = demodulator(frame_format, rx_antennas=2)
    sender = modulator(frame_format, modulation)
    (received,) = outputs_of(frames, sender, channel, receiver, 2, port_0=blocks.vector_sink_b())
    assert np.array_equal(received, np.concatenate(frames))


def test_the_modulator_sends_the_librarys_frame(random):
    frame_format, bits = oqam.FrameFormat(WAVEFORM, "e-iam-c", tail=8), random.integers(0, 2, 400)
    sent, _ = samples_from(stages.Modulator(frame_format), [np.packbits(bits)])
    cells = (1 - 2 * bits).reshape(4, 50, 2).transpose(0, 2, 1)
    assert reference.relative_error(sent, frame_format.modulate(cells.ravel())) < 1e-5


def test_cp_ofdm_is_the_textbook_signal(random):
    bits = random.integers(0, 2, 200)
    sent, sink = samples_from(stages.CpOfdmModulator(FORMAT, prefix=5), [np.packbits(bits)])
    signs = 1 - 2 * np.array(specification.sequence(b"cp-ofdm", 128))
    pilots = (signs[::2] + 1j * signs[1::2])[WAVEFORM.active]
    symbols = np.r_[pilots, (1 - 2 * bits[::2]) + 1j * (1 - 2 * bits[1::2])].reshape(3, 50)
    tones = np.exp(2j * np.pi * np.outer(WAVEFORM.active, np.arange(-5, 64)) / 64) / 8
    assert reference.relative_error(sent[0], (symbols @ tones).ravel()) < 1e-5
    assert tags_of(sink, "oqam_symbol_energy") == [(0, 2)]


@pytest.mark.parametrize("name, estimator", [("oqam", "exact"), ("cp-ofdm", "smooth")])
def test_both_are_on_theory_and_their_llrs_are_calibrated(name, estimator, random):
    frame_format, content = oqam.FrameFormat(), random.bytes(40_000)
    modulator, demodulator = MODEMS[name]
    received, symbols, llrs = outputs_of(
        in_frames(content, 1000),
        modulator(frame_format, "16qam"),
        stages.FadingChannel("awgn", snr_db=11),
        demodulator(frame_format, estimator, llrs=True, channel_length=1),
        port_0=blocks.vector_sink_b(),
        port_1=blocks.vector_sink_c(),
        port_2=blocks.vector_sink_f(),
    )
    rate = bit_error_rate(content, np.uint8(received).tobytes())
    assert rate == pytest.approx(reference.awgn_ber("16qam", 11), rel=0.06)
    assert len(symbols) == 80_000 and np.mean(abs(symbols) ** 2) == pytest.approx(1.08, abs=0.02)
    is_wrong = (llrs < 0) != np.unpackbits(np.frombuffer(content, np.uint8))
    doubt = 1 / (1 + np.exp(np.abs(llrs)))
    for low, high in (0.01, 0.1), (0.1, 0.3), (0.3, 0.5):
        among = (low < doubt) & (doubt <= high)
        assert is_wrong[among].mean() == pytest.approx(doubt[among].mean(), rel=0.15)


@pytest.mark.parametrize("name", MODEMS)
def test_the_estimate_and_its_nmse_come_out(name, random):
    modulator, demodulator = MODEMS[name]
    nmse, estimates = outputs_of(
        in_frames(random.bytes(900), 100),
        modulator(FORMAT),
        stages.FadingChannel("flat", snr_db=30, publish=None, seed=4),
        demodulator(FORMAT, nmse_average=4),
        port_3=blocks.vector_sink_f(),
        port_4=blocks.vector_sink_c(64),
    )
    channel, ratios = oqam.FadingChannel("flat", seed=4), []
    for estimate in estimates.reshape(9, 64)[:, WAVEFORM.active]:
        (gain,) = channel.apply([1])
        ratios.append(np.mean(abs(estimate / gain - 1) ** 2))
    expected = [reference.db(np.mean(ratios[max(0, end - 4) : end])) for end in range(1, 10)]
    np.testing.assert_allclose(nmse, expected, atol=0.05)
    assert nmse[-1] < -20


@pytest.mark.parametrize("estimator", ["exact", "iam", "smooth", "lmmse"])
@pytest.mark.parametrize("noise", [None, 0.01])
def test_the_stage_gives_the_librarys_estimate(estimator, noise, random):
    """Its first frames go through Python, and the later ones do not."""
    channel = oqam.FadingChannel("ped-b", 2e6, noise_variance=0.01)
    heard = channel.apply(FORMAT.modulate(reference.signs(random, 500))[0])
    sink = through(
        source_of([heard] * 6), stages.ChannelEstimator(FORMAT, estimator, noise_variance=noise)
    )
    expected = oqam.make_estimator(estimator, FORMAT).estimate(heard, noise)
    for _, ((response, error, variance),) in tags_of(sink, "oqam_estimates"):
        assert reference.relative_error(response, expected.response.ravel()) < 1e-4
        assert (error, variance) == pytest.approx(
            (expected.error_variance, expected.noise_variance), 1e-3
        )


def stage_chain(changed, other):
    """The whole chain, with one stage given another format, or left out."""
    sent = oqam.FrameFormat(None, "iam-c", tail=64)
    kinds = "Stagger PreambleInserter SynthesisBank TailShortener ChannelEstimator AnalysisBank"
    formats = dict.fromkeys([*kinds.split(), "Equalizer", "Destagger"], sent) | {changed: other}
    chain = [getattr(stages, kind)(each) for kind, each in formats.items() if each]
    frames = [np.arange(200, dtype=np.uint8)] * 6
    through(
        source_of(frames), stages.Mapper(), *chain, stages.Demapper(), kind=blocks.vector_sink_b
    )


NARROW = oqam.FrameFormat(oqam.Waveform(256, 4, active=100), "iam-c", tail=64)
HERMITE = oqam.FrameFormat(oqam.Waveform(256, 4, "hermite", 208), "iam-c", tail=64)


@pytest.mark.parametrize(
    "changed, other, names",
    [
        ("Stagger", NARROW, ["-50..-1,1..50", "-104..-1,1..104"]),
        ("PreambleInserter", oqam.FrameFormat(), ["[low-papr;", "[iam-c"]),
        ("SynthesisBank", HERMITE, ["hermite", "phydyas"]),
        ("TailShortener", None, ["[iam-c;", "[iam-c, tail=64;", "Put a Tail Shortener"]),
        ("ChannelEstimator", oqam.FrameFormat(), ["[low-papr;", "[iam-c, tail=64;"]),
        ("AnalysisBank", HERMITE, ["hermite", "phydyas"]),
        ("Equalizer", oqam.FrameFormat(), ["[low-papr;", "[iam-c, tail=64;"]),
        ("Destagger", NARROW, ["-50..-1,1..50", "-104..-1,1..104"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_stage_with_another_format_names_both(changed, other, names, capfd):
    stage_chain(changed, other)
    log = "".join(capfd.readouterr())
    assert all(name in log for name in names), log


@pytest.mark.parametrize("changed", ["Stagger", "SynthesisBank", "AnalysisBank", "Destagger"])
def test_a_stage_may_differ_in_what_it_does_not_use(changed, capfd):
    stage_chain(changed, oqam.FrameFormat())
    assert "".join(capfd.readouterr()) == ""


def test_a_cp_ofdm_demodulator_names_a_wrong_prefix(capfd):
    chain = stages.CpOfdmModulator(FORMAT, prefix=4), stages.CpOfdmDemodulator(FORMAT)
    through(source_of([np.zeros(99, np.uint8)]), *chain, kind=blocks.vector_sink_b)
    log = "".join(capfd.readouterr())
    assert "prefix=4" in log and "prefix=8" in log


def test_true_taps_are_published_only_where_a_probe_reads_them():
    frames = [np.zeros(99, np.uint8)]
    sink = through(source_of(frames), stages.Modulator(FORMAT), stages.FadingChannel(publish=None))
    assert max(len(f"{each.key}: {each.value}") for each in sink.tags()) < 40


def test_independent_frames_meet_the_same_channel_whatever_their_length():
    def first_samples(length):
        channel = stages.FadingChannel(
            "flat", snr_db=None, doppler=500, independent_frames=True, seed=2
        )
        return np.array(through(source_of([np.ones(length, complex)] * 9), channel).data())[
            ::length
        ]

    np.testing.assert_allclose(first_samples(10), first_samples(7000))
    assert len(set(first_samples(10))) == 9


class Running:
    """A flowgraph that runs until the end of the `with`."""

    def __init__(self, *chain, kind=blocks.vector_sink_c):
        self.graph, self.sink = gr.top_block(), kind()
        self.graph.connect(*chain, self.sink)

    def __enter__(self):
        self.graph.start()
        return self

    def __exit__(self, *_):
        self.graph.stop(), self.graph.wait()

    def comes_to(self, count, condition):
        def holds():
            items = np.array(self.sink.data()[-count:])
            if len(items) == count:
                self.sink.reset()
            return len(items) == count and condition(items)

        wait_for(holds)


def ones():
    return blocks.vector_source_c([1] * 100, True), blocks.throttle(8, 2e5)


def test_the_profile_changes_while_running():
    channel = stages.FadingChannel("awgn", snr_db=None)
    with Running(*ones(), channel) as running:
        running.comes_to(100, lambda items: np.all(items == 1))
        channel.set_profile("ped-a", fractional=True)
        running.comes_to(100, lambda items: np.ptp(items) == 0 and items[0] not in (0, 1))
        channel.set_profile("awgn", fractional=False)
        running.comes_to(100, lambda items: np.all(items == 1))


def test_a_radios_faults_change_with_no_jump():
    radio = stages.EmulatedRadio(cfo=0.001, clock_ppm=100)
    with Running(
        blocks.vector_source_c(np.exp(0.2j * np.pi * np.arange(10)), True), ones()[1], radio
    ) as running:
        wait_for(lambda: len(running.sink.data()) > 1000)
        radio.set_faults(cfo=0.002, clock_ppm=-5000)
        count = len(running.sink.data())
        wait_for(lambda: len(running.sink.data()) > count + 20_000)
    heard = np.array(running.sink.data()[100:])
    cycles = np.angle(heard[1:] / heard[:-1]) / (2 * np.pi)
    before, after = 0.1 / (1 + 100e-6) + 0.001, 0.1 / (1 - 5000e-6) + 0.002
    assert (cycles[0], cycles[-1]) == pytest.approx((before, after), abs=2e-5)
    assert before - 1e-4 < cycles.min() and cycles.max() < after + 1e-4


class Halving:
    def __init__(self, frame_format):
        self.inner = oqam.make_equalizer("zf", frame_format)

    def equalize(self, samples, estimate):
        whole = self.inner.equalize(samples, estimate)
        return oqam.Equalized(whole.grid / 2, whole.variance)


def has_size(size):
    return lambda items: np.median(abs(items[items != 0].real)) == pytest.approx(size, rel=0.1)


def frames_on_air():
    return stages.FrameSource(frame_bytes=100), blocks.throttle(1, 2e4), stages.Modulator(FORMAT)


def test_the_demodulator_changes_to_any_equalizer():
    demodulator = stages.Demodulator(FORMAT)
    running = Running((demodulator, 1))
    running.graph.connect(*frames_on_air(), demodulator)
    with running:
        for equalizer, size in (Halving, 0.354), ("zf", 0.707), (Halving, 0.354):
            demodulator.set_equalizer(equalizer)
            running.comes_to(400, has_size(size))


def test_the_equalizer_stage_changes_or_says_why_not(capfd):
    estimator, equalizer = stages.ChannelEstimator(FORMAT, "iam"), stages.Equalizer(FORMAT)
    chain = estimator, stages.AnalysisBank(FORMAT), equalizer, stages.Destagger(FORMAT)
    with Running(*frames_on_air(), *chain) as running:
        running.comes_to(400, has_size(0.707))
        # Told of so much noise, an MMSE that is not made unbiased shrinks its output.
        estimator.set_noise_variance(10)
        equalizer.set_equalizer("mmse", unbiased=False)
        running.comes_to(400, lambda items: np.median(abs(items.real)) < 0.15)
        equalizer.set_equalizer("multi-tap")
    assert "cannot change to multi-tap while running" in "".join(capfd.readouterr())


def test_the_receiver_changes_its_equalizer_and_loses_nothing():
    calls = []

    class Counting(Halving):
        def equalize(self, samples, estimate):
            calls.append(1)
            return self.inner.equalize(samples, estimate)

    receiver = stages.Receiver(FORMAT, stream_output=True)
    sending = stages.FrameSource(frame_bytes=100), stages.Transmitter(FORMAT, stream_input=True)
    with Running(*sending, blocks.throttle(8, 3e5), receiver, kind=blocks.vector_sink_b) as running:
        wait_for(lambda: receiver.counters.packets > 3)
        receiver.set_equalizer(Counting)
        wait_for(lambda: len(calls) > 9)
    numbers = [number for _, number in tags_of(running.sink, "oqam_sequence")]
    assert numbers == list(range(len(numbers))) and receiver.counters.packets >= len(numbers) > 5


@pytest.mark.parametrize("name", MODEMS)
@pytest.mark.parametrize("size, active", [(32, 26), (256, 12), (256, "-104..-60,60..104")])
def test_sidelobes_of_a_narrow_or_split_band_are_not_taken_for_paths(name, size, active, random):
    frame_format = oqam.FrameFormat(oqam.Waveform(size, 4, active=active), "low-papr")
    frames = list(random.integers(0, 256, (2, 600), np.uint8))
    modulator, demodulator = MODEMS[name]
    short = {"prefix": 4} if name == "cp-ofdm" else {}
    ends = modulator(frame_format, "16qam", sync=True, **short), blocks.copy(8)
    receiver = demodulator(frame_format, sync=True, **short)
    (received,) = outputs_of(frames, *ends, receiver, port_0=blocks.vector_sink_b())
    assert np.array_equal(received, np.concatenate(frames))
