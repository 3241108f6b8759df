"""A Receiver with threads gives what was sent, in each user's order."""

import numpy as np
import pmt
import pytest
from flowgraphs import run_to_end, wait_for
from gnuradio import blocks, gr, oqam

HALVES = [
    oqam.FrameFormat(oqam.Waveform(256, 4, active=each), "low-papr")
    for each in ("-104..-2", "2..104")
]


def heard_by(receiver, samples, **options):
    """The user of each report, and its payload or None."""
    graph, reports, packets = gr.top_block(), blocks.message_debug(), blocks.message_debug()
    graph.connect(blocks.vector_source_c(samples), receiver)
    graph.msg_connect(receiver, "reports", reports, "store")
    graph.msg_connect(receiver, "pdus", packets, "store")
    run_to_end(graph, **options)
    payloads = (pmt.cdr(packets.get_message(index)) for index in range(packets.num_messages()))
    heard = []
    for index in range(reports.num_messages()):
        fields = pmt.to_python(pmt.car(reports.get_message(index)))
        is_whole = fields["outcome"] == "received"
        payload = bytes(pmt.u8vector_elements(next(payloads))) if is_whole else None
        heard.append((fields["user"], payload))
    return heard


def mixed_bursts(frame_format, payloads, random):
    senders = [oqam.Transmitter(frame_format, "16qam", frame_version=each) for each in (1, 2)]
    return [senders[random.integers(2)].modulate(payload)[0] for payload in payloads]


@pytest.mark.parametrize("threads, chunk", [(2, 10**6), (5, 999)])
def test_each_users_packets_keep_their_order(threads, chunk, random):
    sizes = [0, 5, 300, 1500, 9000]
    sent = [[random.bytes(size) for size in random.choice(sizes, 25)] for _ in HALVES]
    streams = [
        np.concatenate(mixed_bursts(*user, random)) for user in zip(HALVES, sent, strict=True)
    ]
    air = sum(np.pad(each, (0, max(map(len, streams)) - len(each))) for each in streams)
    air = oqam.EmulatedRadio(noise_variance=1e-4, clock_ppm=30).apply(air, last=True)
    heard = heard_by(oqam.blocks.Receiver(HALVES, threads=threads), air, max_noutput_items=chunk)
    for user, payloads in enumerate(sent):
        assert [payload for whose, payload in heard if whose == user] == payloads


def test_a_frame_inside_one_that_was_cut_short_is_found(random):
    """The search has gone on from where the long frame should have ended, and has to go back."""
    payloads = [random.bytes(6000 if number % 7 == 5 else 400) for number in range(40)]
    bursts = mixed_bursts(None, payloads, random)
    air = np.concatenate([burst[:7000] for burst in bursts])
    air = oqam.EmulatedRadio(noise_variance=1e-4).apply(air)
    expected = [(0, payload if len(payload) == 400 else None) for payload in payloads]
    assert heard_by(oqam.blocks.Receiver(threads=3), air) == expected


def test_the_last_packet_comes_out_when_the_stream_pauses(random):
    graph = gr.top_block()
    transmitter = oqam.blocks.Transmitter(frame_version=2)
    receiver = oqam.blocks.Receiver(threads=2)
    graph.connect(transmitter, receiver)
    graph.start()
    for count in 8, 16, 24:
        for _ in range(8):
            payload = pmt.init_u8vector(900, list(random.bytes(900)))
            transmitter._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, payload))
        receiver.set_equalizer("zf") if count == 16 else receiver.set_estimator("exact")
        wait_for(lambda count=count: receiver.counters.packets == count)
    graph.stop(), graph.wait()
    assert receiver.counters.detections == 24


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("is_stream", [False, True])
def test_at_a_stop_each_frame_has_come_out_or_is_counted_as_lost(threads, is_stream, random):
    burst = oqam.Transmitter(None, "16qam").modulate(random.bytes(1500))[0]
    for _ in range(8):
        graph, source = gr.top_block(), blocks.vector_source_c(burst, repeat=True)
        receiver = oqam.blocks.Receiver(threads=threads, stream_output=is_stream)
        graph.connect(source, receiver)
        if is_stream:
            graph.connect(receiver, sink := blocks.vector_sink_b())
        else:
            graph.msg_connect(receiver, "pdus", sink := blocks.message_debug(), "store")
        graph.start()
        wait_for(lambda receiver=receiver: receiver.counters.packets > 20)
        graph.stop(), graph.wait()
        detections, _, lost, packets = receiver.counters
        assert packets == (len(sink.data()) // 1500 if is_stream else sink.num_messages())
        # It holds one sample back, and needs none of a burst's faint last ones.
        assert packets + lost == detections >= (receiver.nitems_read(0) + 1) // len(burst)


def test_methods_in_python_work_with_threads(random):
    sent = [random.bytes(200) for _ in range(3)]
    air = np.concatenate(mixed_bursts(HALVES[1], sent, random))
    receiver = oqam.blocks.Receiver(HALVES, estimator="iam", equalizer="multi-tap", threads=2)
    assert heard_by(receiver, air) == [(1, payload) for payload in sent]


@pytest.mark.parametrize("threads", [0, 65, 1.5])
def test_a_number_of_threads_that_cannot_be_meant_is_refused(threads):
    with pytest.raises(ValueError, match="threads"):
        oqam.blocks.Receiver(threads=threads)


def test_an_estimator_that_raises_costs_no_earlier_packet(random):
    class FailsOnce:
        calls = 0

        def __init__(self, frame_format):
            self.inner = oqam.make_estimator("exact", frame_format)

        def estimate(self, samples, noise_variance=None):
            FailsOnce.calls += 1
            assert FailsOnce.calls != 20
            return self.inner.estimate(samples, noise_variance)

    sent = [random.bytes(3000) for _ in range(20)]
    sender = oqam.Transmitter(frame_version=2)
    air = np.concatenate([sender.modulate(payload)[0] for payload in sent])
    heard = heard_by(oqam.blocks.Receiver(estimator=FailsOnce, threads=8), air)
    assert heard[:19] == [(0, payload) for payload in sent[:19]]
