from pathlib import Path

import numpy as np
import pytest
import reference
from gnuradio import oqam


def send(transmitter, payloads, gap=300):
    bursts = [np.pad(transmitter.modulate(each), ((0, 0), (0, gap))) for each in payloads]
    return np.concatenate(bursts, axis=1)


def receive(receiver, samples):
    return receiver.process(samples) + receiver.flush()


def payloads_of(packets):
    return [packet.payload for packet in packets]


def on_air(transmitter, samples, snr_db, **radio):
    noise = transmitter.symbol_energy / 10 ** (snr_db / 10)
    emulated = oqam.EmulatedRadio(antennas=len(samples), noise_variance=noise, **radio)
    return emulated.apply(np.pad(samples, ((0, 0), (333, 0))), last=True)


def test_packets_of_mixed_sizes_arrive_once_each_and_in_order(random):
    transmitter, receiver = oqam.Transmitter(), oqam.Receiver()
    sizes = [0, 1, 65_535, *np.exp(random.uniform(0, 8.5, 1000)).astype(int)]
    sent, received = [random.bytes(size) for size in sizes], []
    for payload in sent:
        gap = random.integers(300)
        received += receiver.process(np.pad(transmitter.modulate(payload)[0], (gap, 0)))
    assert payloads_of(received + receiver.flush()) == sent


@pytest.mark.parametrize("chunk", [1, 7, 4096, None])
def test_any_chunks_give_the_same_packets(chunk, random):
    transmitter, receiver = oqam.Transmitter(), oqam.Receiver()
    sent = [random.bytes(size) for size in (100, 0, 700)]
    samples = on_air(transmitter, send(transmitter, sent), 12, cfo=0.011, clock_ppm=30)[0]
    cuts = (
        range(chunk, len(samples), chunk)
        if chunk
        else np.sort(random.integers(0, len(samples), 40))
    )
    packets = [packet for part in np.split(samples, cuts) for packet in receiver.process(part)]
    assert payloads_of(packets) == sent
    assert list(map(repr, packets)) == list(map(repr, receive(oqam.Receiver(), samples)))


@pytest.mark.parametrize("gap", [0, 1, 128, 256])
def test_frames_back_to_back(gap, random):
    sent, receiver = [random.bytes(random.integers(300)) for _ in range(100)], oqam.Receiver()
    samples = oqam.FadingChannel(noise_variance=1e-5).apply(send(oqam.Transmitter(), sent, gap))
    assert payloads_of(receiver.process(samples)) == sent
    assert receiver.counters == (100, 0, 0, 100)


def test_a_corrupt_header_is_counted(random):
    transmitter, receiver = oqam.Transmitter(), oqam.Receiver()
    samples = send(transmitter, [bytes(200), b"next"])
    samples[0, 1150:1700] = reference.gaussian(random, 550, 0.1)
    assert payloads_of(receive(receiver, samples)) == [b"next"]
    assert receiver.counters == (2, 1, 0, 1)
    assert [(each.outcome, each.position) for each in receiver.failures] == [("header-failure", 0)]


@pytest.mark.parametrize("kept", [1500, 2500, 6000, 9000])
def test_a_frame_cut_short_is_counted(kept):
    transmitter, receiver = oqam.Transmitter(), oqam.Receiver()
    samples = np.c_[transmitter.modulate(bytes(1500))[:, :kept], send(transmitter, [b"a", b"b"], 0)]
    assert payloads_of(receive(receiver, samples)) == [b"a", b"b"]
    assert receiver.counters.header_failures + receiver.counters.crc_failures == 1


def resident_bytes():
    return 4096 * int(Path("/proc/self/statm").read_text().split()[1])


