"""A Receiver that is short of time gives up retries, but only if its samples cannot wait."""

import numpy as np
import pmt
import pytest
from flowgraphs import run_to_end
from gnuradio import blocks, gr, oqam


@pytest.fixture(scope="module")
def hard_frames():
    """Many of them need the second pass."""
    transmitter, random = oqam.Transmitter(modulation="16qam"), np.random.default_rng(0)
    bursts = [transmitter.modulate(random.bytes(1500)) for _ in range(150)]
    channel = oqam.FadingChannel(doppler=1700, noise_variance=transmitter.symbol_energy / 300)
    return channel.apply(np.concatenate(bursts, axis=1))[0]


def reports_of(samples, *between, **settings):
    graph, reports = gr.top_block(), blocks.message_debug()
    receiver = oqam.blocks.Receiver(**settings)
    graph.connect(blocks.vector_source_c(samples), *between, receiver)
    graph.msg_connect(receiver, "reports", reports, "store")
    run_to_end(graph)
    fields = map(pmt.car, map(reports.get_message, range(reports.num_messages())))
    return list(map(pmt.to_python, fields))


def received(reports):
    return {report["sequence"] for report in reports if report["outcome"] == "received"}


def test_only_a_paced_stream_loses_retries(hard_frames):
    recorded = reports_of(hard_frames, sample_rate=5.6e6)
    assert not any(report["skipped_retries"] for report in recorded)
    assert received(reports_of(hard_frames, threads=2)) == received(recorded)

    # No processor keeps up with this rate.
    live = reports_of(hard_frames, blocks.throttle(gr.sizeof_gr_complex, 1e10))
    assert any(report["skipped_retries"] for report in live)
    assert 0 < live[-1]["load"] <= 1
    tracked = received(reports_of(hard_frames, second_pass=False))
    assert len(tracked) <= len(received(live)) < len(received(recorded))
