"""Frame format 2 on air: its specification, its air time, and what a header can ask for."""

import numpy as np
import pytest
import reference
import specification_2 as specification
from gnuradio import oqam
from gnuradio.oqam.sim._systems.spectrum import energy_spectrum

DEFAULT = oqam.FrameFormat()
WIFI = oqam.FrameFormat(oqam.Waveform(64, 4, active=52), "low-papr")
SMALL = oqam.FrameFormat(oqam.Waveform(32, 4, active=26), "iam-i")


def transmitter(frame_format=None, modulation="qpsk", rate="1/2", **settings):
    return oqam.Transmitter(frame_format, modulation, rate, **settings)


@pytest.mark.parametrize(
    "frame_format, modulation, rate, size",
    [
        (DEFAULT, "qpsk", "1/2", 0),
        (DEFAULT, "qpsk", "1/3", 57),
        (DEFAULT, "256qam", "5/6", 2201),
        (oqam.FrameFormat(tx_antennas=2), "64qam", "3/4", 700),
        (WIFI, "16qam", "1/2", 2300),
        (WIFI, "bpsk", "1/3", 490),
        (SMALL, "bpsk", "1", 20),
        (SMALL, "16qam", "2/3", 73),
        (oqam.FrameFormat(oqam.Waveform(54, 3), "e-iam-c"), "256qam", "1/2", 9),
    ],
)
def test_bursts_follow_the_specification(frame_format, modulation, rate, size, random):
    payload, sender = random.bytes(size), transmitter(frame_format, modulation, rate, sender=9)
    expected = specification.burst(frame_format, payload, modulation, rate, 513, 9)
    burst = sender.modulate(payload, sequence=513)
    assert reference.relative_error(burst, np.sqrt(sender.symbol_energy / 2) * expected) < 1e-5
    (packet,) = oqam.Receiver(frame_format, len(expected)).process(
        np.pad(expected, ((0, 0), (99, 99)))
    )
    assert (packet.payload, packet.modulation, packet.code_rate) == (payload, modulation, rate)
    assert (packet.sequence, packet.sender, packet.frame_version) == (513, 9, 2)
    assert (packet.position, packet.samples) == (99, expected.shape[1])


@pytest.mark.parametrize(
    "frame_format, modulation, rate, size",
    [(DEFAULT, "qpsk", "1/2", 9), (WIFI, "qpsk", "1/3", 57), (SMALL, "bpsk", "1/3", 20)],
)
def test_the_headers_first_layout_is_still_read(frame_format, modulation, rate, size, random):
    payload = random.bytes(size)
    burst = specification.burst(frame_format, payload, modulation, rate, is_spread=False)
    (packet,) = oqam.Receiver(frame_format).process(np.pad(burst, ((0, 0), (99, 99))))
    assert packet.payload == payload


@pytest.mark.parametrize(
    "graph, bits", [(1, 8448), (1, 1000), (1, 4400), (2, 40), (2, 600), (2, 3840)]
)
def test_the_specifications_codewords_meet_every_check(graph, bits, random):
    word = specification.codeword_of(graph, random.integers(2, size=bits))
    assert not specification.syndrome(graph, bits, word).any()
    word[3, 1] ^= 1
    assert specification.syndrome(graph, bits, word).any()


def test_every_rate_and_modulation_at_the_sizes_where_the_coding_changes(random):
    receiver, sender = oqam.Receiver(), transmitter()
    for modulation in specification.MODULATIONS:
        for rate in specification.RATES:
            for size in [
                0,
                1,
                20,
                21,
                36,
                37,
                66,
                67,
                76,
                77,
                476,
                477,
                478,
                479,
                1052,
                1053,
                9000,
            ]:
                payload = random.bytes(size)
                burst = sender.modulate(payload, modulation=modulation, code_rate=rate)
                (packet,) = receiver.process(burst)
                assert (packet.payload, packet.modulation, packet.code_rate) == (
                    payload,
                    modulation,
                    rate,
                )