@pytest.mark.parametrize("kind", ["zeros", "dc", "tone", "noise", "tone in noise"])
def test_no_packet_and_no_growth_from_what_is_not_a_frame(kind, random):
    count = 2**20
    tone, noise = np.exp(2j * np.pi * 0.0625 * np.arange(count)), reference.gaussian(random, count)
    signals = {
        "zeros": 0 * tone,
        "dc": 0 * tone + 0.3,
        "tone": tone,
        "noise": noise,
        "tone in noise": tone + noise,
    }
    samples, receiver = signals[kind].astype(np.complex64), oqam.Receiver()
    receiver.process(samples)
    before = resident_bytes()
    for _ in range(8):
        assert not receiver.process(samples)
    assert receiver.counters.detections == 0 and resident_bytes() - before < 2**21


@pytest.mark.parametrize("cfo", [0, 2 / 256, -0.0137])
@pytest.mark.parametrize("modulation, rate, snr_db", [("qpsk", "1/2", 7), ("64qam", "1", 30)])
def test_dc_as_strong_as_the_signal(cfo, modulation, rate, snr_db, random):
    transmitter, sent = (
        oqam.Transmitter(None, modulation, rate),
        [random.bytes(500) for _ in range(20)],
    )
    samples = on_air(transmitter, send(transmitter, sent), snr_db, cfo=cfo, dc=0.2 - 0.15j)
    assert payloads_of(receive(oqam.Receiver(), samples)) == sent


def test_levels_far_apart_in_one_stream(random):
    transmitter, levels_db = oqam.Transmitter(None, "16qam"), [0, -60, 0, -30, 30, -30, 90, 30, -90]
    sent = [random.bytes(300) for _ in levels_db]
    bursts = [on_air(transmitter, transmitter.modulate(each), 15) for each in sent]
    samples = np.concatenate(
        [10 ** (level / 20) * each for level, each in zip(levels_db, bursts, strict=True)], axis=1
    )
    assert payloads_of(receive(oqam.Receiver(), samples)) == sent


def test_a_weaker_tone_does_not_hide_frames(random):
    transmitter, sent = oqam.Transmitter(), [random.bytes(300) for _ in range(20)]
    samples = on_air(transmitter, send(transmitter, sent, 3000), 25)
    samples += 0.02 * np.exp(0.77j * np.arange(samples.shape[1]))
    assert payloads_of(receive(oqam.Receiver(), samples)) == sent


@pytest.mark.parametrize("preamble", ["low-papr", "e-iam-c"])
@pytest.mark.parametrize("modulation, rate", [("bpsk", "1"), ("256qam", "3/4")])
def test_constant_payloads_keep_peaks_and_spectrum(preamble, modulation, rate, random):
    transmitter = oqam.Transmitter(oqam.FrameFormat(preamble=preamble), modulation, rate)
    spectra = []
    for payload in (random.bytes(60_000), bytes(60_000), b"\xff" * 60_000):
        burst = transmitter.modulate(payload)
        assert abs(burst.view(np.float32)).max() <= 0.9
        power = np.mean(abs(transmitter_grid(burst)) ** 2, axis=0)
        spectra.append(reference.db(power / power.mean()))
    assert abs(np.array(spectra[1:]) - spectra[0]).max() < 1.5


def transmitter_grid(burst):
    waveform = oqam.FrameFormat().waveform
    return waveform.analyze(burst[0])[16:, waveform.active]


@pytest.mark.parametrize("ppm", [-40, 40])
@pytest.mark.parametrize("size", [1500, 65_535])
def test_clock_offset(ppm, size, random):
    transmitter, payload = oqam.Transmitter(None, "16qam"), random.bytes(size)
    (packet,) = receive(
        oqam.Receiver(),
        on_air(transmitter, send(transmitter, [payload]), 20, clock_ppm=ppm, cfo=0.02),
    )
    assert packet.payload == payload and packet.clock_offset == pytest.approx(ppm * 1e-6, abs=5e-6)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e38])
