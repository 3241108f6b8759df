"""Turns methods, a scenario and axes into experiments, and their tallies into results."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ... import _checks
from ..._framing.frame_format import link_waveform
from .._engine.plugins import Plugins
from .._engine.runner import Running, run_all
from .._measures import MEASURES
from .._results.metrics import METRICS
from .._results.results import Results
from .._scenario import axes as _axes
from .._scenario.effects import Idle, given_settings
from .._scenario.method import PARTS, Method, parse_methods, with_parts
from .._scenario.scenario import Scenario, UnchosenWaveform
from .._scenario.settings import ALL_SETTINGS, changed
from .experiment import Experiment

MAX_TRIALS = 10**9
USUAL_TRIALS = 1000
# The one point of a measure that has no SNR.
_NO_SNR = (0.0,)


@dataclass(frozen=True, kw_only=True)
class Request:
    """What a user asks for, not yet checked. None gives the measure's usual value."""

    measure: str
    methods: Any = None
    snr_db: Any = None
    scenario: Scenario | None = None
    changes: Mapping[str, Any] = field(default_factory=dict)
    """To the scenario. They are made together with each point's, as a single run would."""
    sweep: Mapping[str, Any] | None = None
    trials: int = USUAL_TRIALS
    errors: int | None = None
    seed: int = 0
    plugins: Plugins = field(default_factory=dict)
    is_shared: bool = False
    """Whether other requests may use what this one does not. The caller then judges `unused`."""


