"""Finds paths that arrive before the frame's nominal start, as when the receiver starts late."""

import numpy as np

from ..._arrays import ComplexArray, power
from ..._framing.plan import FramePlan
from .iam import inverse_pilots, pilot_combiner

# IAM's own errors make images of a path, M/4 from it. They stay below this share of its power.
_STRONG_SHARE = 0.1
# Noise alone exceeds so many times its median in about one tap of 10^7.
_ABOVE_NOISE = 24


class EarlyPaths:
    """Reads the delay profile of the IAM estimate, which is rough but sees every delay."""

    def __init__(self, plan: FramePlan) -> None:
        self._combiner = pilot_combiner(plan, inverse_pilots(plan))
        self._reach = plan.bank.subcarriers // 4

    @staticmethod
    def suits(plan: FramePlan) -> bool:
        """Gaps between pilots would give each path aliases."""
        has_all_pilots = len(plan.pilot_subcarriers) == len(plan.bank.active)
        return has_all_pilots and len(plan.pilot_symbols) >= plan.tx_antennas

    def lead(self, samples: ComplexArray) -> int:
        """By how many samples, up to M/4, the first strong path is early. Otherwise 0."""
        response, _ = self._combiner.estimate(samples, 1.0)
        profile = power(np.fft.ifft(response, axis=0)).sum(axis=(1, 2))
        early = profile[-self._reach :]
        is_strong = early > _STRONG_SHARE * profile.max()
        if is_strong.any():
            is_strong &= early > _ABOVE_NOISE * np.median(profile)
        return self._reach - int(is_strong.argmax()) if is_strong.any() else 0
