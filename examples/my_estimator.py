"""From a new estimator to a figure for a paper:

    python my_estimator.py

writes my-estimator.csv and my-estimator.pdf.
"""

import numpy as np
from gnuradio import oqam
from gnuradio.oqam import sim


class StrongTaps:
    """The IAM estimate, without the taps that are no stronger than its noise."""

    def __init__(self, frame_format: oqam.FrameFormat, *, threshold: float = 6.0) -> None:
        self.iam = oqam.make_estimator("iam", frame_format)
        self.threshold = threshold

    def estimate(
        self, samples: np.ndarray, noise_variance: float | None = None
    ) -> oqam.ChannelEstimate:
        plain = self.iam.estimate(samples, noise_variance)
        taps = np.fft.ifft(plain.response, axis=0)  # [delay, rx, tx]
        powers = np.abs(taps) ** 2
        # Most taps hold noise alone, whose power has the median ln 2 times its mean.
        noise_per_tap = np.median(powers) / np.log(2)
        is_strong = powers > self.threshold * noise_per_tap
        response = np.fft.fft(taps * is_strong, axis=0)
        error_variance = plain.error_variance * is_strong.mean()
        return oqam.ChannelEstimate(response, error_variance, plain.noise_variance)


def main(trials: int = 500) -> None:
    methods = ["iam-c", sim.Method("iam-c", StrongTaps, label="Strong taps"), "cp-ofdm"]
    results = sim.nmse(methods, "0:5:40", sweep={"channel": ["veh-a", "veh-b"]}, trials=trials)
    results.to_csv("my-estimator.csv")
    results.plot(
        "my-estimator.pdf",
        labels={"iam-c": "IAM-C", "cp-ofdm": "CP-OFDM"},
        caption=False,
        size=(5, 4),
    )


if __name__ == "__main__":
    main()
