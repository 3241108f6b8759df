"""Format 2's header outlives its payload under an interferer or a fade of any width and place."""

from collections import Counter

import numpy as np
import pytest
import reference
import specification_2 as specification
from gnuradio import oqam

WAVEFORM = oqam.FrameFormat().waveform
M, LEAD = 256, 2048
FIRST_HEADER_SYMBOL, CUT = 7, 96
SIZES = [1, 20, 60, 200, 500, 1500]


def within(length, low, width):
    subcarriers = np.fft.fftfreq(length) * M
    return (subcarriers >= low) & (subcarriers <= low + width)


def interferer(random, length, power):
    """Each fault is the channel's response, and what is added, over `length` samples."""
    width = random.uniform(1, 160)
    band = within(length, random.uniform(-104, 104 - width), width)
    added = np.fft.ifft(reference.gaussian(random, length, 1) * band)
    level = power * 10 ** random.uniform(-0.5, 3)
    return np.ones(length), added * np.sqrt(level) / added.std()


def fade(random, length, _):
    """An echo as strong as the first path, or nearly. Its delay sets the notches' width."""
    echo = random.uniform(0.8, 1) * np.exp(2j * np.pi * random.random())
    delay = np.exp(random.uniform(np.log(0.5), np.log(12)))
    return (1 + echo * np.exp(-2j * np.pi * np.fft.fftfreq(length) * delay)) / np.sqrt(2), 0


def off_the_header(disturbance, response, symbols):
    """Takes out what falls on the header's cells. They are orthogonal to the payload's."""
    start = LEAD - CUT
    phases = np.exp(1j * np.angle(response[np.arange(M) * len(response) // M]))
    rows = slice(FIRST_HEADER_SYMBOL, FIRST_HEADER_SYMBOL + symbols)
    heard = WAVEFORM.analyze(disturbance[start:])[: rows.stop]
    cells = np.zeros_like(heard)
    cells[rows] = (heard[rows] / phases).real * phases
    part = WAVEFORM.synthesize(cells)
    return disturbance - np.pad(part, (start, len(disturbance) - start - len(part)))


def outcome(fault, random, sender, receiver):
    modulation = str(random.choice(specification.MODULATIONS))
    rate, payload = str(random.choice(specification.RATES)), random.bytes(random.choice(SIZES))
    burst = sender.modulate(payload, modulation=modulation, code_rate=rate)[0]
    sent = np.pad(burst, (LEAD, LEAD + -len(burst) % 2048))
    response, added = fault(random, len(sent), burst.var())
    # From the least SNR that theory allows the mode, to 20 dB above it.
    bits = 2 * specification.width_of(modulation) * specification.true_rate(modulation, rate)
    snr = (2 ** float(bits) - 1) * 10 ** random.uniform(0, 2)
    signal = np.fft.ifft(np.fft.fft(sent) * response)
    disturbance = added + reference.gaussian(random, len(sent), sender.symbol_energy / snr)

    def listen(samples):
        packets = receiver.process(samples) + receiver.flush()
        return payload in [packet.payload for packet in packets]

    before = receiver.counters
    if listen(signal + disturbance):
        return "received"
    if receiver.counters.crc_failures > before.crc_failures:
        return "undecodable"
    symbols = 2 * specification.header_copies(payload, modulation, rate)
    is_decodable = listen(signal + off_the_header(disturbance, response, symbols))
    return "lost to the header" if is_decodable else "undecodable"


@pytest.mark.parametrize("fault", [interferer, fade])
def test_hardly_a_decodable_packet_is_lost_to_its_header(fault):
    random, sender, receiver = np.random.default_rng(0), oqam.Transmitter(), oqam.Receiver()
    counts = Counter(outcome(fault, random, sender, receiver) for _ in range(1000))
    assert counts["received"] > 400 and counts["undecodable"] > 200
    assert counts["lost to the header"] <= counts["received"] // 200
