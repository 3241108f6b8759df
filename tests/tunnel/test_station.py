"""The tunnel's protocol as a state machine: no modem, no interface and no real time."""

import itertools
import statistics
import struct
from dataclasses import replace
from fractions import Fraction

import pytest
from gnuradio.oqam._tunnel.protocol import wire
from gnuradio.oqam._tunnel.protocol.link import Reception
from gnuradio.oqam._tunnel.protocol.modes import LADDER, SAFEST_MODE, Mode
from gnuradio.oqam._tunnel.protocol.status import StatusLines
from hypothesis import given, settings
from hypothesis import strategies as st
from station_pair import FRAME_SECONDS, Air, Channel, Pair

CLEAN = Reception(SAFEST_MODE, 30.0, 1)
# Frames and packets count from the session, so these soon wrap around, or change sign.
SESSIONS = st.integers(2**32 - 60, 2**32 - 1) | st.integers(2**31 - 60, 2**31) | st.just(1)
SIZES = st.lists(st.sampled_from([5, 40, 1500, 9000]) | st.integers(5, 3000), max_size=40)
BAD_CHANNELS = st.builds(
    Channel,
    loss=st.floats(0, 0.9),
    repeats=st.floats(0, 1),
    delay=st.floats(0, 0.3),
    jitter=st.sampled_from([0, 0.02, 0.3, 1.2]),
    snr_db=st.floats(-6, 30),
)


def numbered(number, size):
    """No IP, and so all of one flow."""
    return (b"\0" + number.to_bytes(4, "big") * size)[:size]


def udp(port, number, size):
    header = bytes.fromhex("45 00 0000 0000 4000 40 11 0000 0a4d0001 0a4d0002")
    return (header + port.to_bytes(4, "big") + number.to_bytes(4, "big")).ljust(size, b"\0")


def is_in_order_and_once(delivered, offered):
    remaining = iter(offered)
    return all(packet in remaining for packet in delivered)


def exchange(pair, sizes, offered, pause=0.02):
    for size in sizes:
        for side in 0, 1:
            offered[side].append(numbered(len(offered[side]), size))
            pair.offer(side, offered[side][-1])
        pair.run(pause)


def goodput(pair, seconds):
    """In bytes per frame's time, from station 0 with a queue that never empties."""

    def keep_full():
        for _ in range(2):
            pair.offer(0, bytes(1500))

    before = len(pair.delivered[1])
    pair.run(seconds, keep_full)
    return 1500 * (len(pair.delivered[1]) - before) / seconds * FRAME_SECONDS


@settings(max_examples=25)
@given(BAD_CHANNELS, SESSIONS, SESSIONS, SIZES, st.integers())
def test_packets_come_in_order_and_once_or_are_counted(channel, first, second, sizes, seed):
    pair, offered = Pair(channel, (first, second), seed).run(0.5), ([], [])
    exchange(pair, sizes, offered)
    pair.run(1).set_channel()
    pair.run(3)
    exchange(pair, [100], offered, pause=0.5)
    for side, station in enumerate(pair.stations):
        delivered = pair.delivered[1 - side]
        assert is_in_order_and_once(delivered, offered[side])
        assert delivered[-1] == offered[side][-1]
        missing = len(offered[side]) - len(delivered)
        assert missing <= station.counts.given_up + station.counts.queue_drops


@settings(max_examples=25)
@given(st.floats(0, 0.25), st.floats(0, 1), st.floats(0, 0.1), SESSIONS, SIZES, st.integers())
def test_moderate_loss_loses_nothing(loss, repeats, delay, session, sizes, seed):
    pair = Pair(Channel(loss, repeats, delay, jitter=0.02), (session, 5), seed).run(1.5)
    offered = [], []
    exchange(pair, sizes, offered, pause=0.04)
    assert pair.run(3).delivered == offered[::-1]


