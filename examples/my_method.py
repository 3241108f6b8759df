"""Your own preamble and estimator, beside ours:

gr_oqam nmse --plugin my_method.py --method iam-c,golay,golay:moving-average+width=5
"""

import numpy as np
from gnuradio import oqam


def golay(waveform: oqam.Waveform, tx_antennas: int) -> np.ndarray:
    """A Golay sequence between two silent symbols. For MIMO, it is repeated for you."""
    signs = [(-1) ** (m & m >> 1).bit_count() for m in range(waveform.subcarriers)]
    return np.outer([0, 1, 0], signs)


class MovingAverage:
    """The IAM estimate, averaged over `width` subcarriers."""

    def __init__(self, frame_format: oqam.FrameFormat, *, width: int = 3) -> None:
        self.iam = oqam.make_estimator("iam", frame_format)
        self.shifts = range(-(width // 2), width // 2 + 1)

    def estimate(
        self, samples: np.ndarray, noise_variance: float | None = None
    ) -> oqam.ChannelEstimate:
        plain = self.iam.estimate(samples, noise_variance)
        mean = np.mean([np.roll(plain.response, shift, axis=0) for shift in self.shifts], axis=0)
        return oqam.ChannelEstimate(
            mean, plain.error_variance / len(self.shifts), plain.noise_variance
        )
