"""The work that a sweep hands to any worker, in chunks of trials."""

import threading
import uuid
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _checks, _native
from ._cp_ofdm import CpOfdmSystem
from ._method import BASELINE, Method
from ._oqam import OqamSystem
from ._scenario import Scenario, scenario_settings
from ._trial import VALUE, System

# Systems hold working memory, so each thread designs its own, once per job.
_designed = threading.local()


@dataclass(frozen=True)
class Chunk:
    method: int
    trials: range
    snrs_db: tuple[float, ...]


@dataclass(frozen=True)
class Job:
    metric: str
    scenario: Scenario
    methods: tuple[Method, ...]
    seed: int
    version: str = _native.version
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def settings(self) -> dict[str, Any]:
        return {**scenario_settings(self.scenario), "seed": self.seed, "version": self.version}

    def system(self, index: int) -> System:
        if getattr(_designed, "token", None) != self.token:
            _designed.token, _designed.systems = self.token, {}
        systems: dict[int, System] = _designed.systems
        if index not in systems:
            method = self.methods[index]
            is_baseline = (
                isinstance(method.preamble, str) and _checks.spelling(method.preamble) == BASELINE
            )
            try:
                systems[index] = (CpOfdmSystem if is_baseline else OqamSystem)(
                    self.scenario, method, self.metric
                )
            except ValueError as error:
                raise ValueError(f"method {method.label}: {error}") from error
        return systems[index]

    def run(self, chunk: Chunk) -> list[list[float]]:
        """For each SNR, the sums of the scores' columns and then the sum of squared values."""
        if self.version != _native.version:
            raise ValueError(f"a worker has gr-oqam {_native.version}, not {self.version}")
        system = self.system(chunk.method)
        sums = np.zeros((len(chunk.snrs_db), 5))
        for trial in chunk.trials:
            scores = system.score(self.metric, self.seed, trial, chunk.snrs_db)
            sums += np.column_stack([scores, scores[:, VALUE] ** 2])
        return [[float(value) for value in row] for row in sums]