@settings(max_examples=20)
@given(BAD_CHANNELS, st.lists(st.sampled_from([0, 1]), max_size=4), st.integers())
def test_restarts_repeat_nothing_and_the_link_comes_back(channel, restarts, seed):
    pair, offered = Pair(channel, seed=seed), ([], [])
    for count, side in enumerate(restarts):
        exchange(pair, [300, 4000] * 8, offered)
        pair.start(side, pair.random.randrange(1, 2**32 - 9) + count)
    pair.set_channel()
    pair.run(4)
    exchange(pair, [100], offered, pause=0.5)
    for side in 0, 1:
        assert is_in_order_and_once(pair.delivered[1 - side], offered[side])
        assert pair.delivered[1 - side][-1] == offered[side][-1]


def test_a_restarted_station_is_back_within_a_few_frames():
    pair = Pair().run(1)
    pair.start(1, 77)
    pair.offer(1, b"\0back")
    pair.run(0.3).offer(0, b"\0welcome")
    assert pair.run(0.05).delivered == ([b"\0back"], [b"\0welcome"])


def test_two_stations_that_first_hear_dead_sessions_find_each_other():
    pair = Pair().run(0.2)
    stale = {side: frame.payload for _, side, frame in pair.sent}
    for side in 0, 1:
        pair.start(side, 77 + side)
        pair.stations[side].hear(stale[1 - side], CLEAN, pair.now)
    pair.offer(0, b"\0found")
    assert pair.run(0.6).delivered[1] == [b"\0found"]


def test_the_status_line_tells_which_direction_is_down():
    pair = Pair()
    pair.channels = [Channel(snr_db=-9), Channel(snr_db=11)]
    statuses = [StatusLines(station, 0) for station in pair.stations]
    pair.run(1.1)
    assert "station 1 is heard but does not hear us" in statuses[0].line(pair.now, "")
    assert "damaged frames" in statuses[1].line(pair.now, "")


def test_only_what_was_lost_is_sent_again():
    pair = Pair(Channel(loss=0.1)).run(1)
    share = goodput(pair, 8) / goodput(Pair().run(1), 8)
    assert share == pytest.approx(0.9, abs=0.04)


def test_a_packet_is_given_up_after_twelve_tries_and_the_next_follows():
    class DeafToOnePacket(Pair):
        def _arrive(self, side, frame):
            if b"cursed" not in frame.payload:
                super()._arrive(side, frame)

    pair = DeafToOnePacket().run(1)
    pair.offer(0, b"\0cursed")
    pair.run(2).offer(0, b"\0next")
    assert pair.run(0.1).delivered[1] == [b"\0next"]
    assert sum(b"cursed" in frame.payload for _, _, frame in pair.sent) == 12
    assert pair.stations[0].counts.given_up == 1


def test_small_packets_and_the_report_share_a_frame():
    pair = Pair().run(1)
    packets = [numbered(number, 60) for number in range(20)]
    for packet in packets:
        pair.offer(0, packet)
    pair.sent.clear()
    assert pair.run(0.02).delivered[1] == packets
    ((frame,),) = (
        wire.from_bytes(each.payload).sections for _, side, each in pair.sent if side == 0
    )
    assert len(frame.pieces) == 20 and frame.report.heard & 1


def test_the_largest_packet_crosses_in_the_slowest_mode():
    pair = Pair(Channel(snr_db=-4)).run(1)
    for size in 0, 65_536, 65_535:
        pair.offer(0, numbered(1, size))
    assert pair.run(7).delivered[1] == [numbered(1, 65_535)]
    assert pair.stations[0].counts.queue_drops == 2


def test_an_idle_link_sends_only_beacons():
    pair = Pair().run(1)
    pair.sent.clear()
    assert len(pair.run(2).sent) == pytest.approx(2 * 2 / (6 * FRAME_SECONDS), abs=3)


def test_an_echo_a_stranger_and_junk_are_counted_and_ignored():
    pair = Pair().run(1)
    pair.offer(0, b"\0ours")
    station = pair.stations[0]
    echo = station.next_message(pair.now).payload
    stranger = wire.to_bytes(replace(wire.from_bytes(echo), source=7 << 24))
    for payload in echo, stranger, b"", b"junk" * 20, echo[:-1]:
        assert station.hear(payload, CLEAN, pair.now) == []
    assert (station.counts.foreign, station.counts.malformed) == (1, 3)
    assert pair.run(0.2).delivered == ([], [b"\0ours"]) and not station.turns.are_taken


