"""What our Python blocks share."""

import re
import threading
from collections import Counter
from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from . import native

DONE = -1
# GNU Radio 3.10.5's vector sink draws the item after the one that it is given.
PLOT_COPIES = 2
# Large buffers mean few calls into Python.
_BUFFER_BYTES = 2**20
# Warnings that start alike, but for their numbers, are of one kind.
_KIND_LENGTH = 40
# By id: a block's two halves, its C++ use count before it was connected, and who connected it.
_connected: dict[int, tuple[Any, int, threading.Thread]] = {}


def keep_alive(block: Any, native_half: Any) -> Any:
    """For to_basic_block(), which connect() calls. Returns `native_half`.

    GNU Radio holds only the C++ half of a Python block. One that has no name of its own would be
    collected, and crash the flowgraph.
    """
    entry = (block, native_half), native.use_count(native_half), threading.current_thread()
    _connected.setdefault(id(block), entry)
    return native_half


def release_unconnected() -> None:
    """Lets go of the blocks that no flowgraph holds any more. Each new block calls it."""
    for key, ((_, native_half), own_pointers, thread) in _connected.copy().items():
        may_be_connecting = thread.is_alive() and thread is not threading.current_thread()
        if not may_be_connecting and native.use_count(native_half) <= own_pointers:
            _connected.pop(key, None)


class Warnings:
    """Logs the 1st, 2nd, 4th, ... warning of each kind, so that none can flood the console."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()

    def add(self, block_name: str, message: str) -> None:
        kind = re.sub(r"\d+", "", message)[:_KIND_LENGTH]
        count = self._counts[kind] = self._counts[kind] + 1
        if not count & (count - 1):
            gr.logger(block_name).warn(message + (f" ({count} times so far)" * (count > 1)))


def port_signature(sizes: Sequence[int]) -> Any:
    """For ports with items of these sizes."""
    if not sizes:
        return gr.io_signature(0, 0, 0)
    return gr.io_signature.makev(len(sizes), len(sizes), list(sizes))


class CompositeBlock(gr.hier_block2):
    def _connect_ports(self, count: int, *chain: Any) -> None:
        """Each of the first ports of a block to the same port of the next."""
        for port in range(count):
            self.connect(*[(block, port) for block in chain])

    def to_basic_block(self) -> Any:
        return keep_alive(self, self._impl.to_basic_block())


class PythonBlock(gr.basic_block):
    """A general block that handles its own tags."""

    def __init__(self, name: str, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        release_unconnected()
        super().__init__(f"oqam_{name}", list(inputs), list(outputs))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._warnings = Warnings()

    def to_basic_block(self) -> Any:
        return keep_alive(self, super().to_basic_block())

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def _enlarge_output_buffers(self) -> None:
        for port, kind in enumerate(self.out_sig()):
            self.set_min_output_buffer(port, max(8, _BUFFER_BYTES // kind.itemsize))

    def _warn(self, message: str) -> None:
        self._warnings.add(self.alias(), message)
