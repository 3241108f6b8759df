"""The loss that is counted is the loss that a simulated band had."""

import pytest
from gnuradio.oqam._link.loss import LossCounter, Tally
from hypothesis import given
from hypothesis import strategies as st

FATES = ["received", "crc", "header", "missed"]
FRAME_SAMPLES = 5000


def play(counter, events, firsts):
    """Events are (sender, fate), or None for a reading. Returns the sum of all readings."""
    numbers, readings = list(firsts), []
    for index, event in enumerate([*events, None]):
        if event is None:
            readings.append(counter.read()[0])
            continue
        sender, fate = event
        if fate == "header":
            counter.add_unreadable_header()
        elif fate != "missed":
            position = index * FRAME_SAMPLES
            counter.add(numbers[sender] % 2**16, position, FRAME_SAMPLES, fate == "received")
        numbers[sender] += 1
    return Tally(sum(each.received for each in readings), sum(each.lost for each in readings))


def truth(events):
    fates = [event[1] for event in events if event]
    return Tally(fates.count("received"), len(fates) - fates.count("received"))


@given(st.lists(st.none() | st.tuples(st.just(0), st.sampled_from(FATES))), st.integers(0, 65_535))
def test_one_sender_with_any_failures_and_readings(middle, first):
    events = [(0, "received"), *middle, (0, "received")]
    assert play(LossCounter(), events, [first]) == truth(events)


@given(
    st.lists(
        st.none() | st.tuples(st.integers(0, 2), st.sampled_from(["received", "crc", "missed"])),
        max_size=60,
    ),
    st.permutations([0, 300, 65_400]),
)
def test_three_senders_in_any_order(middle, firsts):
    everyone = [(sender, "received") for sender in range(3)]
    events = [*everyone, *everyone, *middle, *everyone]
    assert play(LossCounter(), events, firsts) == truth(events)


@pytest.mark.parametrize("second_first", [0, 1, 7, 500, 30_000])
def test_two_senders_with_no_loss(second_first):
    events = [(0, "received"), (1, "received")] * 50
    assert play(LossCounter(), events, [0, second_first]) == Tally(100, 0)


def test_a_long_outage_counts_and_a_restart_does_not():
    events = [(0, "received"), *[(0, "missed")] * 5000, (0, "received"), (1, "received")]
    assert play(LossCounter(), events, [100, 0]) == Tally(3, 5000)


def test_two_senders_whose_numbers_keep_crossing(random):
    counter = LossCounter()
    numbers = [0, 0]
    for _ in range(200):
        senders, is_lost = random.integers(2, size=100), random.random(100) < 0.05
        for sender, lost in zip(senders, is_lost, strict=True):
            if not lost:
                counter.add(numbers[sender], 0, FRAME_SAMPLES, True)
            numbers[sender] += 1
        assert counter.read()[0].loss_percent == pytest.approx(is_lost.sum(), abs=15)


def test_senders_with_numbers_are_told_apart_even_where_their_sequences_meet():
    counter = LossCounter()
    for position, (sender, sequence) in enumerate([(1, 0), (1, 1), (2, 5), (2, 6), (1, 2), (2, 8)]):
        counter.add(sequence, 1000 * position, 1000, True, sender)
    assert [(each.received, each.lost) for each in counter.read()[1]] == [(3, 0), (3, 1)]
