import gc

import numpy as np
import pmt
import pytest
import reference
from flowgraphs import run_to_end, source_of, tag, tags_of, through
from gnuradio import blocks, gr, oqam

WAVEFORM = oqam.Waveform(64, 4, active=50)
stages = oqam.blocks


@pytest.mark.parametrize("chunk", [1, 7, 100_000])
@pytest.mark.parametrize("length", [6, 35, 36, 37])
def test_the_banks_are_the_defining_sum_for_each_frame(chunk, length, random):
    waveform = oqam.Waveform(12, prototype=np.hanning(length + 2)[1:-1])
    grids = [reference.gaussian(random, (count, 12)) for count in (5, 1, 38)]
    bursts = [reference.synthesize(waveform.taps, grid) for grid in grids]
    sink = through(
        source_of(grids, [tag(7, "note", 1)]),
        stages.SynthesisBank(waveform),
        max_noutput_items=chunk,
    )
    assert reference.relative_error(np.array(sink.data()), np.concatenate(bursts)) < 1e-5
    starts = [0, len(bursts[0]), len(bursts[0]) + len(bursts[1])]
    assert tags_of(sink, "packet_len") == list(zip(starts, map(len, bursts), strict=True))
    assert tags_of(sink, "note") == [(starts[2] + 6, 1)]

    source = source_of(bursts, [tag(starts[2] + 6, "note", 1)])
    sink = through(source, stages.AnalysisBank(waveform), width=12, max_noutput_items=chunk)
    expected = np.concatenate([reference.analyze(waveform.taps, 12, burst) for burst in bursts])
    assert reference.relative_error(np.array(sink.data()), expected.ravel()) < 1e-5
    assert tags_of(sink, "packet_len") == [(0, 5), (5, 1), (6, 38)] and tags_of(sink, "note") == [
        (7, 1)
    ]


def test_an_untagged_stream_is_one_endless_frame(random):
    grid = reference.signs(random, (500, 64))
    source = blocks.vector_source_c(grid.ravel(), False, 64)
    sink = through(source, stages.SynthesisBank(WAVEFORM), stages.AnalysisBank(WAVEFORM), width=64)
    np.testing.assert_allclose(np.real(sink.data()), grid[:493].ravel(), atol=0.01)


def test_stagger_and_preamble_inserter():
    frame_format = oqam.FrameFormat(oqam.Waveform(4, active=2), "iam-r")
    symbols = np.array([1 + 2j, 3 + 4j, 5 + 6j]) / np.sqrt(2)
    sink = through(
        source_of([symbols]),
        stages.Stagger(frame_format),
        stages.PreambleInserter(frame_format),
        width=4,
    )
    expected = [
        [0] * 4,
        [0, -1, 0, 1],
        [0] * 4,
        [0, 1, 0, 3],
        [0, 2, 0, 4],
        [0, 5, 0, 0],
        [0, 6, 0, 0],
    ]
    np.testing.assert_allclose(np.reshape(sink.data(), (-1, 4)), expected, atol=1e-6)


def test_the_mapper_is_3gpp_gray_per_axis():
    sink = through(source_of([np.uint8([0b00011011])]), stages.Mapper("16qam"))
    np.testing.assert_allclose(sink.data(), np.array([1 + 3j, -1 - 3j]) / np.sqrt(10), atol=1e-6)


def chain(
    frame_format, frames, modulation="qpsk", estimator="exact", equalizer="mmse", rx=None, **channel
):
    """No block has a name here, so this also shows that none is collected."""
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    tx = frame_format.tx_antennas
    rx = rx or tx
    analysis = [stages.AnalysisBank(frame_format, rx)] if equalizer in ("mmse", "zf") else []
    steps = [
        (source_of(frames), 1),
        (stages.Mapper(modulation), 1),
        (stages.Stagger(frame_format), tx),
        (stages.PreambleInserter(frame_format), tx),
        (stages.SynthesisBank(frame_format), tx),
        (stages.TailShortener(frame_format), tx),
        (
            stages.FadingChannel(
                **{"profile": "awgn", "snr_db": None, **channel}, tx_antennas=tx, rx_antennas=rx
            ),
            rx,
        ),
        (stages.ChannelEstimator(frame_format, estimator, rx), rx),
        *[(each, rx) for each in analysis],
        (stages.Equalizer(frame_format, equalizer, rx), tx),
        (stages.Destagger(frame_format), 1),
        (stages.Demapper(), 1),
        (sink, 0),
    ]
    for (block, ports), (following, _) in zip(steps, steps[1:], strict=False):
        for port in range(ports):
            graph.connect((block, port), (following, port))
    del steps, block, following
    gc.collect()
    run_to_end(graph)
    return np.uint8(sink.data())


