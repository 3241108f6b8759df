"""Monte Carlo curves, on the same kernels as the blocks but with no scheduler."""

from ._method import Method
from ._results import Results
from ._scenario import Scenario
from ._sweep import ber, nmse

__all__ = ["Method", "Results", "Scenario", "ber", "nmse"]
