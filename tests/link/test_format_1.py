import struct

import numpy as np
import pytest
import reference
import specification
from gnuradio import oqam

SMALL = oqam.FrameFormat(oqam.Waveform(32, 4, active=26), "iam-i")


@pytest.mark.parametrize(
    "frame_format, modulation, rate",
    [
        (oqam.FrameFormat(), "qpsk", "1/2"),
        (oqam.FrameFormat(tx_antennas=2), "64qam", "3/4"),
        (SMALL, "bpsk", "1"),
        (SMALL, "16qam", "2/3"),
        (oqam.FrameFormat(oqam.Waveform(54, 3), "e-iam-c"), "256qam", "1/2"),
    ],
)
def test_bursts_follow_the_specification(frame_format, modulation, rate, random):
    payload = random.bytes(57)
    transmitter = oqam.Transmitter(frame_format, modulation, rate, frame_version=1)
    expected = specification.burst(frame_format, payload, modulation, rate, 513)
    burst = transmitter.modulate(payload, sequence=513)
    assert burst.dtype == np.complex64
    assert reference.relative_error(burst, np.sqrt(transmitter.symbol_energy / 2) * expected) < 1e-5
    (packet,) = oqam.Receiver(frame_format, len(expected)).process(
        np.pad(expected, ((0, 0), (0, 99)))
    )
    assert (packet.payload, packet.sequence, packet.modulation, packet.code_rate) == (
        payload,
        513,
        modulation,
        rate,
    )


def test_every_rate_and_modulation_at_every_small_size(random):
    receiver = oqam.Receiver()
    for modulation in specification.MODULATIONS:
        for rate in specification.RATES:
            transmitter = oqam.Transmitter(None, modulation, rate, frame_version=1)
            for size in [*range(8), 1500, 65_535]:
                payload = random.bytes(size)
                assert [
                    each.payload for each in receiver.process(transmitter.modulate(payload))
                ] == [payload]


def test_viterbi_corrects_what_the_code_can(random):
    """At 5.5 dB, one channel bit in 34 is wrong. The code's bound gives under 1% of packets."""
    transmitter, receiver = oqam.Transmitter(frame_version=1), oqam.Receiver()
    for _ in range(30):
        burst = transmitter.modulate(random.bytes(500))
        receiver.process(
            burst + reference.gaussian(random, burst.shape, transmitter.symbol_energy / 10**0.55)
        )
    assert receiver.counters.packets == 30


@pytest.mark.parametrize("version, coding", [(2, 0x11), (0, 0x11), (1, 0x51), (1, 0x14), (1, 0xFF)])
def test_an_unknown_version_or_code_is_a_header_failure(version, coding):
    receiver = oqam.Receiver(SMALL)
    burst = specification.burst(SMALL, b"x", header=struct.pack(">BBHH", version, coding, 1, 0))
    assert not receiver.process(burst) + receiver.flush()
    assert receiver.counters == (1, 1, 0, 0)


def test_a_header_that_claims_a_huge_frame_delays_nothing(random):
    frame_format, receiver = oqam.FrameFormat(), oqam.Receiver()
    liar = specification.burst(frame_format, b"", header=struct.pack(">BBHH", 1, 0x01, 65_535, 0))[
        0
    ]
    honest = 5 * oqam.Transmitter().modulate(b"next")[0]
    packets = receiver.process(np.r_[liar, honest, reference.gaussian(random, 4000, 0.01)])
    assert [each.payload for each in packets] == [b"next"]
    assert receiver.counters == (2, 0, 1, 1)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: oqam.Transmitter(modulation="8psk"), "modulation='8psk'.*bpsk, qpsk"),
        (lambda: oqam.Transmitter(code_rate="7/8"), "code_rate='7/8'.*1/2, 2/3"),
        (lambda: oqam.Transmitter().modulate(bytes(65_536)), "65536 bytes.*65535"),
        (lambda: oqam.Transmitter().modulate("text"), "payload='text'.*bytes"),
        (lambda: oqam.Transmitter(oqam.Waveform()), "frame_format=.*FrameFormat"),
        (lambda: oqam.Transmitter(oqam.FrameFormat(oqam.Waveform(8))), "6 active subcarriers"),
        (lambda: oqam.Receiver(oqam.FrameFormat(midamble_period=8)), "no midambles"),
        (lambda: oqam.Receiver(oqam.FrameFormat(tx_antennas=2)), "rx_antennas=1"),
        (lambda: oqam.Receiver(estimator="iam", taps=3), "taps=3.*no such option"),
        (lambda: oqam.Receiver().process(np.ones((2, 9))), r"shape \(2, 9\)"),
        (
            lambda: oqam.Transmitter(
                oqam.FrameFormat(oqam.Waveform(4096, active=12)), "bpsk"
            ).modulate(bytes(9999)),
            "limit is 33554432",
        ),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
