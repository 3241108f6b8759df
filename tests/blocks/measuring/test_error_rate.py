import math

import numpy as np
import pytest
from flowgraphs import run_to_end, source_of, tag, wait_for
from gnuradio import blocks, gr, oqam
from gnuradio.oqam._blocks.frames import FrameBlock
from gnuradio.oqam._blocks.measuring import error_rate
from gnuradio.oqam._stages import frame_matcher
from gnuradio.oqam._stages.frame_matcher import FrameMatcher, NumberedFrame
from hypothesis import given
from hypothesis import strategies as st

stages = oqam.blocks
FORMAT = oqam.FrameFormat(oqam.Waveform(64, 4, active=50), "iam-c")


def with_errors(frame, count):
    bits = np.unpackbits(frame)
    bits[: 7 * count : 7] ^= 1
    return np.packbits(bits)


@given(
    fates=st.lists(st.none() | st.integers(0, 9), max_size=60),
    first=st.sampled_from([None, 0, 65_530]),
    offset=st.sampled_from([0, 0, 3, 40_000]),
    lag=st.integers(-70, 70),
)
def test_each_frame_is_counted_once_whichever_stream_is_ahead(fates, first, offset, lag):
    """A fate is lost, or so many errors. The receiver's numbers may be off, or missing."""
    frames = np.random.default_rng(0).integers(0, 256, (len(fates), 32), np.uint8)
    matcher, events = FrameMatcher(window=0), []
    for index, (frame, fate) in enumerate(zip(frames, fates, strict=True)):
        sent = NumberedFrame(frame.tobytes(), ((first or 0) + index) % 65_536)
        events.append((index, matcher.add_sent, sent))
        if fate is not None:
            number = None if first is None else (sent.number + offset) % 65_536
            heard = NumberedFrame(with_errors(frame, fate).tobytes(), number)
            events.append((index + lag, matcher.add_received, heard))
    for _, add, frame in sorted(events, key=lambda event: event[0]):
        add(frame)
    matcher.set_sending_ended(True), matcher.lose_waiting()
    errors = [fate for fate in fates if fate is not None]
    assert matcher.total == (len(fates), fates.count(None), 256 * len(errors), sum(errors))
    assert matcher.strays == 0


def counted(sent, received, numbers=None, **settings):
    graph, counter = gr.top_block(), stages.ErrorRate(**settings)
    starts = np.cumsum([0, *map(len, received)]).tolist()
    tags = [tag(start, "oqam_sequence", n) for start, n in zip(starts, numbers or [], strict=False)]
    sinks = blocks.vector_sink_f(), blocks.vector_sink_f()
    graph.connect(source_of(sent), counter, sinks[0])
    graph.connect(source_of(received, tags), (counter, 1), sinks[1])
    run_to_end(graph)
    (reading,) = counter.readings
    assert [sink.data()[-1] for sink in sinks] == pytest.approx([reading.ber, 100 * reading.loss])
    return reading


def test_numbers_align_frames_that_content_cannot(capsys):
    sent = [np.zeros(size, np.uint8) for size in (1, 2, 50, 50, 50, 4)]
    received = [np.uint8([1, 0]), np.full(50, 0x0F, np.uint8), np.zeros(49, np.uint8)]
    assert counted(sent, received, [1, 3, 4]) == (6, 3, 816, 1 + 200 + 8)
    assert (
        capsys.readouterr().out
        == "3 of 6 frames lost, 209 errors in 816 bits received, BER 2.56e-01\n"
    )


def test_a_window_holds_the_last_frames(random):
    sent = list(random.integers(0, 256, (9, 100), np.uint8))
    received = [with_errors(frame, index) for index, frame in enumerate(sent) if index != 7]
    assert counted(sent, received, window=3, log=False) == (3, 1, 1600, 6 + 8)


def test_a_frame_that_comes_twice_is_counted_once(random, capsys):
    sent = list(random.integers(0, 256, (3, 100), np.uint8))
    assert counted(sent, [sent[0], sent[0], sent[1], sent[2]], [0, 0, 1, 2]) == (3, 0, 2400, 0)
    assert "1 frames received that match none sent" in capsys.readouterr().out


