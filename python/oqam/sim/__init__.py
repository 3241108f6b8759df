"""Monte Carlo curves, on the same kernels as the blocks but with no scheduler."""

from ._results.results import Results, load
from ._scenario.method import Method
from ._scenario.scenario import Scenario
from ._study.curves import ber, bler, nmse, papr, per, psd, sir
from ._study.dataset import dataset
from ._study.study import run

__all__ = [
    "Method",
    "Results",
    "Scenario",
    "ber",
    "bler",
    "dataset",
    "load",
    "nmse",
    "papr",
    "per",
    "psd",
    "run",
    "sir",
]
