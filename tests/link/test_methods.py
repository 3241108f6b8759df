"""The link takes an estimator or an equaliser as the library does."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import oqam

FORMAT = oqam.FrameFormat()


def noisy(burst, snr_db):
    noise = oqam.Transmitter().symbol_energy / 10 ** (snr_db / 10)
    return oqam.EmulatedRadio(noise_variance=noise).apply(np.pad(burst, ((0, 0), (500, 500))))


def outcomes(samples, frame_format=FORMAT, **settings):
    receiver = oqam.Receiver(frame_format, **settings)
    packets = receiver.process(samples) + receiver.flush()
    return [(packet.sequence, packet.evm) for packet in packets]


@pytest.fixture(scope="module")
def fast_fading():
    sender, random = oqam.Transmitter(), np.random.default_rng(0)
    sent = np.concatenate([sender.modulate(random.bytes(1500)) for _ in range(6)], axis=1)
    return noisy(oqam.FadingChannel("veh-a", doppler=1500, seed=3).apply(sent), 25)


@pytest.mark.parametrize(
    "kind, name, options",
    [
        ("estimator", "exact", {}),
        ("estimator", "exact", {"channel_length": 30}),
        ("estimator", "exact", {"margin": 8}),
        ("estimator", "iam", {}),
        ("estimator", "lmmse", {}),
        ("equalizer", "mmse", {}),
        ("equalizer", "multi-tap", {}),
    ],
)
def test_a_name_and_its_object_give_the_same_packets(kind, name, options, fast_fading):
    made = getattr(oqam, f"make_{kind}")(name, FORMAT, **options)
    by_name = outcomes(fast_fading, **{kind: name}, **options)
    assert len(by_name) >= 5 and outcomes(fast_fading, **{kind: made}) == by_name


@pytest.mark.parametrize("kind", ["estimator", "equalizer"])
def test_a_class_is_made_once(kind):
    formats = []

    class Mine:
        def __init__(self, frame_format):
            formats.append(frame_format)

        estimate = equalize = None

    oqam.Receiver(FORMAT, **{kind: Mine})
    assert formats == [FORMAT]


def test_the_second_pass_can_be_left_out(fast_fading):
    assert len(outcomes(fast_fading, second_pass=False)) < len(outcomes(fast_fading))


def test_an_estimator_keeps_its_error_floor(random):
    """The paper's figures put that of `hu` above -20 dB, which 64-QAM 3/4 cannot bear."""
    frame_format = oqam.FrameFormat(FORMAT.waveform, "hu")
    sender = oqam.Transmitter(frame_format, "64qam", "3/4")
    samples = noisy(np.hstack([sender.modulate(random.bytes(300)) for _ in range(20)]), 35)

    class Wrapped:
        def __init__(self, frame_format):
            self.estimate = oqam.make_estimator("hu", frame_format).estimate

    exact, named, wrapped = (
        outcomes(samples, frame_format, estimator=each, second_pass=False)
        for each in ("exact", "hu", Wrapped)
    )
    assert len(exact) == 20 and len(named) < 15 and named == wrapped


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
            starts.append(samples[0, :1500].copy())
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


def test_the_second_pass_makes_up_for_an_error_floor():
    scenario = oqam.sim.Scenario(modulation="64qam", code_rate="3/4")
    assert oqam.sim.per("hu:hu", [30], scenario, trials=40, workers=1).rows[0]["per"] == 0
