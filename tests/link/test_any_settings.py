"""What the link accepts must work on a clean channel, whatever the radio's gain does."""

import itertools

import numpy as np
import pytest
from gnuradio import analog, blocks, gr, oqam

PREAMBLES = ["low-papr", "iam-r", "iam-c", "e-iam-c", "iam-i", "pop", "sparse", "hu", "du"]
EQUALIZERS = ["mmse", "mmse", "zf", "multi-tap", "frequency-spreading"]


def lost_on_a_clean_channel(frame_format, random, modulation="qpsk", version=2, **methods):
    transmitter = oqam.Transmitter(frame_format, modulation, frame_version=version)
    receiver = oqam.Receiver(frame_format, frame_format.tx_antennas, **methods)
    sent = [random.bytes(size) for size in (0, 30, 200)]
    bursts = [
        np.pad(transmitter.modulate(each), ((0, 0), (random.integers(900), 0))) for each in sent
    ]
    noise = transmitter.symbol_energy * random.choice([0, 1e-4])
    radio = oqam.EmulatedRadio(antennas=frame_format.tx_antennas, noise_variance=noise)
    heard = receiver.process(radio.apply(np.concatenate(bursts, axis=1))) + receiver.flush()
    return len(set(sent) - {packet.payload for packet in heard})


