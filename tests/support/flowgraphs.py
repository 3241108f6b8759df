"""Helpers for running flowgraphs and commands in tests."""

import runpy
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr


def run_to_end(graph, **options):
    graph.start(**options)
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(120)
    if waiter.is_alive():
        graph.stop()
        raise AssertionError("the flowgraph did not end by itself")


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def source_of(frames, extra_tags=()):
    """Arrays of items as one stream, each with its length tag."""
    starts = np.cumsum([0, *map(len, frames)]).tolist()
    tags = [
        tag(start, "packet_len", len(frame)) for start, frame in zip(starts, frames, strict=False)
    ]
    items = np.concatenate(frames)
    kind = {"u": blocks.vector_source_b, "f": blocks.vector_source_f, "c": blocks.vector_source_c}
    return kind[items.dtype.kind](
        items.ravel().tolist(), False, items[0].size, [*tags, *extra_tags]
    )


def tags_of(sink, key):
    return [
        (each.offset, pmt.to_python(each.value)) for each in sink.tags() if str(each.key) == key
    ]


def gr_oqam(*arguments, **options):
    options = {"capture_output": True, "text": "input" not in options, "timeout": 200, **options}
    return subprocess.run(["gr_oqam", *map(str, arguments)], **options)


def peak_megabytes(*arguments, cwd):
    """Of a gr_oqam command, from a parent small enough not to count."""
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", script, "gr_oqam", *map(str, arguments)]
    return int(subprocess.check_output(command, cwd=cwd).split()[-1]) / 1024


def in_frames(content, size):
    items = np.frombuffer(content, np.uint8)
    return np.split(items, range(size, len(items), size))


def samples_from(modulator, frames, antennas=1):
    """[antenna, sample], and the first antenna's sink."""
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(antennas)]
    graph.connect(source_of(frames), modulator)
    for port, sink in enumerate(sinks):
        graph.connect((modulator, port), sink)
    run_to_end(graph)
    return np.array([sink.data() for sink in sinks], np.complex64), sinks[0]


def bytes_from(demodulator, samples, **options):
    """From [antenna, sample] with no tags."""
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    for port, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row), (demodulator, port))
    graph.connect(demodulator, sink)
    run_to_end(graph, **options)
    return bytes(sink.data())


def through(source, *chain, width=1, kind=blocks.vector_sink_c, **options):
    graph, sink = gr.top_block(), kind(width)
    graph.connect(source, *chain, sink)
    run_to_end(graph, **options)
    return sink


def bit_error_rate(sent, received):
    assert len(sent) == len(received)
    return np.unpackbits(np.frombuffer(sent, np.uint8) ^ np.frombuffer(received, np.uint8)).mean()


def compiled_flowgraph(path, **arguments):
    """What grcc wrote, as its main() has it just before the start."""
    names = runpy.run_path(path)
    graph = names[Path(path).stem](**arguments)
    names.get("snippets_main_after_init", lambda graph: None)(graph)
    graph.after_stop = names.get("snippets_main_after_stop")
    return graph


def exit_status(graph):
    try:
        graph.after_stop(graph)
    except SystemExit as request:
        return request.code
    return 0
