"""A linear estimator that is fitted to a data set, and tried on trials that it has not seen:

    python learnt_estimator.py

writes learnt-estimator.png.
"""

import numpy as np
from gnuradio import oqam
from gnuradio.oqam import sim

SCENARIO = sim.Scenario(waveform=oqam.Waveform(64, 4))
SNRS_DB = [0, 10, 20, 30, 40]
SPAN = 320  # The preamble's samples


def fit(trials: int) -> dict[float, np.ndarray]:
    """By noise variance: the W [sample, subcarrier] with the least |samples W - response|^2."""
    data = sim.dataset("iam-c", 0, SCENARIO, trials=trials, seed=1)
    noise, response = data["noise"][:, 0, :SPAN].astype(complex), data["response"][..., 0, 0]
    clean = data["samples"][:, 0, :SPAN] - noise
    weights = {}
    for snr_db in SNRS_DB:
        samples = clean + noise / 10 ** (snr_db / 20)
        variance, transposed = data["noise_variance"][0] / 10 ** (snr_db / 10), samples.conj().T
        weights[variance] = np.linalg.solve(transposed @ samples, transposed @ response)
    return weights


def main(training: int = 4000, trials: int = 500) -> sim.Results:
    weights = fit(training)

    class Learnt:
        def __init__(self, frame_format: oqam.FrameFormat) -> None:
            pass

        def estimate(self, samples: np.ndarray, noise_variance: float) -> oqam.ChannelEstimate:
            nearest = min(weights, key=lambda each: abs(np.log(each / noise_variance)))
            response = samples[0, :SPAN] @ weights[nearest]
            return oqam.ChannelEstimate(response[:, None, None], 0, noise_variance)

    methods = [
        sim.Method("iam-c", Learnt, label="Learnt"),
        "iam-c:exact",
        "iam-c:crb",
        "iam-c:bound",
    ]
    results = sim.nmse(methods, SNRS_DB, SCENARIO, trials=trials, seed=2)
    results.plot("learnt-estimator.png")
    return results


if __name__ == "__main__":
    main()
