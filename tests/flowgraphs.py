"""Helpers for running flowgraphs and commands in tests."""

import subprocess
import sys
import threading
import time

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