def random_settings(random):
    size = int(random.choice([16, 32, 64, 128, 250, 256, 512]))
    count = int(np.exp(random.uniform(np.log(12), np.log(size - 1))))
    first = int(random.integers(-size // 2, size // 2 - count + 1))
    active = [None, count, f"{first}..{first + count - 1}"][random.choice(3, p=[0.2, 0.4, 0.4])]
    preamble = str(random.choice(PREAMBLES))
    return {
        "waveform": (size, int(random.choice([3, 4, 4])), "phydyas", active),
        "preamble": preamble,
        "version": int(random.choice([1, 2])),
        "antennas": int(random.choice([1, 1, 1, 2, 4 if size <= 128 else 2])),
        "modulation": str(random.choice(["bpsk", "qpsk", "16qam"])),
        "equalizer": str(random.choice(EQUALIZERS)),
    }


def lost_or_refused(settings, random):
    """None if the settings are refused."""
    methods = {key: settings[key] for key in ("equalizer", "version")}
    try:
        waveform = oqam.Waveform(*settings["waveform"])
        frame_format = oqam.FrameFormat(waveform, settings["preamble"], settings["antennas"])
        return lost_on_a_clean_channel(frame_format, random, settings["modulation"], **methods)
    except ValueError:
        return None


@pytest.mark.parametrize("seed", range(4))
def test_what_is_accepted_delivers_every_packet(seed):
    random = np.random.default_rng(seed)
    tried = [random_settings(random) for _ in range(16)]
    lost = [lost_or_refused(settings, random) for settings in tried]
    assert [settings for settings, count in zip(tried, lost, strict=True) if count] == []
    assert lost.count(0) >= 4


@pytest.mark.parametrize("size, active, antennas", [(1024, 24, 1), (64, 20, 8)])
def test_few_subcarriers(size, active, antennas, random):
    frame_format = oqam.FrameFormat(oqam.Waveform(size, 4, active=active), "low-papr", antennas)
    assert lost_on_a_clean_channel(frame_format, random) == 0


@pytest.mark.parametrize(
    "prototype, overlap, preamble",
    [
        ("hermite", 16, "low-papr"),
        ("iota", 32, "low-papr"),
        ("egf", 8, "sparse"),
        ("rrc", 16, "sparse"),
    ],
)
@pytest.mark.parametrize("version", [1, 2])
def test_long_prototypes_are_heard_at_any_time(prototype, overlap, preamble, version):
    frame_format = oqam.FrameFormat(oqam.Waveform(256, overlap, prototype, 208), preamble)
    burst = oqam.Transmitter(frame_format, frame_version=version).modulate(bytes(300))[0]
    receiver = oqam.Receiver(frame_format)
    for lead in range(0, 1600, 100):
        assert len(receiver.process(np.pad(burst, (lead, 3000))) + receiver.flush()) == 1


@pytest.mark.parametrize("overlap, roll_off", [(4, 0.25), (4, 0.1), (2, 0.25), (3, 0.35)])
@pytest.mark.parametrize("version", [1, 2])
def test_a_mode_that_the_prototype_cannot_carry_is_refused(overlap, roll_off, version, random):
    frame_format = oqam.FrameFormat(
        oqam.Waveform(256, overlap, "rrc", 208, shape=roll_off), "low-papr"
    )
    sender, receiver = (
        oqam.Transmitter(frame_format, frame_version=version),
        oqam.Receiver(frame_format),
    )
    sent, refused = [], 0
    for modulation, rate in itertools.product(
        ["qpsk", "16qam", "64qam", "256qam"], ["1/2", "3/4", "1"]
    ):
        try:
            sent.append(sender.modulate(random.bytes(1500), modulation=modulation, code_rate=rate))
        except ValueError as error:
            refused += "on a clean channel" in str(error)
    heard = receiver.process(np.hstack([np.pad(each, ((0, 0), (0, 900))) for each in sent]))
    assert len(heard) == len(sent) >= 3 and refused == 12 - len(sent) > 0


def test_a_false_detection_on_a_ringing_ramp_spoils_no_later_frame():
    frame_format = oqam.FrameFormat(oqam.Waveform(128, 32, "rrc", 104, shape=0.35), "e-iam-c")
    burst = oqam.Transmitter(frame_format, "64qam", "1", frame_version=1).modulate(bytes(500))[0]
    receiver = oqam.Receiver(frame_format)
    assert len(receiver.process(np.tile(np.pad(burst, (200, 3000)), 8))) == 8


def noisy_frames(random, count):
    transmitter, sent = oqam.Transmitter(), [random.bytes(1000) for _ in range(count)]
    radio = oqam.EmulatedRadio(noise_variance=transmitter.symbol_energy / 1000)
    return sent, [radio.apply(np.pad(transmitter.modulate(each)[0], 3000)) for each in sent]


@pytest.mark.parametrize("gain", [0.5, 0.8, 2])
def test_a_gain_step_inside_a_frame(gain, random):
    sent, frames = noisy_frames(random, 20)
    for samples in frames:
        samples[random.integers(3000, len(samples) - 3000) :] *= gain
    assert [each.payload for each in oqam.Receiver().process(np.concatenate(frames))] == sent


@pytest.mark.parametrize("settings", [(), (1e-3, 1e-4)])
def test_behind_gnu_radios_agc3(settings, random):
    sent, frames = noisy_frames(random, 20)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(np.concatenate(frames)), analog.agc3_cc(*settings), sink)
    graph.run()
    assert [each.payload for each in oqam.Receiver().process(sink.data())] == sent


# Format 2 waits longer for pilots, as its code outlasts a fade.
@pytest.mark.parametrize("version, most", [(1, 5), (2, 6)])
def test_cut_headers_give_a_costly_equalizer_little_more_work(version, most, monkeypatch):
    transmitter, equalized = oqam.Transmitter(frame_version=version), []
    equalizer = oqam.make_equalizer("multi-tap", oqam.FrameFormat())
    detect = equalizer.detect

    def counting(burst, *rest):
        equalized.append(burst.samples.shape[-1])
        return detect(burst, *rest)

    monkeypatch.setattr(equalizer, "detect", counting)
    good = transmitter.modulate(bytes(1500))[0]
    cut = np.pad(transmitter.modulate(bytes(65_535))[0, :2600], (0, 200))
    receiver = oqam.Receiver(equalizer=equalizer)
    stream = np.concatenate([*[cut] * 20, good, np.zeros(3000)])
    assert len(receiver.process(stream)) == 1
    assert len(stream) / 2 < sum(equalized) < most * len(stream)
