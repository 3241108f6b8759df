"""A measure's trials as arrays, to train or test a method of one's own."""

import json
import os
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ... import _checks
from ..._arrays import Array
from ..._framing.frame_format import FrameFormat, plan_of
from ..._outputs import whole_file
from .._measures import MEASURES
from .._scenario.method import Method
from .._scenario.scenario import Scenario
from .._systems import system_for
from .._systems.options import Options
from .._systems.oqam import OqamSystem
from .sweep import Request, Sweep

DATASET_FORMAT = 1
_MOST_BYTES = 4 * 2**30


class Dataset(dict[str, Array]):
    """Arrays by name, with the trial first."""

    settings: dict[str, Any]
    frame_format: FrameFormat
    """To make an estimator from."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """As .npz, with `dataset_format`, and the `settings` as JSON."""
        about = json.dumps(self.settings, default=str)
        with whole_file(path) as file:
            np.savez(file, dataset_format=DATASET_FORMAT, settings=about, **self)


def dataset(
    method: str | Method,
    snr_db: float,
    scenario: Scenario | None = None,
    *,
    trials: int = 1000,
    seed: int = 0,
    measure: str = "nmse",
) -> Dataset:
    """The trials that nmse, or ber, runs with the same seed. It may take 4 GiB at most.

    It has samples, grid, sent, bits, cells, taps, response, noise and noise_variance, each with
    the trial first. It also has `settings`, a `frame_format` and `save(path)`.
    """
    measure = _checks.choice("measure", measure, ("nmse", "ber"))
    request = Request(
        measure=measure,
        methods=method,
        snr_db=[snr_db],
        scenario=scenario,
        trials=trials,
        seed=seed,
    )
    return Export(request).run()


class Export:
    """Making it checks everything, and runs one trial to learn the size."""

    def __init__(self, request: Request) -> None:
        experiments = Sweep(request).experiments
        if len(experiments) > 1 or len(experiments[0].points) > 1:
            raise ValueError("a data set has one method and one SNR; make one for each")
        [self._experiment], self._trials = experiments, int(request.trials)
        scenario, method = self._experiment.scenario, self._experiment.method
        options = Options(method.options, MEASURES[request.measure].usual_options(scenario))
        self._system = system_for(scenario, method, options)
        self._first = self._trial(0)
        self.bytes = self._trials * sum(each.nbytes for each in self._first.values())
        if self.bytes > _MOST_BYTES:
            most = _MOST_BYTES * self._trials // self.bytes
            raise ValueError(
                f"{self._trials} trials would take {self.bytes / 2**30:.1f} GiB, and the limit is "
                f"4; make several sets of up to {most}, with different seeds"
            )

    def run(self) -> Dataset:
        experiment, system = self._experiment, self._system
        data = Dataset(
            {
                name: np.empty((self._trials, *one.shape), one.dtype)
                for name, one in self._first.items()
            }
        )
        with threadpool_limits(1):
            for trial in range(self._trials):
                for name, values in self._trial(trial).items():
                    data[name][trial] = values
        data.frame_format = system.format
        data.settings = {
            "method": experiment.method.label,
            "measure": experiment.measure,
            "snr_db": experiment.points[0],
            "first_tap": system.air.paths.first_tap - system.air.late,
            **experiment.settings(),
        }
        if isinstance(system, OqamSystem):
            data.settings["preamble_gain_as_sent"] = plan_of(data.frame_format).preamble_gain
        return data

    def _trial(self, trial: int) -> dict[str, Array]:
        system, air, experiment = self._system, self._system.air, self._experiment
        random = air.start(experiment.seed, trial)
        draw = system.random_bits if experiment.measure == "ber" else system.bits_behind_preamble
        bits = draw(random)
        cells = system.modulation.to_cells(bits)
        sent, heard, truth, noise = system.send(cells, random)
        variance = system.noise_variance(experiment.points[0])
        samples = air.receive(heard, noise, variance)
        whole = plan_of(system.format).restore(samples)
        signals = {
            "samples": samples,
            "grid": system.signal.analyze(whole),
            "sent": sent,
            "taps": truth.taps(system.training_time),
            "response": system.estimated_truth(truth),
            "noise": np.sqrt(variance / 2) * noise,
        }
        return {
            **{name: np.asarray(values, np.complex64) for name, values in signals.items()},
            "bits": bits,
            "cells": np.asarray(cells, np.float32),
            "noise_variance": np.array(variance),
        }