@given(st.lists(st.tuples(st.integers(0, 88), st.integers(0, 255)), max_size=4), st.integers(0, 9))
@settings(max_examples=100)
def test_no_damaged_frame_raises(changes, cut):
    pair = Pair().run(0.2)
    pair.offer(1, bytes(6)), pair.offer(1, bytes(2))
    data = bytearray(pair.stations[1].next_message(pair.now).payload)
    for position, value in changes:
        data[position] = value
    packets = pair.stations[0].hear(bytes(data[: 89 - cut]), CLEAN, pair.now)
    assert sum(map(len, packets)) <= 8
    pair.run(0.1)


@pytest.mark.parametrize("field", ["number", "oldest_datagram"])
def test_one_frame_with_a_false_number_does_not_stop_the_link(field):
    pair = Pair().run(1)
    _, side, frame = pair.sent[-1]
    message = wire.from_bytes(frame.payload)
    [section] = message.sections
    false = replace(section, **{"number": section.number + 1, field: 10**6})
    pair.stations[1 - side].hear(
        wire.to_bytes(replace(message, sections=(false,))), CLEAN, pair.now
    )
    pair.offer(side, b"\0true")
    assert pair.run(0.1).delivered[1 - side] == [b"\0true"]


@pytest.mark.parametrize("penalty_db", [0, 2, 4])
def test_the_rate_follows_the_channel_down_and_up(penalty_db):
    pair = Pair().run(1)
    for snr_db in 30, 12, 3, 21:
        pair.set_channel(snr_db=snr_db, penalty_db=penalty_db)
        best = [rung.mode for rung in LADDER if rung.least_snr_db + penalty_db <= snr_db][-1]
        assert goodput(pair, 3) > 0.72 * (
            Air().capacity(best) - wire.HEADER_BYTES - wire.SECTION_BYTES
        )


def test_each_direction_has_its_own_rate():
    pair = Pair()
    pair.channels = [Channel(snr_db=7), Channel(snr_db=16)]
    modes = [station.peer.link.mode for station in pair.run(1).stations]
    assert modes == [Mode("16qam", "1/2"), Mode("64qam", "3/4")]


def test_loss_that_no_mode_would_cure_costs_little_more_than_itself():
    share = goodput(Pair(Channel(loss=0.3)).run(1), 8) / goodput(Pair().run(1), 8)
    assert share > 0.6


@pytest.mark.parametrize("share_lost", [1, 0.6])
def test_frames_that_are_never_heard_lower_the_rate_and_show_in_the_status(share_lost):
    class DeafToFastModes(Pair):
        def _arrive(self, side, frame):
            if frame.mode.bits_per_symbol <= 3 or self.random.random() > share_lost:
                super()._arrive(side, frame)

    pair = DeafToFastModes().run(1)
    status = StatusLines(pair.stations[1], pair.now)
    goodput(pair, 2)
    assert "frames lost" in status.line(pair.now, "")
    assert goodput(pair, 4) > 0.7 * Air().capacity(Mode("16qam", "3/4"))


def test_beside_a_signal_on_two_fifths_of_the_band_it_finds_the_stronger_code():
    class Erasing(Pair):
        def _arrive(self, side, frame):
            if Fraction(frame.mode.code_rate) < 0.6:
                super()._arrive(side, frame)

    pair = Erasing().run(1)
    goodput(pair, 2)
    # 16qam 1/2 would carry half as much.
    assert goodput(pair, 3) > 0.7 * Air().capacity(Mode("256qam", "1/2"))


def test_a_mode_that_the_modem_cannot_send_gives_way_to_the_next(monkeypatch):
    usual = Air.capacity
    monkeypatch.setattr(
        Air, "capacity", lambda air, mode: usual(air, mode) * (mode.bits_per_symbol <= 4)
    )
    assert Pair().run(1).stations[0].peer.link.mode == Mode("64qam", "2/3")


