"""What real radios do in the middle of a burst, about 3 dB above each mode's threshold."""

import numpy as np
import pytest
from gnuradio import oqam

SUBCARRIER = 1 / 256
LEAD = 2000
MODES = [("qpsk", "1/2", 4.5), ("16qam", "1/2", 10), ("64qam", "3/4", 19)]
# From a place in the burst, its length and its power, the radio's settings.
FAULTS = {
    "2 lost": lambda place, length, power: {"slips": [(place, 2)]},
    "16 lost": lambda place, length, power: {"slips": [(place, 16)]},
    "7 twice": lambda place, length, power: {"slips": [(place, -7)]},
    "step": lambda place, length, power: {"cfo_steps": [(place, (-1) ** place * SUBCARRIER / 3)]},
    "small step": lambda place, length, power: {"cfo_steps": [(place, SUBCARRIER / 20)]},
    "drift": lambda place, length, power: {"cfo_drift": 0.8 * SUBCARRIER / length},
    "loud burst": lambda place, length, power: {
        "interferers": [oqam.Interferer("noise", 1e4 * power, start=0, length=LEAD - 100)]
    },
}


def on_air(mode, fault, count, random, size=1500):
    modulation, rate, snr_db = mode
    transmitter = oqam.Transmitter(modulation=modulation, code_rate=rate)
    noise = transmitter.symbol_energy / 10 ** (snr_db / 10)
    sent, pieces = [random.bytes(size) for _ in range(count)], []
    for seed, payload in enumerate(sent):
        burst = transmitter.modulate(payload)[0]
        place = LEAD + int(random.integers(len(burst)))
        settings = FAULTS[fault](place, len(burst), burst.var())
        radio = oqam.EmulatedRadio(noise_variance=noise, seed=seed, **settings)
        pieces.append(radio.apply(np.pad(burst, LEAD), last=True))
    return sent, np.concatenate(pieces, axis=-1).ravel()


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("mode", MODES, ids=lambda mode: mode[0])
def test_nine_packets_in_ten_arrive(mode, fault, random):
    sent, air = on_air(mode, fault, 40, random)
    receiver = oqam.Receiver()
    heard = {packet.payload for packet in receiver.process(air) + receiver.flush()}
    assert len(heard & set(sent)) >= 36


@pytest.mark.parametrize("fault", ["16 lost", "step", "drift"])
def test_a_frame_of_many_segments_arrives(fault, random):
    sent, air = on_air(MODES[1], fault, 3, random, size=20_000)
    receiver = oqam.Receiver()
    assert [packet.payload for packet in receiver.process(air) + receiver.flush()] == sent


@pytest.mark.parametrize("fault", ["16 lost", "7 twice", "step"])
def test_the_chunks_do_not_matter(fault, random):
    _, air = on_air(MODES[2], fault, 20, random)

    def heard_in(chunk):
        receiver = oqam.Receiver()
        packets = [
            packet
            for first in range(0, len(air), chunk)
            for packet in receiver.process(air[first : first + chunk])
        ]
        return [(each.position, each.evm, each.payload) for each in packets + receiver.flush()]

    assert heard_in(97) == heard_in(len(air)) != []


def test_a_long_frame_that_is_cut_spoils_no_other(random):
    transmitter, receiver = oqam.Transmitter(frame_version=1), oqam.Receiver()
    cut = transmitter.modulate(random.bytes(65_000))[0][:5000]
    air = np.concatenate([cut, np.zeros(5000), transmitter.modulate(b"next")[0]])
    air = oqam.EmulatedRadio(noise_variance=1e-4).apply(air, last=True)
    assert [packet.payload for packet in receiver.process(air) + receiver.flush()] == [b"next"]
