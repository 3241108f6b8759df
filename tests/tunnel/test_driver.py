"""The driver, and the command's modem around it, on simulated time."""

import contextlib
import os

import numpy as np
import pytest
from gnuradio import oqam
from gnuradio.oqam._cli import make_parser
from gnuradio.oqam._cli.tunnel import open_modem
from gnuradio.oqam._tunnel.driver import Driver
from gnuradio.oqam._tunnel.protocol import wire
from gnuradio.oqam._tunnel.protocol.station import Reception

RATE, SAMPLES_PER_STEP = 2**18, 2**11
STEP = SAMPLES_PER_STEP / RATE


class End:
    """A station as the command sets it up, and the far ends of its two FIFOs."""

    def __init__(self, stack, folder, number, *flags):
        paths = [str(folder / f"{name}{number}") for name in ("in", "out")]
        for path in paths:
            os.mkfifo(path)
        self._in, self._out = (stack.enter_context(open(each, "r+b", 0)) for each in paths)
        words = f"tunnel --ip 10.77.0.{number}/24 --station {number} --peer {3 - number}".split()
        words += ["--air-in", paths[0], "--air-out", paths[1], "--sample-rate", str(RATE), *flags]
        self.modem = stack.enter_context(open_modem(make_parser().parse_args(words)))
        self.modem.send(0)
        self.delivered = []

    def sent_until(self, now):
        self.modem.send(now)
        return np.frombuffer(self._out.read(2**16), np.complex64)

    def hear(self, samples, now):
        self._in.write(samples.astype(np.complex64).tobytes())
        self.delivered += self.modem.receive(now)


@pytest.fixture
def new_end(tmp_path):
    with contextlib.ExitStack() as stack:
        yield lambda *settings: End(stack, tmp_path, *settings)


def test_the_output_is_paced_and_holds_messages_of_the_protocol(new_end):
    end = new_end(1)
    parts = [end.sent_until(step * STEP) for step in range(1, 100)]
    assert {len(part) for part in parts} == {SAMPLES_PER_STEP}
    packets = oqam.Receiver().process(np.concatenate(parts))
    messages = [wire.from_bytes(packet.payload) for packet in packets]
    assert {(each.source, each.destination) for each in messages} == {(1, 2)}
    assert end.modem.take_faults() == ["no samples on --air-in"]


def test_a_stall_shows_once_in_the_status(new_end):
    end = new_end(1)
    end.hear(np.zeros(9), 0)
    end.modem.send(0.35)
    assert [text[:24] for text in end.modem.take_faults()] == ["250 ms of samples missed"]
    assert end.modem.take_faults() == ["no samples on --air-in"]


def test_two_allocations_share_one_band_with_each_stations_own_echo(new_end, random):
    lower, upper = "-104..-2", "2..104"
    ends = [
        new_end(1, "--active", lower, "--peer-active", upper),
        new_end(2, "--active", upper, "--peer-active", lower),
    ]
    datagrams = [b"\0" + random.bytes(83) for _ in range(20)]
    deviation = np.sqrt(oqam.Transmitter().symbol_energy / 1000 / 2)
    for step in range(1, 130):
        now = step * STEP
        sent = [end.sent_until(now) for end in ends]
        for end, own, other in zip(ends, sent, sent[::-1], strict=True):
            noise = deviation * random.standard_normal(2 * len(own)).view(complex)
            end.hear(other + 10 * own + noise, now)
            if 60 <= step < 80:
                end.modem.driver.offer(datagrams[step - 60], now)
    assert [end.delivered for end in ends] == [datagrams, datagrams]


@pytest.mark.parametrize("rate", [1e6, 5e5])
def test_with_no_sink_to_ask_it_sends_just_slower_than_the_air_takes(rate):
    drivers = [Driver(None, 1, 2, 1e6), Driver(None, 2, 1, 1e6)]
    for driver in drivers:
        driver.air.set_sample_rate(rate)
    transmitter, now, samples = oqam.Transmitter(), 0.0, 0
    while now < 2:
        now = max(now, min(driver.next_due(now) for driver in drivers))
        for sender, peer in drivers, drivers[::-1]:
            if now >= sender.next_due(now) and (sent := sender.transmit(now)):
                peer.hear(sent.payload, Reception(sent.mode, 2.0, sender.number), now)
                if sender is drivers[0]:
                    sender.offer(bytes(3000), now)
                    samples += transmitter.modulate(sent.payload, **vars(sent.mode)).shape[1]
    # Half a symbol of silence follows each burst, and the last may have only just started.
    assert 0.97 < samples / rate / now < 1.01