def checksum_holds(header):
    return sum(struct.unpack(">10H", header[:20])) % 0xFFFF == 0


@pytest.mark.parametrize(
    "header, marked",
    [
        ("45 02 0578 0000 4000 40 11 20d7 0a4d0001 0a4d0002", 0x03),
        ("45 b9 0578 0000 4000 40 11 2020 0a4d0001 0a4d0002", 0xBB),
        ("60 20 0000 0550 11 40", 0x30),
    ],
)
def test_a_standing_queue_marks_packets_that_understand_ecn(header, marked):
    packet, pair = bytes.fromhex(header).ljust(1400, b"\0"), Pair().run(1)
    # The sender's window is a little too large.
    window, sent = 13, 0
    for _ in range(500):
        for _ in range(window - sent + len(pair.delivered[1])):
            pair.offer(0, packet)
            sent += 1
        pair.run(0.004)
    assert {each[1] for each in pair.delivered[1]} == {packet[1], marked}
    assert {each[2:10] + each[12:] for each in pair.delivered[1]} == {packet[2:10] + packet[12:]}
    assert all(checksum_holds(each) for each in pair.delivered[1] if each[0] == 0x45)
    assert pair.stations[0].counts.queue_drops == 0


def test_a_fixed_mode_is_kept():
    pair = Pair(fixed_mode=Mode("qpsk", "1")).run(0)
    for _ in range(3):
        assert pair.stations[0].next_message(pair.now).mode == Mode("qpsk", "1")
        pair.now += 1


@pytest.mark.parametrize("snr_db, target", [(2, 3000 / 750 * FRAME_SECONDS), (30, 0.02)])
def test_a_flood_delays_neither_a_ping_nor_itself_for_long(snr_db, target):
    pair, numbers, offered_at = Pair(Channel(snr_db=snr_db)).run(1), itertools.count(), {}

    def offer(port, size):
        offered_at[packet := udp(port, next(numbers), size)] = pair.now
        pair.offer(0, packet)

    for _ in range(50):
        offer(1, 84)
        pair.run(0.06, lambda: [offer(2, 1400) for _ in range(10)])
    delays = {84: [], 1400: []}
    for packet in pair.run(0.5).delivered[1]:
        delays[len(packet)].append(pair.arrivals[packet] - offered_at[packet])
    assert len(delays[84]) == 50 and max(delays[84]) < 5 * FRAME_SECONDS
    assert statistics.median(delays[1400]) < 5 * target + 4 * FRAME_SECONDS


def test_a_burst_that_soon_drains_loses_nothing():
    pair = Pair().run(1)
    burst = [numbered(number, 1500) for number in range(35)]
    for packet in burst:
        pair.offer(0, packet)
    assert pair.run(0.5).delivered[1] == burst


def test_two_flows_share_the_link_evenly():
    pair = Pair().run(1)
    pair.run(2, lambda: [pair.offer(0, udp(port, 0, 1000)) for port in (1, 2, 2, 2, 2, 2)])
    first, second = (pair.delivered[1].count(udp(port, 0, 1000)) for port in (1, 2))
    assert first == pytest.approx(second, rel=0.05)


def test_the_status_line_tells_rate_snr_retransmissions_and_delay():
    pair = Pair(Channel(snr_db=7, delay=0.02))
    status = StatusLines(pair.stations[0], -1)
    assert status.line(0, "1..9") == "station 0: no answer from station 1, subcarriers 1..9"
    assert not status.is_due(pair.run(0.5).now)
    pair.offer(1, bytes(2500))
    pair.offer(0, b"\0")
    pair.stations[0].hear(b"junk", CLEAN, pair.now)
    line = status.line(pair.run(0.504).now, "1..9")
    assert line.startswith(
        "station 0: rate 0.75 Mbit/s (16qam 1/2), out 0.00, in 0.02, "
        "SNR 7.0 dB here and 7.0 there, 0 retransmissions, delay 5"
    )
    assert line.endswith("queued, peer 1, full duplex, subcarriers 1..9, 1 malformed")
