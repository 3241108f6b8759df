"""95% confidence intervals, with whole trials as the independent draws."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, gammaincinv, ndtri, stdtrit

from ..._arrays import RealArray
from .._engine.tally import Draws

_LOW, _HIGH = 0.025, 0.975
# From this shape on, a gamma distribution is as good as normal.
_NORMAL_SHAPE = 1e8


def mean_interval(draws: Draws, unseen: ArrayLike = 0) -> tuple[RealArray, RealArray]:
    """For the mean of values that are 0 or more, and may be skewed, as errors in fading are.

    The mean is taken to follow a gamma distribution of its measured variance (Fay and Feuer,
    1997). The upper end counts one more trial, as bad as the worst one or as `unseen`: a run
    that happened to miss the rare, bad frames also underrates their variance.
    """
    count, total, squares = draws.count, draws.total, draws.squares
    if count < 2:
        return np.zeros_like(total), np.full_like(total, np.inf)
    worst = np.maximum(draws.largest, unseen)
    low = _gamma_quantile(_LOW, count, total, squares)
    high = _gamma_quantile(_HIGH, count + 1, total + worst, squares + worst**2)
    return np.minimum(low, draws.mean), np.maximum(high, draws.mean)


def _gamma_quantile(level: float, count: int, total: RealArray, squares: RealArray) -> RealArray:
    mean = total / count
    # The variance is itself estimated, which Student's t allows for.
    widening = stdtrit(count - 1, _HIGH) / ndtri(_HIGH)
    variance = widening**2 * np.maximum(squares / count - mean**2, 0) / (count - 1)
    is_skewed = _NORMAL_SHAPE * variance > mean**2
    shape = np.where(is_skewed, mean**2, 1) / np.where(is_skewed, variance, 1)
    skewed = mean * gammaincinv(shape, level) / shape
    return np.where(is_skewed, skewed, mean + ndtri(level) * np.sqrt(variance))


def share_interval(events: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's, for the probability of an event that a trial has or has not."""
    low = betaincinv(events, trials - events + 1, _LOW) if events else 0
    high = betaincinv(events + 1, trials - events, _HIGH) if events < trials else 1
    return float(low), float(high)


def ratio_interval(above: Draws, below: Draws, products: float) -> tuple[float, float]:
    """For mean(above) / mean(below), by the delta method on its logarithm.

    products: the sum of above * below over the trials, which gives their covariance.
    """
    count = above.count
    if count < 2:
        return 0, np.inf
    # The mean square of above / mean(above) - below / mean(below).
    spread = count * (
        above.squares / above.total**2
        + below.squares / below.total**2
        - 2 * products / (above.total * below.total)
    )
    factor = np.exp(stdtrit(count - 1, _HIGH) * np.sqrt(max(float(spread), 0) / (count - 1)))
    ratio = above.total / below.total
    return float(ratio / factor), float(ratio * factor)
