"""Whole flowgraphs from bytes to bytes, in samples on air per CPU-second."""

from typing import Any

from gnuradio import blocks, gr, oqam
from workloads import PAYLOAD, check, cpu_seconds

_FRAMES = 1000
# With weaker pilots, the paper's estimators make bit errors even with no noise.
_PILOT_GAIN = 3


def _run(sending: list[Any], receiving: list[Any]) -> float:
    """Uncoded QPSK in frames of 1,500 bytes, with no channel between the two ends."""
    size, graph, sink = len(PAYLOAD), gr.top_block(), blocks.vector_sink_b()
    source = blocks.vector_source_b(list(PAYLOAD * _FRAMES))
    graph.connect(
        source, blocks.stream_to_tagged_stream(1, 1, size, "packet_len"), *sending, *receiving, sink
    )
    counter = blocks.null_sink(gr.sizeof_gr_complex)
    graph.connect(sending[-1], counter)
    seconds, _ = cpu_seconds(graph.run)
    check(bytes(sink.data()) == PAYLOAD * _FRAMES)
    return counter.nitems_read(0) / seconds


def link() -> float:
    transmitter = oqam.blocks.Transmitter(None, "qpsk", "1", stream_input=True, frame_version=1)
    return _run([transmitter], [oqam.blocks.Receiver(stream_output=True)])


def stages(preamble: str, estimator: str, sync: bool = False) -> float:
    stage, frame_format = oqam.blocks, oqam.FrameFormat(None, preamble, preamble_gain=_PILOT_GAIN)
    senders = [stage.Stagger, stage.PreambleInserter, stage.SynthesisBank]
    senders += [stage.SyncInserter] * sync
    sending = [stage.Mapper("qpsk"), *(kind(frame_format) for kind in senders)]
    receiving = [stage.Synchronizer(frame_format)] if sync else []
    receiving.append(stage.ChannelEstimator(frame_format, estimator))
    receiving += [
        kind(frame_format) for kind in (stage.AnalysisBank, stage.Equalizer, stage.Destagger)
    ]
    return _run(sending, [*receiving, stage.Demapper()])


def wrapped_stages() -> float:
    frame_format = oqam.FrameFormat()
    return _run([oqam.blocks.Modulator(frame_format)], [oqam.blocks.Demodulator(frame_format)])
