"""Blocks beside other blocks, in hierarchies, and over several runs."""

import os
import subprocess
import sys
import tempfile
import weakref

import numpy as np
import pytest
from flowgraphs import run_to_end, source_of, wait_for
from gnuradio import blocks, gr, oqam


def output_of(program):
    """In a process of its own, as the faults are crashes and hangs."""
    program = f"import gc, os\nfrom gnuradio import blocks, fft, gr, oqam\n{program}"
    with tempfile.TemporaryDirectory() as home:
        environment = {**os.environ, "HOME": home}
        command = [sys.executable, "-c", program]
        said = subprocess.check_output(command, env=environment, text=True, timeout=120)
    # Later releases of GNU Radio log that the new HOME has no preferences.
    return [word for line in said.splitlines() if ":info:" not in line for word in line.split()]


def test_our_blocks_live_on_in_unnamed_hierarchies():
    program = """
def wrapped(inner):
    outer = gr.hier_block2("wrapper", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 8))
    outer.connect(outer, inner, outer)
    return outer
class Wrapper(gr.hier_block2):
    def __init__(self):
        super().__init__("wrapper", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 8))
        self.connect(self, wrapped(oqam.blocks.EmulatedRadio(gain_db=20)), self)
graph, sink = gr.top_block(), blocks.vector_sink_c()
graph.connect(blocks.vector_source_c([1] * 999), wrapped(Wrapper()), Wrapper(), sink)
oqam.blocks.Mapper()
gc.collect()
graph.run()
print(round(abs(sum(sink.data()))))
"""
    assert output_of(program) == ["99900"]


def test_an_unnamed_block_lives_as_long_as_its_flowgraph():
    graph, mapper = gr.top_block(), oqam.blocks.Mapper()
    graph.connect(blocks.vector_source_b([1]), mapper, blocks.null_sink(8))
    mapper = weakref.ref(mapper)
    oqam.blocks.Demapper()
    assert mapper() is not None
    del graph
    oqam.blocks.Demapper()
    assert mapper() is None


def test_our_plans_do_not_inherit_the_threads_of_a_stock_fft():
    program = """
block = fft.fft_vcc(1024, True, [], False, 2)
threads = len(os.listdir("/proc/self/task"))
for size in (1024, 16384):
    waveform = oqam.Waveform(size)
    waveform.analyze(waveform.synthesize([[1] * size] * 8))
print(len(os.listdir("/proc/self/task")) - threads)
print(len({oqam.sim.nmse(["iam-c"], [10], trials=4, workers=n).rows[0]["nmse_db"] for n in (1, 2)}))
"""
    assert output_of(program) == ["0", "1"]


@pytest.mark.parametrize("subcarriers", [64, 16_384])
def test_the_stages_run_a_second_time(subcarriers, random):
    frame_format = oqam.FrameFormat(oqam.Waveform(subcarriers), "iam-c")
    content = random.integers(256, size=20_000, dtype=np.uint8)
    graph, source, sink = gr.top_block(), source_of([content]), blocks.vector_sink_b()
    graph.connect(
        source,
        oqam.blocks.Mapper("qpsk"),
        oqam.blocks.Stagger(frame_format),
        oqam.blocks.PreambleInserter(frame_format),
        oqam.blocks.SynthesisBank(frame_format),
        oqam.blocks.FadingChannel("flat", snr_db=None),
        oqam.blocks.ChannelEstimator(frame_format, estimator="iam"),
        oqam.blocks.AnalysisBank(frame_format),
        oqam.blocks.Equalizer(frame_format),
        oqam.blocks.Destagger(frame_format),
        oqam.blocks.Demapper(),
        sink,
    )
    for _ in range(3):
        source.rewind()
        run_to_end(graph)
    assert bytes(sink.data()) == 3 * content.tobytes()


def outputs_of(make_blocks):
    graph, sinks = gr.top_block(), []
    for block in make_blocks():
        sinks.append(blocks.vector_sink_c())
        graph.connect(blocks.vector_source_c([1] * 200), block, sinks[-1])
    run_to_end(graph)
    return [tuple(sink.data()) for sink in sinks], graph


@pytest.mark.parametrize(
    "make",
    [oqam.blocks.FadingChannel, lambda **seed: oqam.blocks.EmulatedRadio(noise_variance=1, **seed)],
    ids=["channel", "radio"],
)
def test_blocks_with_no_seed_are_independent_and_repeatable(make):
    first, graph_still_alive = outputs_of(lambda: [make(), make(), make()])
    assert len(set(first)) == 3
    assert outputs_of(lambda: [make(), make(), make()])[0] == first
    seeded, _ = outputs_of(lambda: [make(seed=0), make(), make(seed=0)])
    assert seeded[0] == seeded[2] != seeded[1]


def test_a_given_seed_keeps_its_numbers():
    (heard,), _ = outputs_of(lambda: [oqam.blocks.FadingChannel(snr_db=None, seed=5)])
    np.testing.assert_allclose(heard, oqam.FadingChannel(seed=5).apply(np.ones(200)), atol=1e-6)


def test_a_channel_added_to_a_running_flowgraph_is_independent():
    graph, sinks = gr.top_block(), [blocks.vector_sink_c(), blocks.vector_sink_c()]
    channels = [oqam.blocks.FadingChannel()]
    idle = blocks.null_source(8), blocks.throttle(8, 1e4)
    graph.connect(*idle, channels[0], sinks[0])
    graph.start()
    wait_for(lambda: len(sinks[0].data()) >= 9)
    graph.lock()
    channels.append(oqam.blocks.FadingChannel())
    graph.connect(idle[1], channels[1], sinks[1])
    graph.unlock()
    wait_for(lambda: len(sinks[1].data()) >= 9)
    graph.stop()
    graph.wait()
    assert sinks[0].data()[:9] != sinks[1].data()[:9]


def test_random_sources_differ_only_by_their_seed():
    graph, sinks = gr.top_block(), [blocks.vector_sink_b() for _ in range(3)]
    for sink, seed in zip(sinks, [{}, {}, {"seed": 1}], strict=True):
        graph.connect(oqam.blocks.FrameSource(frames=1, **seed), sink)
    run_to_end(graph)
    assert sinks[0].data() == sinks[1].data() != sinks[2].data()


def test_the_library_plans_transforms_beside_gnu_radios_fft_blocks():
    program = """
from gnuradio import filter
graph, fir = gr.top_block(), filter.fft_filter_ccc(1, [1] * 8)
graph.connect(blocks.null_source(8), fir, blocks.null_sink(8))
graph.start()
for step in range(100):
    fir.set_taps([1] * (2 << step // 10))
    oqam.Waveform(8 + 4 * step).analyze([1] * 2000)
graph.stop()
graph.wait()
print("done")
"""
    assert output_of(program) == ["done"]


def test_gnu_radios_wisdom_file_is_the_same_whoever_plans_first(tmp_path):
    said = ""
    for first in "", "oqam.Receiver();":
        code = f"from gnuradio import fft, oqam; {first} fft.fft_vcc(64, True, [])"
        settings = {"env": {**os.environ, "HOME": str(tmp_path)}, "stderr": subprocess.STDOUT}
        said += subprocess.check_output([sys.executable, "-c", code], text=True, **settings)
    assert "wisdom" not in said