@pytest.mark.parametrize("is_numbered", [False, True])
@pytest.mark.parametrize(
    "order, lost, strays",
    [
        ([(249, "foreign"), *range(300)], 0, 1),
        ([249, 250, 251, *range(300)], 0, 3),
        ([*range(50), (50, "foreign"), (51, "foreign"), *range(50, 300)], 0, 2),
        ([*range(50), 49, 20, *range(50, 300)], 0, 2),
        ([*range(50), *range(120, 300)], 70, 0),
        (range(100, 300), 100, 0),
    ],
    ids=["earlier run", "the same run again", "foreign", "repeats", "gap", "late start"],
)
def test_strays_and_long_gaps_leave_the_rest_aligned(order, lost, strays, is_numbered, random):
    frames, matcher = [random.bytes(40) for _ in range(300)], FrameMatcher(window=300)
    for number, frame in enumerate(frames):
        matcher.add_sent(NumberedFrame(frame, number))
    matcher.set_sending_ended(True)
    for each in order:
        number, content = (each, frames[each]) if type(each) is int else (each[0], random.bytes(40))
        matcher.add_received(NumberedFrame(content, number if is_numbered else None))
    assert matcher.total == matcher.reading() == (300, lost, 320 * (300 - lost), 0)
    assert matcher.strays == strays


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(frame_matcher, "MOST_BYTES", 100_000)
    monkeypatch.setattr(error_rate, "_PATIENCE", 0.2)


class Valve(FrameBlock):
    is_open = False

    def _frames_from(self, frame):
        return [frame] * self.is_open


def test_a_dead_link_reads_as_lost_and_holds_nothing_up(impatient):
    graph, counter = gr.top_block(), stages.ErrorRate(2, window=50, log=False)
    source, valve = stages.FrameSource(frame_bytes=1000), Valve("valve", [np.uint8], [np.uint8])
    graph.connect(source, counter)
    graph.connect(source, valve, (counter, 1))
    graph.connect(source, (counter, 2))
    graph.start()
    wait_for(lambda: source.nitems_written(0) > 1e6 and counter.readings[0].loss == 1)
    assert math.isnan(counter.readings[0].ber)
    valve.is_open = True
    wait_for(lambda: counter.readings == [(50, 0, 400_000, 0)] * 2)
    graph.stop(), graph.wait()


def test_a_second_source_waits_for_the_link_and_ends_with_it(impatient):
    graph, counter = gr.top_block(), stages.ErrorRate(log=False)
    graph.connect(stages.FrameSource(frame_bytes=1000), counter)
    slow = stages.FrameSource(frame_bytes=1000, frames=200), blocks.throttle(1, 2e5)
    graph.connect(*slow, (counter, 1))
    run_to_end(graph)
    assert counter.readings == [(200, 0, 1_600_000, 0)]


@pytest.mark.parametrize("kind", ["stages", "link"])
def test_frames_lost_on_air_do_not_shift_the_rest(kind):
    graph, counter = gr.top_block(), stages.ErrorRate(log=False)
    source = stages.FrameSource(frame_bytes=200, frames=40)
    ends = stages.Modulator(FORMAT, sync=True), stages.Demodulator(FORMAT, sync=True)
    if kind == "link":
        ends = (
            stages.Transmitter(FORMAT, stream_input=True),
            stages.Receiver(FORMAT, stream_output=True),
        )
    graph.connect(source, counter)
    graph.connect(
        source,
        ends[0],
        blocks.skiphead(8, 30_000),
        stages.EmulatedRadio(cfo=0.01),
        ends[1],
        (counter, 1),
    )
    run_to_end(graph)
    ((frames, lost, bits, errors),) = counter.readings
    assert (frames, bits, errors) == (40, 1600 * (40 - lost), 0) and 5 < lost < 20


def test_the_readout_refuses_a_wrong_format():
    with pytest.raises(ValueError, match="format='%d %d'"):
        stages.Readout(["a"], {"b": "%d %d"})
