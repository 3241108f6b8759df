"""Monte Carlo curves, on the same kernels as the blocks but with no scheduler."""

from ._curves import ber, nmse, papr, per, psd, sir
from ._method import Method
from ._results import Results, load
from ._scenario import Scenario
from ._study import run

__all__ = [
    "Method",
    "Results",
    "Scenario",
    "ber",
    "load",
    "nmse",
    "papr",
    "per",
    "psd",
    "run",
    "sir",
]
