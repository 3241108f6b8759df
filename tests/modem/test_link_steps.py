"""The link takes an estimator or an equaliser as the library does."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import oqam

FORMAT = oqam.FrameFormat()


def noisy(burst, snr_db):
    noise = oqam.Transmitter().symbol_energy / 10 ** (snr_db / 10)
    return oqam.EmulatedRadio(noise_variance=noise).apply(np.pad(burst, ((0, 0), (500, 500))))


def test_a_biased_equalizer_stays_biased(random):
    samples = noisy(oqam.Transmitter().modulate(random.bytes(300)), 7)
    plain, biased = (
        oqam.Receiver(equalizer=oqam.make_equalizer("mmse", FORMAT, unbiased=unbiased)).process(
            samples
        )[0]
        for unbiased in (True, False)
    )
    shrinkage = np.linalg.norm(biased.constellation) / np.linalg.norm(plain.constellation)
    assert shrinkage == pytest.approx(1 / (1 + 10**-0.7), abs=0.02)


def test_each_cells_variance_counts(random):
    class Patchy:
        """Ruins a few cells of every symbol, other ones each time, and says so."""

        def equalize(self, samples, estimate):
            result = oqam.make_equalizer("zf", FORMAT).equalize(samples, estimate)
            is_ruined = random.random(result.grid.shape) < 0.15
            variance = np.where(is_ruined, np.inf, result.variance)
            return oqam.Equalized(np.where(is_ruined, -result.grid, result.grid), variance)

    payload = random.bytes(1500)
    packets = oqam.Receiver(equalizer=Patchy()).process(
        noisy(oqam.Transmitter().modulate(payload), 25)
    )
    assert [packet.payload for packet in packets] == [payload]


def test_grc_checks_the_estimator_that_the_link_builds():
    with pytest.raises(ValueError, match="tracker feeds decisions back"):
        oqam.blocks._companion.receiver.__wrapped__(
            FORMAT, 1, "exact", "mmse", 0, 0.1, {"feedback": "qpsk"}
        )


def test_a_users_equalizer_gets_the_frame_from_its_start(random):
    starts = []

    class Watching:
        def equalize(self, samples, estimate):
            starts.append(samples[0, :2000].copy())
            return oqam.make_equalizer("zf", FORMAT).equalize(samples, estimate)

    payload = random.bytes(5000)
    packets = oqam.Receiver(equalizer=Watching()).process(
        noisy(oqam.Transmitter().modulate(payload), 25)
    )
    assert [packet.payload for packet in packets] == [payload]
    assert len(starts) > 2
    assert all(np.array_equal(start, starts[0]) for start in starts)


def test_a_users_equalizer_can_change_the_noise_variance(random):
    ratios = []

    class Doubtful:
        def equalize(self, samples, estimate):
            inner = oqam.make_equalizer("zf", FORMAT)
            louder = replace(
                estimate, noise_variance=100 * estimate.noise_variance, error_variance=0
            )
            plain = inner.equalize(samples, replace(estimate, error_variance=0))
            ratios.append(
                (inner.equalize(samples, louder).variance / plain.variance)[..., 1].mean()
            )
            return plain

    oqam.Receiver(equalizer=Doubtful()).process(noisy(oqam.Transmitter().modulate(b"x"), 20))
    assert ratios == pytest.approx([100, 100], rel=0.01)


def test_an_equalizer_made_for_another_format_is_refused():
    shorter = oqam.FrameFormat(oqam.Waveform(256, 2))
    receiver = oqam.Receiver(shorter, equalizer=oqam.make_equalizer("multi-tap", FORMAT))
    with pytest.raises(ValueError, match="the equalizer's grid has shape"):
        receiver.process(noisy(oqam.Transmitter(shorter).modulate(bytes(300)), 25))
