"""Keeps an estimator's error floor from costing packets on a clean channel.

Some of the paper's methods err by -10 dB with no noise at all, from the data beside their
preamble. On the link, the sync field shows when that happens.
"""

import numpy as np

from .._arrays import ComplexArray, padded, power
from .._receiver.estimator import PreambleEstimator
from .air_format import AirFormat

# An NMSE that no modulation minds.
_HARMLESS_ERROR = 1e-4
# In the paper's methods, noise alone stays within this multiple of its variance.
_NOISE_GAIN = 2
_TRIAL_DELAYS = (0, 1)


def has_error_floor(air: AirFormat, estimator: PreambleEstimator) -> bool:
    """Tried on frames with data and no noise, each antenna heard by one of its own."""
    bank, training = air.bank, air.training_plan.preamble.grid
    random = np.random.default_rng(0)
    frequencies = bank.frequencies / bank.subcarriers
    for delay in _TRIAL_DELAYS:
        data = random.choice([-1, 1], (len(training), 8, bank.subcarriers)) * bank.mask
        frame = bank.synthesize(np.concatenate([training, data], axis=1))
        found = estimator.estimate(padded(frame, delay, estimator.span), _HARMLESS_ERROR / 100)
        true = np.exp(-2j * np.pi * frequencies * delay)[:, None, None] * np.eye(len(training))
        if power(found.response[bank.frequencies] - true).mean() > _HARMLESS_ERROR:
            return True
    return False


class FloorLimited(PreambleEstimator):
    """Draws an estimate towards a reference, until no more than noise lies between them."""

    def __init__(
        self, air: AirFormat, inner: PreambleEstimator, reference: PreambleEstimator
    ) -> None:
        super().__init__(air.training_format)
        self._inner, self._reference = inner, reference
        self.span = max(inner.span, reference.span)

    def _estimate(self, samples: ComplexArray, noise_variance: float) -> tuple[ComplexArray, float]:
        own = self._inner.estimate(samples, noise_variance)
        reference = self._reference.estimate(samples, noise_variance)
        difference = own.response - reference.response
        distance = float(power(difference[self._bank.active]).mean())
        signal = float(power(reference.response[self._bank.active]).mean())
        allowed = _NOISE_GAIN * noise_variance + _HARMLESS_ERROR * signal
        if distance <= allowed:
            return own.response, min(own.error_variance, allowed + reference.error_variance)
        limited = reference.response + difference * np.sqrt(allowed / distance)
        return limited, allowed + reference.error_variance
