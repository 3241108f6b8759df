"""Seeds for blocks that were given none: each its own, and the same at every run."""

import gc
import threading
import weakref
from typing import Any

import numpy as np

from .. import _checks


class DefaultSeeds:
    """Numbers the blocks of one kind in the order in which a flowgraph makes them.

    A number is free again once its block has run to its end or been deleted. So a program that
    builds and runs a flowgraph twice gets the same result twice.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders: list[tuple[int, weakref.ref[Any]]] = []

    def choose(self, seed: int | None) -> int:
        """The given seed, or else the first of ours that no block holds."""
        if seed is not None:
            return _checks.integer("seed", seed, 0, _checks.MAX_SEED)
        with self._lock:
            if any(_has_started(holder()) for _, holder in self._holders if _is_held(holder())):
                # The result must not depend on when a stopped flowgraph happens to be collected.
                gc.collect()
            self._holders = [each for each in self._holders if _is_held(each[1]())]
            taken = {seed for seed, _ in self._holders}
        return next(seed for seed in map(_nth_seed, range(len(taken) + 1)) if seed not in taken)

    def hold(self, seed: int, block: object) -> None:
        with self._lock:
            self._holders = [each for each in self._holders if each[1]() is not None]
            self._holders.append((seed, weakref.ref(block)))


def _has_started(block: Any) -> bool:
    return block is not None and block.detail() is not None


def _is_held(block: Any) -> bool:
    return block is not None and not (_has_started(block) and block.detail().done())


def _nth_seed(number: int) -> int:
    """The first is 0. The others are far from any seed that a user would type."""
    return int(np.random.SeedSequence(number).generate_state(1)[0]) if number else 0