@pytest.mark.parametrize(
    "settings, options",
    [
        ({"preamble": "e-iam-c"}, {"estimator": "iam"}),
        ({"preamble": "iam-i"}, {"modulation": "256qam"}),
        ({"preamble": "pop"}, {"estimator": "pop", "modulation": "bpsk"}),
        ({"preamble": "data-3"}, {"estimator": "lmmse"}),
        ({"preamble": "help-pilot"}, {"estimator": "iam", "modulation": "64qam"}),
        ({"preamble": "iam-c", "tail": 8, "midamble_period": 40}, {"modulation": "16qam"}),
        (
            {"preamble": "iam-c", "tx_antennas": 2},
            {"equalizer": "multi-tap", "rx": 4, "profile": "veh-a"},
        ),
        ({"preamble": "low-papr", "tx_antennas": 4}, {"equalizer": "zf"}),
        ({"preamble": "shifted", "tx_antennas": 3}, {"equalizer": "doppler", "rx": 4}),
        (
            {"preamble": "low-papr"},
            {"equalizer": "frequency-spreading", "rx": 2, "profile": "epa", "fractional": True},
        ),
    ],
    ids=str,
)
def test_bytes_come_back_through_the_stages(settings, options, random):
    frames = [random.integers(0, 256, size, np.uint8) for size in (1, 1000, 37)]
    assert np.array_equal(
        chain(oqam.FrameFormat(WAVEFORM, **settings), frames, **options), np.concatenate(frames)
    )


@pytest.mark.parametrize("size", [4, 512, 16384])
def test_frames_far_longer_than_a_buffer(size, random):
    frames = [random.integers(0, 256, count, np.uint8) for count in (200_000, 5)]
    frame_format = oqam.FrameFormat(oqam.Waveform(size, 4), "iam-c", preamble_gain=4)
    assert np.array_equal(chain(frame_format, frames, estimator="iam"), np.concatenate(frames))


def test_es_n0_gives_the_error_rate_of_theory(random):
    frames = [random.integers(0, 256, 2000, np.uint8) for _ in range(20)]
    received = chain(oqam.FrameFormat(WAVEFORM, "iam-r", preamble_gain=20), frames, snr_db=7)
    assert np.unpackbits(received ^ np.concatenate(frames)).mean() == pytest.approx(
        reference.awgn_ber("qpsk", 7), rel=0.06
    )


def test_bad_frames_are_dropped_and_the_next_passes():
    tags = [
        tag(2, "packet_len", 9),
        tag(4, "packet_len", 2**40),
        tag(5, "packet_len", "x"),
        tag(6, "packet_len", 2),
    ]
    source = blocks.vector_source_b(range(8), False, 1, tags)
    assert list(
        through(source, stages.Mapper(), stages.Demapper(), kind=blocks.vector_sink_b).data()
    ) == [6, 7]


def test_the_identity_channel_keeps_samples_and_tags(random):
    frames = [reference.gaussian(random, size).astype(np.complex64) for size in (10, 70_000)]
    sink = through(
        source_of(frames, [tag(15, "note", 3)]), stages.FadingChannel("awgn", snr_db=None)
    )
    assert np.array_equal(sink.data(), np.concatenate(frames))
    assert sorted((each.offset, str(each.key)) for each in sink.tags()) == [
        (0, "packet_len"),
        (10, "packet_len"),
        (15, "note"),
    ]


@pytest.mark.parametrize("fractional", [False, True])
def test_the_channel_block_is_the_numpy_call(fractional, random):
    frames = [reference.gaussian(random, size) for size in (3000, 3, 70_000, 50)]
    channel = oqam.FadingChannel(noise_variance=0.01, fractional=fractional, seed=3)
    sink = through(
        source_of(frames),
        stages.FadingChannel(snr_db=20, fractional=fractional, seed=3, publish=True),
    )
    np.testing.assert_allclose(
        sink.data(), np.concatenate([channel.apply(each) for each in frames]), atol=1e-5
    )
    offset, (first_tap, taps) = tags_of(sink, "oqam_true_taps")[-1]
    assert (offset, first_tap) == (73_003, channel.first_tap) and np.array_equal(
        taps, channel.taps.ravel()
    )


