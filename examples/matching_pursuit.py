"""Orthogonal matching pursuit on a preamble's linear model:

    python matching_pursuit.py

writes matching-pursuit.png.
"""

import numpy as np
from gnuradio import oqam
from gnuradio.oqam import sim

WAVEFORM = oqam.Waveform(128, 4)
TAPS = 32


class MatchingPursuit:
    """Adds the tap that explains most of what is left, until that is no more than noise would."""

    def __init__(self, frame_format: oqam.FrameFormat, *, threshold: float = 6.0) -> None:
        self.model = oqam.measurement_matrix(frame_format, TAPS)  # [sample, tap]
        self.threshold = threshold
        # The data begins under the preamble's end, and counts as noise there.
        cells = np.random.default_rng(0).choice([-1.0, 1.0], (200, 8 * WAVEFORM.subcarriers))
        bursts = np.array([frame_format.modulate(each)[0, : len(self.model)] for each in cells])
        self.data_power = np.convolve(bursts.var(axis=0), np.ones(TAPS) / TAPS)[: len(self.model)]

    def estimate(self, samples: np.ndarray, noise_variance: float) -> oqam.ChannelEstimate:
        weights = 1 / np.sqrt(noise_variance + self.data_power)
        model, heard = weights[:, None] * self.model, weights * samples[0, : len(self.model)]
        gram, match = model.conj().T @ model, model.conj().T @ heard
        taps, chosen = np.zeros(TAPS, complex), []
        while len(chosen) < TAPS:
            gains = np.abs(match - gram @ taps) ** 2 / gram.diagonal().real
            if gains.max() < self.threshold:
                break
            chosen.append(gains.argmax())
            taps[chosen] = np.linalg.solve(gram[np.ix_(chosen, chosen)], match[chosen])
        response = np.fft.fft(taps, WAVEFORM.subcarriers)[:, None, None]
        return oqam.ChannelEstimate(response, len(chosen) / gram[0, 0].real, noise_variance)


def main(trials: int = 300) -> sim.Results:
    ours = sim.Method("iam-c", MatchingPursuit, label="Matching pursuit")
    # All but the Bayesian bound are told only that there are at most so many taps.
    known = [f"iam-c:{name}+channel_length={TAPS}" for name in ("exact", "crb")]
    results = sim.nmse(
        [ours, *known, "iam-c:bound"], "0:10:40", sim.Scenario(waveform=WAVEFORM), trials=trials
    )
    results.plot("matching-pursuit.png")
    return results


if __name__ == "__main__":
    main()
