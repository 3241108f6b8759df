"""The base of blocks that work on whole frames. lib/blocks/stages/frame_block.h moves the items."""

import weakref
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Array, ByteArray
from . import native
from .base import Warnings, keep_alive, release_unconnected
from .stamps import FormatCheck

_ShellFrame = tuple[ByteArray, dict[str, Any], dict[str, Any]]


@dataclass
class Frame:
    items: Array
    """[port, item] or [port, item, subcarrier]"""
    tags: dict[str, Any] = field(default_factory=dict)
    """Those of the first item, but for the length."""
    closing_tags: dict[str, Any] = field(default_factory=dict)
    """To write on the last item."""


def weakly(method: Callable[..., Any]) -> Callable[..., Any]:
    """For C++ to hold. With the method itself, a block would keep itself alive for ever."""
    reference = weakref.WeakMethod(method)

    def call(*arguments: Any) -> Any:
        alive = reference()
        if alive is None:
            raise RuntimeError("a block was deleted while its flowgraph ran")
        return alive(*arguments)

    return call


class FrameBlock(native.FrameShell):
    """Its inputs are of one kind, and so are its outputs.

    Subclasses fill in `_transform`, or name a C++ stage with `_set_native_stage`.
    """

    def __init__(
        self,
        name: str,
        inputs: Sequence[Any],
        outputs: Sequence[Any],
        check: FormatCheck | None = None,
        is_framed: bool = True,
    ) -> None:
        release_unconnected()
        self._input, self._output = np.dtype(inputs[0]), np.dtype([*outputs, np.uint8][0])
        self._warnings = Warnings()
        super().__init__(
            name=f"oqam_{name}",
            inputs=len(inputs),
            input_size=self._input.itemsize,
            outputs=len(outputs),
            output_size=self._output.itemsize,
            is_framed=is_framed,
            take=weakly(self._take),
            flush=weakly(self._flush),
            start=weakly(self._start),
            stop=weakly(self._stop),
            warn=weakly(self._warn),
        )
        if check:
            self._watch_format(partial(check.warn_of, self.alias()))

    def to_basic_block(self) -> Any:
        return keep_alive(self, super().to_basic_block())

    def _transform(self, frame: Frame) -> Array:
        """Returns the output's items. It may change the frame's tags, which go with them."""
        raise NotImplementedError

    def _frames_from(self, frame: Frame) -> Iterable[Frame]:
        """In place of `_transform`, for a block that gives no frame for each, or several."""
        return [Frame(self._transform(frame), frame.tags, frame.closing_tags)]

    def _last_frames(self) -> Iterable[Frame]:
        """At the end of an input that is not framed."""
        return []

    def _start(self) -> None:
        pass

    def _stop(self, has_ended: bool) -> None:
        """`has_ended` tells the input's end from a flowgraph that was stopped."""

    def _warn(self, message: str) -> None:
        self._warnings.add(self.alias(), message)

    def _take(self, content: ByteArray, found: dict[str, Any]) -> list[_ShellFrame]:
        items = content.view(self._input.base).reshape(len(content), -1, *self._input.shape)
        try:
            return [self._for_shell(frame) for frame in self._frames_from(Frame(items, found))]
        except Exception as error:  # a user's method may raise anything
            self._warn(f"dropped a frame: {type(error).__name__}: {error}")
            return []

    def _flush(self) -> list[_ShellFrame]:
        return [self._for_shell(frame) for frame in self._last_frames()]

    def _for_shell(self, frame: Frame) -> _ShellFrame:
        items = np.ascontiguousarray(frame.items, self._output.base)
        content = items.reshape(len(items), items[0].size).view(np.uint8)
        return content, frame.tags, frame.closing_tags
