"""Several stations on one frequency, in made-up time. Rates are in kbit/s, of 960 on the air."""

import ipaddress
import itertools
import random
import tracemalloc
from dataclasses import replace

import pytest
from gnuradio.oqam._tunnel.protocol import wire
from gnuradio.oqam._tunnel.protocol.link import Reception
from gnuradio.oqam._tunnel.protocol.modes import SAFEST_MODE
from gnuradio.oqam._tunnel.protocol.status import StatusLines
from hypothesis import given, settings
from hypothesis import strategies as st
from station_pair import BAND, Crowd, datagram


def in_a_line(a, b):
    return abs(a - b) == 1


def in_a_star(a, b):
    return 1 in (a, b)


def settled(count, seconds=4, **options):
    crowd = Crowd(count, **options)
    crowd.run(seconds)
    return crowd


@pytest.mark.parametrize("latency, least", [(0.002, 700), (0.03, 480)])
def test_two_stations_carry_most_of_the_air_rate(latency, least):
    crowd = settled(2, latency=latency)
    crowd.flows, crowd.collisions = [(1, 2)], 0
    assert crowd.run(6)[0] > least and crowd.collisions == 0


def test_an_idle_network_answers_soon_and_is_mostly_silent():
    crowd, times = settled(2), []
    for _ in range(20):
        start = crowd.now
        for source, destination in (1, 2), (2, 1):
            crowd.delivered[destination].clear()
            crowd.offer(source, datagram(source, destination, size=84))
            while not crowd.delivered[destination]:
                crowd.run(crowd.STEP)
        times.append(crowd.now - start)
        crowd.run(crowd.random.uniform(0.1, 0.3))
    assert sorted(times)[10] < 0.1
    bursts = crowd.stations[1].sent
    assert sum(end - start for start, end, _ in bursts) < 0.25 * (bursts[-1].end - bursts[0].start)


@pytest.mark.parametrize("count, latency, least", [(3, 0.002, 200), (8, 0.002, 60), (8, 0.03, 30)])
def test_each_gets_its_share(count, latency, least):
    crowd = settled(count, 1 + count, latency=latency)
    crowd.flows = [(number, number % count + 1) for number in range(1, count + 1)]
    rates = crowd.run(8)
    assert min(rates) > least and max(rates) < 2 * min(rates)


@pytest.mark.parametrize(
    "hears, flows", [(in_a_line, [(1, 2), (3, 2)]), (in_a_star, [(2, 1), (3, 1), (4, 1)])]
)
@pytest.mark.parametrize("latency", [0.002, 0.03])
def test_stations_that_cannot_hear_each_other_share_the_one_between_them(hears, flows, latency):
    crowd = settled(len(flows) + 1, 6, hears=hears, latency=latency)
    crowd.flows, crowd.collisions = flows, 0
    rates = crowd.run(8)
    assert sum(rates) > 400 and max(rates) < 1.5 * min(rates) and crowd.collisions == 0


def test_two_groups_that_invite_in_step_meet():
    crowd = settled(4, 8, hears=in_a_line, latency=0.03, seed=1)
    assert [len(each.neighbors) for each in crowd.stations.values()] == [1, 2, 2, 1]


def test_a_handover_that_outlasts_a_frame_is_waited_for():
    crowd = settled(8, 8)
    for station in crowd.stations.values():
        station.busy = BAND.whole >> 15 << 15
    crowd.snr_db = 2  # So it goes in the slowest mode.
    crowd.run(8)
    crowd.flows, crowd.collisions = [(1, 2), (3, 4)], 0
    assert min(crowd.run(12)) > 0 and crowd.collisions == 0


def test_a_peer_comes_back_on_other_subcarriers_and_is_told_from_its_namesake():
    crowd = Crowd()
    for key in 1, 2:
        crowd.start(key, peer=3 - key)
    crowd.run(2)
    del crowd.stations[2]
    for key in 3, 4:
        crowd.start(key, key - 2, f"10.88.0.{key}/24", peer=5 - key)
    crowd.run(7)
    crowd.start(2, peer=1)
    crowd.stations[2].busy = 0xFF00
    crowd.run(5)
    peers = [crowd.stations[key].peer.identity for key in (1, 2, 3, 4)]
    assert peers == [crowd.stations[key].identity for key in (2, 1, 4, 3)]
    crowd.flows = [(1, 2)]
    assert crowd.run(2)[0] > 300


@pytest.mark.parametrize("latency", [0.002, 0.03])
@pytest.mark.parametrize("seed", range(4))
def test_traffic_goes_on_when_any_station_is_killed_or_joins(seed, latency):
    crowd = settled(3, latency=latency, seed=seed)
    crowd.flows = [(1, 2), (2, 3), (3, 1)]
    crowd.run(1 + crowd.random.random())
    killed = 1 + seed % 3
    del crowd.stations[killed]
    crowd.run(1.5)
    assert crowd.run(1.5)[killed % 3] > 50
    crowd.start(killed)
    assert all(crowd.run(1.5)[killed % 3] > 50 for _ in range(3))
    assert min(crowd.run(3)) > 50