def test_bad_values_lose_only_their_frames(value):
    transmitter, sent = oqam.Transmitter(), [bytes([n]) * 500 for n in range(5)]
    samples = send(transmitter, sent)[0].reshape(5, -1)
    samples[1, 2500:7000] = samples[3, 500:1500] = samples[:, -200:-100] = value
    received = payloads_of(receive(oqam.Receiver(), samples.ravel()))
    assert set(sent[::2]) <= set(received) <= set(sent)


@pytest.mark.parametrize("snr_db", [6, 20, 35])
def test_packets_report_the_link(snr_db, random):
    transmitter = oqam.Transmitter()
    samples = 0.5j * send(transmitter, [random.bytes(500) for _ in range(20)])
    packets = receive(
        oqam.Receiver(), on_air(transmitter, samples, snr_db + reference.db(4), cfo=-0.0171)
    )
    assert [each.position for each in packets] == list(range(333, samples.size, samples.size // 20))
    assert np.mean([each.snr_db for each in packets]) == pytest.approx(snr_db, abs=0.3)
    assert reference.db(np.mean([each.evm**2 for each in packets])) == pytest.approx(
        -snr_db, abs=1.5
    )
    assert all(
        each.cfo == pytest.approx(-0.0171, abs=2e-5) and each.clipping == 0 for each in packets
    )
    gain = abs(packets[0].response[oqam.FrameFormat().waveform.active]).mean()
    assert gain == pytest.approx(0.5 * np.sqrt(transmitter.symbol_energy / 2), rel=0.05)


def test_clipping_is_reported_even_for_a_lost_frame(random):
    transmitter, receiver = oqam.Transmitter(None, "256qam", "1"), oqam.Receiver()
    burst = transmitter.modulate(random.bytes(3000))
    assert not receive(receiver, oqam.EmulatedRadio(gain_db=12, adc_bits=12).apply(burst))
    assert receiver.failures[0].clipping == pytest.approx(
        np.mean(abs(burst.view(np.float32)) > 0.25), rel=0.1
    )


@pytest.mark.parametrize(
    "preamble", ["iam-r", "iam-i", "iam-c", "e-iam-c", "iam1", "iam3", "low-papr"]
)
@pytest.mark.parametrize("estimator", ["exact", "iam", "smooth", "lmmse"])
@pytest.mark.parametrize("tx, rx", [(1, 1), (1, 2), (2, 2)])
def test_preambles_and_estimators_on_air(preamble, estimator, tx, rx, random):
    check_over_fading(
        oqam.FrameFormat(preamble=preamble, tx_antennas=tx), rx, random, estimator=estimator
    )


def check_over_fading(
    frame_format, rx, random, modulation="qpsk", profile="veh-a", snr_db=25, **options
):
    transmitter = oqam.Transmitter(frame_format, modulation)
    channel = oqam.FadingChannel(
        profile, tx_antennas=frame_format.tx_antennas, rx_antennas=rx, seed=1
    )
    sent = [random.bytes(600) for _ in range(8)]
    faded = np.concatenate([channel.apply(send(transmitter, [each])) for each in sent], axis=1)
    receiver = oqam.Receiver(frame_format, rx, **options)
    assert (
        payloads_of(receive(receiver, on_air(transmitter, faded, snr_db, cfo=0.013, clock_ppm=10)))
        == sent
    )
    assert receiver.counters.detections == len(sent)


@pytest.mark.parametrize(
    "waveform",
    [
        oqam.Waveform(),
        oqam.Waveform(64, 4, active=52),
        oqam.Waveform(16, 4, active=12),
        oqam.Waveform(128, 2, active=100),
        oqam.Waveform(250, 4, "hermite", active=200),
        oqam.Waveform(128, 8, "rrc", active=np.r_[-50:-20, 5:40]),
        oqam.Waveform(1024, 4, active=600),
    ],
    ids=repr,
)
@pytest.mark.parametrize("preamble", ["low-papr", "e-iam-c", "iam-r"])
def test_other_waveforms(waveform, preamble, random):
    profile = "ped-a" if waveform.subcarriers < 64 else "veh-a"
    check_over_fading(oqam.FrameFormat(waveform, preamble), 1, random, profile=profile, snr_db=30)


def test_many_subcarriers(random):
    check_over_fading(
        oqam.FrameFormat(oqam.Waveform(2048, 3, active=1600), "low-papr"), 1, random, snr_db=30
    )


@pytest.mark.parametrize("equalizer", ["zf", "multi-tap", "frequency-spreading", "doppler"])
@pytest.mark.parametrize("antennas", [1, 2])
def test_equalizers_on_air(equalizer, antennas, random):
    check_over_fading(
        oqam.FrameFormat(tx_antennas=antennas),
        antennas,
        random,
        "16qam",
        snr_db=30,
        equalizer=equalizer,
    )


def test_long_echoes_and_four_antennas(random):
    frame_format = oqam.FrameFormat(oqam.Waveform(512, 4, active=416), "low-papr")
    check_over_fading(
        frame_format, 1, random, "16qam", "veh-b", 30, channel_length=200, equalizer="multi-tap"
    )
    check_over_fading(oqam.FrameFormat(tx_antennas=4), 4, random)


@pytest.mark.parametrize(
    "preamble, name", [("e-iam-c", "exact"), ("iam-c", "smooth"), ("pop", "pop")]
)
def test_an_estimator_made_for_the_plain_format(preamble, name, random):
    frame_format = oqam.FrameFormat(preamble=preamble)
    check_over_fading(
        frame_format, 1, random, snr_db=30, estimator=oqam.make_estimator(name, frame_format)
    )


def test_your_own_estimator_and_equalizer(random):
    class Division:
        def __init__(self, frame_format):
            self.format = frame_format

        def estimate(self, samples, noise_variance=None):
            ratio = self.format.waveform.analyze(samples)[0, 1] / self.format.pseudo_pilots[0, 0]
            return oqam.ChannelEstimate(ratio[:, None, None], 0.01)

        def equalize(self, samples, estimate):
            response = estimate.response[:, 0, 0]
            grid = self.format.waveform.analyze(samples) / response
            return oqam.Equalized(grid, estimate.noise_variance / 2 / abs(response) ** 2)

    check_over_fading(oqam.FrameFormat(), 1, random, estimator=Division, equalizer=Division)


def test_a_failing_estimator_raises_and_loses_only_its_call():
    class Moody:
        calls = 0

        def estimate(self, samples, noise_variance=None):
            self.calls += 1
            if self.calls == 2:
                raise KeyError("not today")
            return oqam.make_estimator("iam", oqam.FrameFormat()).estimate(samples)

    transmitter, receiver = oqam.Transmitter(), oqam.Receiver(estimator=Moody())
    samples = send(transmitter, [b"1", b"2"])
    with pytest.raises(KeyError):
        receiver.process(samples)
    packets = receiver.process(transmitter.modulate(b"3"))
    assert [(each.payload, each.position) for each in packets] == [(b"1", 0), (b"3", samples.size)]


def test_uncoded_qpsk_needs_little_more_energy_than_theory(random):
    """For 1% of 4,000 bits lost, theory needs an Eb/N0 of 10.2 dB. Training and pilots add 1.5."""
    (burst,) = oqam.Transmitter(None, "qpsk", "1", frame_version=1).modulate(random.bytes(500))
    air = np.tile(np.pad(burst, 500), 200)
    noise = np.sum(np.abs(burst) ** 2) / 4000 / 10**1.37
    assert len(oqam.Receiver().process(air + reference.gaussian(random, len(air), noise))) >= 198


def test_the_tracker_is_steady_with_no_noise(random):
    """Uncoded 256-QAM shows any overshoot, which is worst when the tracker trusts every symbol."""
    transmitter, receiver = oqam.Transmitter(None, "256qam", "1"), oqam.Receiver()
    for _ in range(4000):
        receiver.process(transmitter.modulate(random.bytes(1500)))
    assert receiver.counters.packets == 4000