@pytest.mark.parametrize("active", [208, 52, "9..20"])
@pytest.mark.parametrize("chunk", [777, 10**7])
def test_both_versions_back_to_back_in_one_stream(active, chunk, random):
    frame_format = oqam.FrameFormat(oqam.Waveform(256, 4, active=active), "low-papr")
    senders = {version: oqam.Transmitter(frame_format, frame_version=version) for version in (1, 2)}
    sent = [
        (int(random.integers(1, 3)), random.bytes(random.choice([0, 5, 80]))) for _ in range(40)
    ]
    stream = np.concatenate([senders[version].modulate(payload)[0] for version, payload in sent])
    stream += reference.gaussian(random, len(stream), senders[1].symbol_energy / 100)
    receiver = oqam.Receiver(frame_format)
    pieces = (stream[first : first + chunk] for first in range(0, len(stream), chunk))
    heard = [packet for piece in pieces for packet in receiver.process(piece)] + receiver.flush()
    assert [(packet.frame_version, packet.payload) for packet in heard] == sent
    assert receiver.counters.detections == len(sent)


@pytest.mark.parametrize(
    "frame_format, modulation, rate, size, most",
    [
        (WIFI, "64qam", "3/4", 1500, 4880),
        (WIFI, "qpsk", "1/2", 40, 1404),
        (DEFAULT, "qpsk", "1/2", 0, 1900),
    ],
)
def test_air_time(frame_format, modulation, rate, size, most):
    assert transmitter(frame_format, modulation, rate).modulate(bytes(size)).shape[1] <= most


@pytest.mark.parametrize("frame_format", [DEFAULT, WIFI])
@pytest.mark.parametrize("size", [0, 40, 500])
def test_spectrum_and_mean_power(frame_format, size, random):
    sender, waveform = transmitter(frame_format), frame_format.waveform
    bursts = np.concatenate([sender.modulate(random.bytes(size)) for _ in range(60)])
    frequencies, power = energy_spectrum(bursts, waveform)
    outside = np.abs(np.abs(frequencies) - len(waveform.active) / 2 - 2) < 0.5
    assert 10 * np.log10(power[outside].mean()) < -60
    data_power = sender.symbol_energy * len(waveform.active) / waveform.subcarriers
    assert 10 * np.log10(np.mean(np.abs(bursts) ** 2) / data_power) < 0.5


@pytest.mark.parametrize(
    "first, last, is_read",
    [(0x89, 0x0F, True), (0x89, 0x10, False), (0xC9, 0, False), (0xA9, 0, False), (0x8E, 0, False)],
)
def test_a_header_with_room_to_grow(first, last, is_read):
    receiver = oqam.Receiver()
    burst = specification.burst(DEFAULT, b"x", header=bytes([first, 0, 1, 0, 0, 0, last]))
    receiver.process(burst), receiver.flush()
    assert receiver.counters == ((1, 0, 0, 1) if is_read else (1, 1, 0, 0))


@pytest.mark.parametrize("modulation, rate", [("bpsk", "1/3"), ("qpsk", "1"), ("256qam", "5/6")])
def test_a_header_that_claims_a_huge_frame_delays_little(modulation, rate, random):
    liar = transmitter(None, modulation, rate).modulate(bytes(65_535))[0, :2700]
    honest, receiver = transmitter().modulate(b"next")[0], oqam.Receiver()
    stream = np.r_[liar, honest, np.zeros(6000)]
    packets = receiver.process(stream + reference.gaussian(random, len(stream), 1e-4))
    assert [each.payload for each in packets] == [b"next"]
    assert receiver.counters == (2, 0, 1, 1)


def test_a_frame_that_outlasts_its_cut_hides_no_other(random):
    sender, receiver = transmitter(), oqam.Receiver()
    long, good = sender.modulate(bytes(1500))[0], sender.modulate(b"next")[0]
    for kept in range(13_500, len(long), 250):
        stream = np.r_[long[:kept], good, good, np.zeros(9000)]
        stream += reference.gaussian(random, len(stream), sender.symbol_energy / 100)
        assert [each.payload for each in receiver.process(stream)][-2:] == [b"next"] * 2


@pytest.mark.parametrize(
    "settings, reason",
    [
        ({"frame_version": 1, "code_rate": "1/3"}, "needs frame_version 2"),
        ({"frame_version": 1, "sender": 4}, "needs frame_version 2"),
        ({"frame_version": 3}, "frame_version"),
        ({"sender": 256}, "sender"),
    ],
)
def test_bad_settings(settings, reason):
    with pytest.raises(ValueError, match=reason):
        oqam.Transmitter(**settings)