@settings(max_examples=8)
@given(
    st.floats(0, 0.3), st.floats(0, 0.03), st.lists(st.integers(1, 3), max_size=2), st.integers()
)
def test_datagrams_come_in_order_and_once_or_are_counted(loss, latency, restarts, seed):
    crowd, numbers = settled(3, 2, latency=latency, loss=loss, seed=seed), itertools.count()
    pairs, offered = list(itertools.permutations([1, 2, 3], 2)), 0
    counts = [station.counts for station in crowd.stations.values()]
    for restart in [*restarts, None]:
        for _ in range(8):
            for source, destination in pairs:
                crowd.offer(source, datagram(source, destination, next(numbers), 900))
            offered += len(pairs)
            crowd.run(0.1)
        if restart:
            # What it holds dies with it, so let that be counted.
            for neighbor in crowd.stations[restart].neighbors.values():
                neighbor.link.give_up()
            crowd.start(restart)
            counts.append(crowd.stations[restart].counts)
    crowd.loss = 0
    crowd.run(8)
    for source, destination in pairs:
        came = [each for each in crowd.delivered[destination] if each[15] == source]
        assert came == sorted(set(came)) and {each[19] for each in came} <= {destination}
    missing = offered - sum(map(len, crowd.delivered.values()))
    assert missing <= sum(each.given_up + each.queue_drops + each.unrouted for each in counts)
    crowd.offer(1, last := datagram(1, 3, next(numbers)))
    crowd.run(1)
    assert crowd.delivered[3][-1] == last


def test_two_networks_share_the_air_and_not_their_datagrams():
    crowd = settled(2, 2)
    crowd.flows = [(1, 2)]
    for key in 3, 4:
        crowd.start(key, number=key - 2, address=f"10.88.0.{key}/24")
    crowd.run(6)
    for target in "10.77.0.255", "255.255.255.255", "224.0.0.251":
        crowd.offer(2, datagram(2, target))
    for number in range(100):
        crowd.offer(3, datagram("10.88.0.3", "10.88.0.4", number))
    assert crowd.run(3)[0] > 300
    assert [len(crowd.delivered[key]) for key in (1, 3)] == [3, 0] and len(crowd.delivered[4]) > 80
    line = StatusLines(crowd.stations[1], 0).line(crowd.now, "1..9")
    assert "peer 2, 0 turns, subcarriers 1..9, 2 station(s) of other networks" in line


def test_broadcast_and_multicast_reach_all_once():
    crowd = settled(4, 6)
    multicast_6 = bytes.fromhex("6000 0000 0000 1140" + "fe80" + "00" * 14 + "ff02" + "00" * 14)
    sent = [datagram(1, "10.77.0.255"), datagram(1, "239.1.2.3"), multicast_6]
    for each in sent:
        crowd.offer(1, each)
    crowd.run(1)
    assert [sorted(each) for each in crowd.delivered.values()] == [[], *[sorted(sent)] * 3]


def test_a_route_names_the_relay_and_an_unknown_address_is_learnt():
    crowd = settled(3)
    crowd.stations[1].book.routes = [(ipaddress.ip_network("192.0.2.0/24"), bytes([10, 77, 0, 3]))]
    for number in range(2):
        crowd.offer(1, datagram(1, "192.0.2.9", number))
        crowd.offer(1, datagram(1, "198.51.100.9", number, size=99))
    crowd.offer(2, datagram("198.51.100.9", 1))
    crowd.run(1)
    for number in range(2):
        crowd.offer(1, datagram(1, "198.51.100.9", number, size=77))
    crowd.offer(2, datagram(1, "203.0.113.1"))  # A relay does not guess.
    crowd.run(1)
    assert [sorted(map(len, crowd.delivered[key])) for key in (2, 3)] == [
        [77, 77, 99],
        [99, 1400, 1400],
    ]
    assert (crowd.stations[2].counts.unrouted, crowd.stations[1].counts.guessed) == (1, 2)


def test_a_signal_that_one_station_hears_moves_its_neighbours_and_goes_with_it():
    crowd = settled(3, hears=in_a_line)
    crowd.stations[1].busy = 0xFF00
    crowd.run(1)
    assert [each.allocation for each in crowd.stations.values()] == [BAND.whole ^ 0xFF00] * 2 + [
        BAND.whole
    ]
    del crowd.stations[1]
    crowd.run(7)
    assert crowd.stations[2].allocation == BAND.whole


def test_a_view_that_would_leave_no_channel_does_not_undo_the_others():
    assert BAND.free_of([0, 0xFF, BAND.whole ^ 0xFF, 0xF000]) == BAND.whole ^ 0xF0FF


def test_forged_messages_neither_fill_the_memory_nor_lead_out_of_the_band():
    crowd, chance = settled(2, 2), random.Random(0)
    station, reception = crowd.stations[1], Reception(SAFEST_MODE, 30, 9)
    true = wire.Section(station.identity, 7, 0, 0, 0, wire.Report(0, 0, 0, SAFEST_MODE))
    allocations = set()
    tracemalloc.start()
    for number in range(300):
        source = chance.choice([9, chance.randrange(1, 2**32)])
        link = station.neighbors[source].link if source in station.neighbors else None
        pieces = tuple(
            wire.Piece(chance.randrange(1, 4096), 65_535, 65_534, b"x") for _ in range(30)
        )
        section = replace(
            true, number=number, peer_session=link._session if link else 0, pieces=pieces
        )
        flags, masks = (
            wire.Flags(chance.randrange(8)),
            (chance.getrandbits(64) & chance.getrandbits(64) for _ in range(2)),
        )
        message = wire.Message(
            source, flags, chance.choice([0, station.identity]), *masks, (), (section,)
        )
        station.hear(wire.to_bytes(message), reception, crowd.now)
        crowd.run(crowd.STEP)
        allocations.add(station.allocation)
        assert all(0 < each.bins == each.bins & BAND.whole for each in station.sent)
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    # Unbounded, the one that it knows would hold 180 MB.
    assert size < 40e6 and len(station.neighbors) == 15
    assert 5 < len(allocations) <= 16  # Each would cost a modem about 30 ms.
    crowd.run(12)
    crowd.flows = [(1, 2)]
    assert crowd.run(2)[0] > 500
