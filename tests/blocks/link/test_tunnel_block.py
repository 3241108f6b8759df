import itertools

import pmt
import pytest
from flowgraphs import wait_for
from gnuradio import blocks, digital, gr, oqam, pdu
from station_pair import datagram


def post(block, port, payload):
    vector = pmt.init_u8vector(len(payload), list(payload))
    block._post(pmt.intern(port), pmt.cons(pmt.PMT_NIL, vector))


def payloads_in(debug):
    messages = map(debug.get_message, range(debug.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in messages]


def test_two_tunnels_carry_packets_in_order_over_a_radio_that_loses_frames(random, capfd):
    graph = gr.top_block()
    tunnels = [oqam.blocks.Tunnel(station=1, peer=2), oqam.blocks.Tunnel(station=2, peer=1)]
    stores, receivers, kept = [blocks.message_debug(), blocks.message_debug()], [], []
    for number, (sender, listener) in enumerate(itertools.permutations(tunnels), 1):
        transmitter = oqam.blocks.Transmitter(frame_version=2, sender=number)
        radio = oqam.blocks.EmulatedRadio(cfo=0.01, noise_variance=1e-4, drop_every=30_000)
        receivers.append(oqam.blocks.Receiver())
        kept += [transmitter, radio]
        graph.msg_connect(sender, "frames", transmitter, "pdus")
        graph.connect(transmitter, radio, receivers[-1])
        graph.msg_connect(receivers[-1], "pdus", listener, "frames")
        graph.msg_connect(receivers[-1], "reports", listener, "reports")
        graph.msg_connect(listener, "packets", stores[number - 1], "store")
    packets = [b"\0" + random.bytes(size) for size in random.integers(1, 1500, 40)]
    said = []
    graph.start()
    try:
        tunnels[0]._post(pmt.intern("packets"), pmt.intern("no PDU"))
        post(tunnels[0], "frames", b"not from a Receiver")
        for count, packet in enumerate(packets, 1):
            for tunnel in tunnels:
                post(tunnel, "packets", packet)
            wait_for(lambda: all(store.num_messages() == count for store in stores))  # noqa: B023
        wait_for(lambda: said.extend(capfd.readouterr()) or "station 2: rate" in "".join(said))
    finally:
        graph.stop(), graph.wait()
    assert [payloads_in(store) for store in stores] == [packets, packets]
    assert any(
        each.counters.detections > each.counters.packets for each in receivers
    ) or "frames lost" in "".join(said)
    assert "not a PDU of bytes" in "".join(said)


@pytest.mark.parametrize("on_samples", [False, True])
def test_two_tunnels_with_no_peer_find_each_other(on_samples):
    graph, store, kept = gr.top_block(), blocks.message_debug(), []
    tunnels = [
        oqam.blocks.Tunnel(None, n, None, addresses=f"10.77.0.{n}/24", on_samples=on_samples)
        for n in (1, 2)
    ]
    for number, (sender, listener) in enumerate(itertools.permutations(tunnels), 1):
        if on_samples:
            # Samples flow only with the bursts, and silence follows each to push it through.
            kept += [pdu.pdu_to_tagged_stream(gr.types.complex_t, "size")]
            kept += [digital.burst_shaper_cc([], 0, 8000, False, "size")]
            kept[-2].set_min_output_buffer(2**16)
            graph.msg_connect(sender, "bursts", kept[-2], "pdus")
            graph.connect(*kept[-2:], listener)
        else:
            kept += [oqam.blocks.Transmitter(sender=number), oqam.blocks.Receiver()]
            graph.msg_connect(sender, "frames", kept[-2], "pdus")
            graph.connect(*kept[-2:])
            graph.msg_connect(kept[-1], "pdus", listener, "frames")
    graph.msg_connect(tunnels[1], "packets", store, "store")
    graph.start()
    try:
        wait_for(lambda: post(tunnels[0], "packets", datagram(1, 2)) or store.num_messages())
    finally:
        graph.stop(), graph.wait()
    assert set(payloads_in(store)) == {datagram(1, 2)}


def test_the_transmitter_drops_what_has_waited_too_long():
    """The radio takes a burst in 0.1 s, so of 40 that come at once, only the first few leave."""
    transmitter, graph = oqam.blocks.Transmitter(max_delay=0.2), gr.top_block()
    burst = oqam.Transmitter().modulate(bytes(3000)).shape[1]
    sink = blocks.vector_sink_c()
    graph.connect(transmitter, blocks.throttle(8, 10 * burst), sink)
    graph.start()
    for _ in range(40):
        post(transmitter, "pdus", bytes(3000))
    wait_for(lambda: transmitter.dropped + sink.nitems_read(0) / burst == 40)
    assert 25 <= transmitter.dropped < 40
    post(transmitter, "pdus", bytes(3000))
    wait_for(lambda: transmitter.dropped + sink.nitems_read(0) / burst == 41)
    graph.stop(), graph.wait()


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: oqam.blocks.Tunnel(station=3, peer=3), "its own number"),
        (lambda: oqam.blocks.Tunnel(sample_rate=0), "sample_rate"),
        (lambda: oqam.blocks.Transmitter(max_delay=-1), "max_delay"),
        (lambda: oqam.blocks.Transmitter(stream_input=True, max_delay=1), "max_delay"),
    ],
)
def test_mistakes_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
