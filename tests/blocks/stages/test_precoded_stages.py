"""Pilots, spreading and Alamouti's code in the stage blocks."""

import numpy as np
import pytest
from flowgraphs import bit_error_rate, bytes_from, run_to_end, samples_from, source_of, tags_of
from gnuradio import blocks, gr, oqam

stages = oqam.blocks
WAVEFORM = oqam.Waveform(128, 4, "hermite", active=104)
CASES = {
    "doppler": ({"pilots": "coded"}, "mmse-2d", "doppler"),
    "coded": ({"pilots": "coded"}, "mmse-2d", "mmse"),
    "auxiliary": ({"pilots": "auxiliary", "tail": 32}, "mmse-2d", "zf"),
    "pruned-dft": ({"spreading": "pruned-dft", "midamble_period": 40}, "exact", "mmse"),
    "alamouti": ({"tx_antennas": 2, "mimo": "alamouti", "midamble_period": 33}, "exact", "mmse"),
    "ml": ({"tx_antennas": 2, "spreading": "hadamard", "midamble_period": 33}, "exact", "ml"),
}


def frames_of(random, sizes=(1, 2000, 53, 700)):
    return [random.integers(0, 256, size, np.uint8) for size in sizes]


@pytest.mark.parametrize(
    "case, modulation",
    [(case, "16qam") for case in CASES] + [(case, "bpsk") for case in CASES if case != "doppler"],
)
def test_bytes_cross_the_air(case, modulation, random, capfd):
    precoding, estimator, equalizer = CASES[case]
    frame_format, frames = oqam.FrameFormat(WAVEFORM, "low-papr", **precoding), frames_of(random)
    tx, rx = frame_format.tx_antennas, frame_format.streams
    sent, sink = samples_from(stages.Modulator(frame_format, modulation, sync=True), frames, tx)
    mixed = np.array([[1, 0.4], [0.3j, -0.9]])[:rx, :tx] @ sent
    heard = [np.convolve(np.pad(row, (777, 0)), [1, 0, 0.4j]) for row in mixed]
    noise = tags_of(sink, "oqam_symbol_energy")[0][1] / 1e3
    radio = oqam.EmulatedRadio(antennas=rx, cfo=0.003, clock_ppm=15, noise_variance=noise)
    demodulator = stages.Demodulator(frame_format, estimator, equalizer, rx, sync=True)
    assert bytes_from(demodulator, radio.apply(heard, last=True)) == b"".join(frames)
    assert "".join(capfd.readouterr()) == ""


@pytest.mark.parametrize("case", ["coded", "pruned-dft", "alamouti", "ml"])
def test_the_single_stages(case, random):
    precoding, estimator, equalizer = CASES[case]
    form, frames = oqam.FrameFormat(WAVEFORM, "low-papr", **precoding), frames_of(random)
    tx, streams = form.tx_antennas, form.streams
    channel = stages.FadingChannel("ped-a", snr_db=50, tx_antennas=tx, rx_antennas=streams, seed=1)
    chain = [
        (source_of(frames), 1),
        (stages.Mapper("16qam"), 1),
        (stages.Stagger(form), streams),
        (stages.PreambleInserter(form), tx),
        (stages.SynthesisBank(form), tx),
        (channel, streams),
        (stages.ChannelEstimator(form, estimator, streams), streams),
        (stages.AnalysisBank(form, streams), streams),
        (stages.Equalizer(form, equalizer, streams), streams),
        (stages.Destagger(form), 1),
        (stages.Demapper(), 1),
        (blocks.vector_sink_b(), 0),
    ]
    graph = gr.top_block()
    for (block, ports), (following, _) in zip(chain, chain[1:], strict=False):
        for port in range(ports):
            graph.connect((block, port), (following, port))
    run_to_end(graph)
    assert bytes(chain[-1][0].data()) == b"".join(frames)


def test_iterations_learn_the_modulation_from_the_frame(random):
    form, frames = oqam.FrameFormat(WAVEFORM, "low-papr", pilots="coded"), frames_of(random, [3001])
    rates = []
    for iterations in (0, 3):
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        graph.connect(
            source_of(frames),
            stages.Modulator(form, "64qam"),
            stages.FadingChannel("veh-a", snr_db=45, doppler=3000, seed=1),
            stages.Demodulator(form, "mmse-2d", iterations=iterations),
            sink,
        )
        run_to_end(graph)
        rates.append(bit_error_rate(frames[0].tobytes(), bytes(sink.data())))
    assert rates[1] < rates[0] / 5


def test_a_frame_with_other_pilots_is_dropped_and_named(random, capfd):
    theirs, ours = (oqam.FrameFormat(WAVEFORM, "iam-c", pilots=x) for x in ("coded", "auxiliary"))
    sent, _ = samples_from(stages.Modulator(theirs, sync=True), frames_of(random, [100]))
    assert bytes_from(stages.Demodulator(ours, sync=True), sent) == b""
    assert "coded pilots" in "".join(capfd.readouterr())
