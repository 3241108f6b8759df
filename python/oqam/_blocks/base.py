"""What our Python blocks share."""

import inspect
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _checks
from .._arrays import Array
from . import tags

DONE = -1
# GNU Radio 3.10.5's vector sink draws the item after the one that it is given.
PLOT_COPIES = 2
# Large buffers mean few calls into Python.
_BUFFER_BYTES = 2**20
_MAX_FRAME_BYTES = 16 * _checks.MAX_FRAME_SAMPLES


def keep_alive(block: object) -> None:
    """Ties a block to the flowgraph whose connect() is calling.

    GNU Radio holds only the C++ half of a Python block. One that has no name of its own would be
    collected, and crash the flowgraph.
    """
    caller = inspect.currentframe()
    while caller := caller and caller.f_back:
        owner = caller.f_locals.get("self")
        if owner is not block and isinstance(owner, gr.top_block | gr.hier_block2):
            vars(owner).setdefault("_oqam_blocks", {})[id(block)] = block
            if isinstance(owner, gr.hier_block2):
                _keep_alive_when_connected(owner)
            return


def _keep_alive_when_connected(hierarchy: Any) -> None:
    """A user's hierarchical block may have no name either. connect() calls this method of it."""
    if "to_basic_block" in vars(hierarchy) or hasattr(type(hierarchy), "to_basic_block"):
        return
    reference = weakref.ref(hierarchy)
    original = hierarchy.to_basic_block

    def to_basic_block() -> Any:
        keep_alive(reference())
        return original()

    hierarchy.to_basic_block = to_basic_block


class CompositeBlock(gr.hier_block2):
    def to_basic_block(self) -> Any:
        keep_alive(self)
        return self._impl.to_basic_block()


class PythonBlock(gr.basic_block):
    """A general block that handles its own tags."""

    def __init__(self, name: str, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        super().__init__(f"oqam_{name}", list(inputs), list(outputs))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._warnings = 0

    def to_basic_block(self) -> Any:
        keep_alive(self)
        return super().to_basic_block()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def _enlarge_output_buffers(self) -> None:
        for port, kind in enumerate(self.out_sig()):
            self.set_min_output_buffer(port, max(8, _BUFFER_BYTES // kind.itemsize))

    def _warn(self, message: str) -> None:
        """Logs the 1st, 2nd, 4th, ... warning, so that they cannot flood the console."""
        self._warnings += 1
        if not self._warnings & (self._warnings - 1):
            gr.logger(self.alias()).warn(message)


@dataclass
class Frame:
    items: Array
    """[port, item] or [port, item, subcarrier]"""
    tags: dict[str, Any] = field(default_factory=dict)
    """Those of the first item, but for the length."""


class FrameBlock(PythonBlock):
    """Gathers a frame, transforms it whole, and streams the result.

    GNU Radio's tagged stream blocks stall for ever on a frame that is longer than a buffer.
    """

    def __init__(self, name: str, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        super().__init__(name, inputs, outputs)
        self._enlarge_output_buffers()
        self._incoming: Frame | None = None
        self._filled = 0
        self._outgoing: Frame | None = None
        self._sent = 0

    def _transform(self, frame: Frame) -> Array:
        """Returns the output's items. It may change the frame's tags, which go with them."""
        raise NotImplementedError

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [int(self._outgoing is None)] * ninputs

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        available, space = min(map(len, inputs)), len(outputs[0])
        position = self.nitems_read(0)
        by_item: dict[int, dict[str, Any]] = {}
        for tag in self.get_tags_in_range(0, position, position + available) if available else ():
            by_item.setdefault(tag.offset - position, {})[str(tag.key)] = tag.value
        starts = sorted(
            (item for item, found in by_item.items() if tags.FRAME in found), reverse=True
        )
        read = written = 0
        while written < space and (self._outgoing or read < available):
            if self._outgoing:
                written += self._write(self._outgoing, outputs, written)
                continue
            if starts and starts[-1] == read:
                self._start_frame(by_item[starts.pop()], inputs)
            read += self._gather(inputs, read, starts[-1] if starts else available)
        self.consume_each(read)
        return written

    def _start_frame(self, found: dict[str, Any], inputs: Sequence[Array]) -> None:
        if self._incoming:
            self._warn("dropped a frame that the next one cut short")
        self._incoming, self._filled = None, 0
        value = found.pop(tags.FRAME)
        length = pmt.to_long(value) if pmt.is_integer(value) else 0
        most = _MAX_FRAME_BYTES // inputs[0][0].nbytes
        if not 0 < length <= most:
            return self._warn(f"dropped a frame of {value} items: it must have 1 to {most}")
        self._incoming = Frame(
            np.empty((len(inputs), length, *inputs[0].shape[1:]), inputs[0].dtype), found
        )
        return None

    def _gather(self, inputs: Sequence[Array], first: int, last: int) -> int:
        frame = self._incoming
        if frame is None:
            self._warn(f"dropped items outside any frame; a frame starts with a {tags.FRAME} tag")
            return last - first
        count = min(last - first, frame.items.shape[1] - self._filled)
        for row, port in zip(frame.items, inputs, strict=True):
            row[self._filled : self._filled + count] = port[first : first + count]
        self._filled += count
        if self._filled == frame.items.shape[1]:
            self._incoming = None
            try:
                items = self._transform(frame)
            except Exception as error:  # it would end this block's thread, and hang the flowgraph
                self._warn(f"dropped a frame: {type(error).__name__}: {error}")
            else:
                self._outgoing, self._sent = Frame(items, frame.tags) if items.size else None, 0
        return count

    def _write(self, frame: Frame, outputs: Sequence[Array], first: int) -> int:
        length = frame.items.shape[1]
        count = min(len(outputs[0]) - first, length - self._sent)
        labels = {} if self._sent else {tags.FRAME: pmt.from_long(length), **frame.tags}
        for port, row in enumerate(frame.items):
            outputs[port][first : first + count] = row[self._sent : self._sent + count]
            for key, value in labels.items():
                self.add_item_tag(port, self.nitems_written(port) + first, pmt.intern(key), value)
        self._sent += count
        if self._sent == length:
            self._outgoing = None
        return count