def test_estimate_ports_and_probe(random):
    frame_format, graph = oqam.FrameFormat(WAVEFORM, "iam-c", 2), gr.top_block()
    burst = frame_format.modulate(reference.signs(random, (2, 300)))
    settings = {"tx_antennas": 2, "rx_antennas": 2, "seed": 5}
    channel = stages.FadingChannel("flat", snr_db=50, publish=True, **settings)
    estimator = stages.ChannelEstimator(frame_format, "iam", 2, estimate_ports=True)
    estimator.set_estimator("exact", channel_length=1)
    probe = stages.ChannelProbe(frame_format, 2, response_ports=True)
    for port in range(2):
        graph.connect(
            source_of([burst[port]] * 3), (channel, port), (estimator, port), blocks.null_sink(8)
        )
    links, curves = (
        [blocks.vector_sink_c(64) for _ in range(4)],
        [blocks.vector_sink_f(64) for _ in range(8)],
    )
    scores = blocks.vector_sink_f()
    graph.connect(estimator, probe, scores)
    for block, first, sinks in ((estimator, 2, links), (probe, 1, curves)):
        for port, sink in enumerate(sinks, first):
            graph.connect((block, port), sink)
    run_to_end(graph)
    truth = oqam.FadingChannel("flat", **settings).taps.reshape(4, 1)
    estimates = np.array([sink.data() for sink in links]).reshape(4, 3, 64)[:, 0, WAVEFORM.active]
    error_db = reference.nmse_db(estimates, truth * np.ones(50))
    assert (
        len(scores.data()) == 3
        and error_db < -40
        and scores.data()[0] == pytest.approx(error_db, abs=0.01)
    )
    np.testing.assert_allclose(
        [sink.data()[20] for sink in curves], np.repeat(2 * reference.db(abs(truth)), 2), atol=0.3
    )


def test_the_probe_draws_the_true_response_beyond_the_band_and_no_estimate(random):
    frame_format, graph = oqam.FrameFormat(WAVEFORM, "iam-c"), gr.top_block()
    burst = frame_format.modulate(reference.signs(random, (1, 300)))
    channel = stages.FadingChannel("ped-a", 2e7, 50, publish=True, seed=5)
    probe = stages.ChannelProbe(frame_format, response_ports=True)
    sinks = [blocks.vector_sink_f(width) for width in (1, 64, 64)]
    graph.connect(source_of(burst), channel, stages.ChannelEstimator(frame_format), probe)
    for port, sink in enumerate(sinks):
        graph.connect((probe, port), sink)
    run_to_end(graph)
    taps = oqam.FadingChannel("ped-a", 2e7, seed=5).taps[0, 0]
    truth = np.fft.fftshift(20 * np.log10(abs(np.fft.fft(taps, 64))))
    np.testing.assert_allclose(sinks[2].data(), truth, atol=0.01)
    assert sinks[1].data()[0] == sinks[1].data()[63] == -120 and np.ptp(truth[:6]) > 0.1


def test_a_missing_file_is_named():
    with pytest.raises(ValueError, match="nowhere.bin.*No such file"):
        stages.FrameSource("nowhere.bin")


@pytest.mark.parametrize("chunk", [1, 1000])
def test_the_equalizer_removes_the_preamble_and_skips_a_frame_with_no_estimate(chunk, random):
    frame_format, data = oqam.FrameFormat(WAVEFORM, "e-iam-c"), reference.signs(random, (9, 50))
    grid = 2j * WAVEFORM.analyze(frame_format.modulate(data.ravel())[0])
    entry = pmt.make_tuple(
        pmt.init_c32vector(64, [2j] * 64), pmt.from_double(0), pmt.from_double(0.1)
    )
    estimate = gr.python_to_tag(
        (24, pmt.intern("oqam_estimates"), pmt.make_vector(1, entry), pmt.PMT_F)
    )
    source = source_of(
        [grid] * 3, [tag(12, "oqam_estimates", "junk"), estimate, tag(24, "note", 5)]
    )
    sink = through(
        source,
        stages.Equalizer(frame_format),
        width=64,
        kind=blocks.vector_sink_f,
        max_noutput_items=chunk,
    )
    expected = np.zeros((9, 64))
    expected[:, WAVEFORM.active] = data
    np.testing.assert_allclose(sink.data(), expected.ravel(), atol=0.01)
    assert tags_of(sink, "packet_len") == [(0, 9)] and tags_of(sink, "note") == [(0, 5)]