class Sweep:
    """Making it checks everything, and runs no trial."""

    def __init__(self, request: Request) -> None:
        self._request, self._kind = request, MEASURES[request.measure]
        self._trials = _checks.integer("trials", request.trials, 1, MAX_TRIALS)
        self._errors = request.errors
        if request.errors is not None:
            self._errors = _checks.integer("errors", request.errors, 1, 10**15)
        given = self._kind.usual_methods if request.methods is None else request.methods
        methods = parse_methods(given, request.plugins)
        self._axes = _axes.checked_axes(request.sweep)
        if "snr_db" in self._axes and request.snr_db is not None:
            raise ValueError("the SNR is given twice: by itself, and in the sweep")
        self._snrs_db = self._checked_snrs(self._axes.pop("snr_db", request.snr_db))
        _axes.check_size(len(methods), self._axes, len(self._snrs_db))
        self._check_axes(methods)
        self._planned = list(self._plan(methods))
        self._ran: list[dict[str, Any]] = []
        self._overheads: list[float] = []
        self._points: list[list[dict[str, Any]]] = []
        self.unused: dict[str, str] = {}
        """By a setting's name, or under `methods`: a message on what is given to no effect."""
        with threadpool_limits(1):
            self._design()
        if self.unused and not request.is_shared:
            raise ValueError(next(iter(self.unused.values())))

    @property
    def experiments(self) -> list[Experiment]:
        return [experiment for experiment, _ in self._planned]

    @property
    def outline(self) -> Results:
        """The rows that it will give, with 0 for what is measured. A spectrum has one row here."""
        metric = METRICS[self._request.measure]
        zeros = dict.fromkeys([str(metric.along), *metric.values, "overhead"], 0)
        rows = [
            {**zeros, "method": experiment.method.label, **values, "snr_db": snr_db}
            for experiment, values in self._planned
            for snr_db in self._snrs_db
        ]
        return Results(self._request.measure, rows, {"swept": list(self._axes)})

    def run(self, running: Running) -> Results:
        experiments = self.experiments
        tallies = run_all(experiments, self._trials, running)
        settings = [experiment.settings() for experiment in experiments]
        shared, varying = _shared_and_varying(settings, self._axes)
        rows = []
        for index, (experiment, values) in enumerate(self._planned):
            head = {"method": experiment.method.label, **values}
            own = {name: each for name, each in self._ran[index].items() if name not in values}
            own |= {name: settings[index].get(name) for name in varying}
            for snr_db, point in zip(experiment.points, self._points[index], strict=True):
                tally = tallies[index][snr_db]
                tail = {"trials": tally.trials, "overhead": self._overheads[index], **own}
                for row in self._kind.rows(tally, experiment.scenario):
                    rows.append({**head, **point, **row, **tail})
        swept = {"swept": list(self._axes)} if self._axes else {}
        return Results(self._request.measure, rows, {**shared, **swept})

    def _checked_snrs(self, given: Any) -> tuple[float, ...]:
        if self._kind.usual_snrs_db is None:
            if given is not None:
                raise _checks.refuse(
                    "snr", given, f"left out: {self._request.measure} has no noise"
                )
            return _NO_SNR
        listed = _axes.listed_values("snr_db", self._kind.usual_snrs_db if given is None else given)
        snrs = [_checks.number("snr_db", snr, -100, 200) for snr in _flat(listed)]
        return tuple(dict.fromkeys(snrs))

    def _check_axes(self, methods: list[Method]) -> None:
        for name in self._axes:
            if name in ALL_SETTINGS and name not in self._kind.settings:
                raise ValueError(f"{name} has no effect on {self._request.measure}")
            for method in methods:
                if _axes.option_of(name) in method.options:
                    raise ValueError(f"{name} is swept, and also set in the method {method.label}")

    def _plan(self, methods: list[Method]) -> Iterator[tuple[Experiment, dict[str, Any]]]:
        """Each with its values on the axes. The first axis changes slowest."""
        combinations = [
            dict(zip(self._axes, values, strict=True))
            for values in itertools.product(*self._axes.values())
        ]
        scenarios = [self._scenario(values) for values in combinations]
        planned = set()
        for method, (index, values) in itertools.product(methods, enumerate(combinations)):
            experiment = self._experiment(method, scenarios[index], values)
            # Two methods become one when the part that they differ in is swept.
            if (experiment.method.label, index) not in planned:
                planned.add((experiment.method.label, index))
                yield experiment, {name: _axes.as_recorded(each) for name, each in values.items()}

    def _scenario(self, values: Mapping[str, Any]) -> Scenario:
        base = Scenario() if self._request.scenario is None else self._request.scenario
        _checks.instance("scenario", base, Scenario)
        changes = dict(self._request.changes)
        if isinstance(base.waveform, UnchosenWaveform) and not self._kind.uses_paper_waveform:
            changes.setdefault("waveform", link_waveform())
        if "antennas" in values:
            changes = {k: v for k, v in changes.items() if not k.endswith("_antennas")}
        changes |= {name: value for name, value in values.items() if name in ALL_SETTINGS}
        has_rule = "power" in self._kind.settings and changes.get("power", base.power)
        changes["power"] = has_rule or self._kind.usual_power
        return changed(base, changes, (*self._kind.settings, "power"))

    def _experiment(
        self, method: Method, scenario: Scenario, values: Mapping[str, Any]
    ) -> Experiment:
        parts = {name: value for name, value in values.items() if name in PARTS}
        method = with_parts(method, parts, self._request.plugins)
        place = ", ".join(f"{name}={_axes.as_recorded(each)}" for name, each in values.items())
        seed = values.get("seed", self._request.seed)
        return Experiment(
            measure=self._request.measure,
            scenario=scenario,
            method=method,
            offered={
                option: each for name, each in values.items() if (option := _axes.option_of(name))
            },
            seed=_checks.integer("seed", seed, 0, _checks.MAX_SEED),
            points=self._snrs_db,
            errors=self._errors,
            name=f"{method.label} at {place}" if place else method.label,
        )

    def _design(self) -> None:
        """Designs every experiment, so that none fails hours later, and notes what is unused."""
        options: set[str] = set()
        idle_by_experiment, idle_by_method = [], defaultdict(list)
        for experiment, _ in self._planned:
            measure, its_options = experiment.design()
            self._ran.append(measure.ran)
            self._overheads.append(measure.overhead)
            self._points.append([measure.point(snr_db) for snr_db in experiment.points])
            options |= its_options.known
            idle_by_experiment.append(experiment.idle_settings())
            idle_by_method[experiment.method.label].append(experiment.idle_in_method())
        for name in self._axes:
            if _axes.option_of(name) not in (None, *options):
                raise _axes.unknown_axis(name, self._kind.settings, options)
        idle = _in_all(idle_by_experiment)
        for name in (*self._axes, *self._given_settings()):
            if name in ALL_SETTINGS and name not in self._kind.settings:
                idle[name] = f"on {self._request.measure}"
            if name in idle:
                self.unused[name] = f"{name} has no effect {idle[name]}"
        for label, each in idle_by_method.items():
            for name, reason in _in_all(each).items():
                self.unused["methods"] = f"method {label}: its {name} has no effect {reason}"

    def _given_settings(self) -> list[str]:
        base, changes = self._request.scenario or Scenario(), self._request.changes
        # A measure with no choice of rule still has one.
        is_usual = changes.get("power", base.power) == self._kind.usual_power
        return [name for name in given_settings(base, changes) if name != "power" or not is_usual]


def _in_all(idle: list[Idle]) -> Idle:
    return {name: why for name, why in idle[0].items() if all(name in each for each in idle)}


def _flat(values: list[Any]) -> list[Any]:
    return np.asarray(values, object).ravel().tolist()


def _shared_and_varying(
    settings: list[dict[str, Any]], axes: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """Those that all experiments share, and the names of those that follow from the axes."""
    names = [name for name in dict.fromkeys(itertools.chain(*settings)) if name not in axes]
    varying = [n for n in names if any(each.get(n) != settings[0].get(n) for each in settings)]
    return {name: settings[0].get(name) for name in names if name not in varying}, varying
