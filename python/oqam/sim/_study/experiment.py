"""One method in one scenario: the work that any worker can be handed, in chunks of trials."""

import contextlib
import pickle
import threading
import uuid
import warnings
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy

from ... import _native
from .._engine.fingerprint import fingerprint, users_modules
from .._engine.plugins import users_fault
from .._engine.runner import Chunk
from .._engine.tally import Tally
from .._engine.workers import run_apart
from .._measures import MEASURES, Measure
from .._scenario.effects import Idle, idle, idle_in_scenario
from .._scenario.method import Method, content_of, is_built_in
from .._scenario.scenario import Scenario, scenario_settings
from .._systems.options import Options

# Measures hold working memory, so each thread designs its own. It keeps the latest few.
_designed = threading.local()
_DESIGNS_KEPT = 8


@dataclass(frozen=True, eq=False)
class Experiment:
    measure: str
    scenario: Scenario
    method: Method
    offered: Mapping[str, Any]
    """Options for those parts of the method that have them."""
    seed: int
    points: tuple[float, ...]
    """The SNRs, which share each trial's channel, data and noise."""
    errors: int | None
    name: str
    """For messages."""
    version: str = _native.version
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def settings(self) -> dict[str, Any]:
        """Those that its results depend on."""
        used = MEASURES[self.measure].settings
        settings = {k: v for k, v in scenario_settings(self.scenario).items() if k in used}
        return {**settings, "seed": self.seed, "version": self.version}

    def design(self) -> tuple[Measure, Options]:
        """Its measure, and what became of the method's options."""
        kept: OrderedDict[str, Any] = vars(_designed).setdefault("kept", OrderedDict())
        if self.token not in kept:
            kind = MEASURES[self.measure]
            options = Options(
                self.method.options, {**kind.usual_options(self.scenario), **self.offered}
            )
            with self._blamed():
                measure = kind(self.scenario, self.method, options)
                options.check_all_used()
            kept[self.token] = measure, options
            if len(kept) > _DESIGNS_KEPT:
                kept.popitem(last=False)
        return kept[self.token]

    def idle_settings(self) -> Idle:
        """Those of the measure's settings, and of the method's parts, that have no effect here."""
        measure, options = self.design()
        takes_length = "channel_length" in options.known - self.method.options.keys()
        return {
            **idle(["channel_length"], "on these methods", not takes_length),
            **idle_in_scenario(self.scenario),
            **measure.idle,
        }

    def idle_in_method(self) -> Idle:
        """The options and parts that it names to no effect."""
        measure, options = self.design()
        named = {"estimator": self.method.estimator, "equalizer": self.method.equalizer != "mmse"}
        parts = {part: measure.idle[part] for part in named if named[part] and part in measure.idle}
        return parts | options.idle

    def run(self, chunk: Chunk) -> list[Tally]:
        if self.version != _native.version:
            raise ValueError(f"a worker has gr-oqam {_native.version}, not {self.version}")
        measure, _ = self.design()
        with self._blamed():
            return measure.tally(self.seed, chunk.trials, chunk.points)

    def has_enough(self, tally: Tally) -> bool:
        kind = MEASURES[self.measure]
        return self.errors is not None and kind.errors_in(tally, self.errors) >= self.errors

    def fingerprints(self) -> dict[float, str]:
        """What the work at each point is filed under. Empty if its sameness cannot be known."""
        method = self.method
        try:
            content = fingerprint(
                [self.measure, self.settings(), np, scipy, content_of(method), dict(self.offered)]
            )
        except pickle.PicklingError as reason:
            warnings.warn(
                f"method {method.label} will not resume from a checkpoint: a change in it could "
                f"go unseen ({reason})",
                stacklevel=1,
            )
            return {}
        if is_built_in(method):
            return dict.fromkeys(self.points, content)
        return dict(run_apart(self._with_one_trial, content))

    def _with_one_trial(self, content: str) -> dict[float, str]:
        """Users' code may import more, or read files or the environment. Running it shows that."""
        tallies = self.run(Chunk(range(1), self.points))
        content = fingerprint([content, users_modules()])
        return {
            point: fingerprint([content, tally.to_json()])
            for point, tally in zip(self.points, tallies, strict=True)
        }

    @contextlib.contextmanager
    def _blamed(self) -> Iterator[None]:
        """Errors name the method, and the line of a user's code."""
        try:
            yield
        except Exception as error:
            fault = users_fault(error)
            if fault is None and not isinstance(error, ValueError):
                raise
            raise ValueError(f"method {self.name}: {fault or error}") from error
