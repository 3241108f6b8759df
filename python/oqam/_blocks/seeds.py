"""Seeds for blocks that were given none: each its own, and the same at every run."""

import threading
from typing import Any

import numpy as np

from .. import _checks


class DefaultSeeds:
    """Numbers the blocks of one kind in the order in which a program makes them.

    The numbers of a flowgraph that has run to its end go to the next, which so repeats its result.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: list[Any] = []
        """The blocks of the latest flowgraph, whose numbers are from _first to before _next."""
        self._first = self._next = 0

    def choose(self, seed: int | None) -> int:
        with self._lock:
            started = [block.detail() for block in self._latest]
            if any(started):
                if all(each and each.done() for each in started):
                    self._next = self._first
                self._latest, self._first = [], self._next
            if seed is not None and (seed := _checks.integer("seed", seed, 0, _checks.MAX_SEED)):
                return seed
            number = self._next if seed is None else 0
            self._next = max(self._next, number + 1)
        # The first is 0. The others are far from any seed that a user would type.
        return int(np.random.SeedSequence(number).generate_state(1)[0]) if number else 0

    def hold(self, block: object) -> None:
        with self._lock:
            self._latest.append(block)
