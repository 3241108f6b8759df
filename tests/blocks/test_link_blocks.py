import numpy as np
import pmt
import pytest
from flowgraphs import run_to_end, source_of, tags_of, wait_for
from gnuradio import blocks, gr, oqam, pdu


def post(block, payload, metadata=pmt.PMT_NIL):
    block._post(
        pmt.intern("pdus"), pmt.cons(metadata, pmt.init_u8vector(len(payload), list(payload)))
    )


def stored(debug):
    return [debug.get_message(index) for index in range(debug.num_messages())]


def payloads_in(debug):
    return [bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in stored(debug)]


def test_one_packet_leaves_whole_at_once_with_the_tags_of_uhd():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter, expected = oqam.blocks.Transmitter(), oqam.Transmitter().modulate(b"hello")[0]
    graph.connect(transmitter, sink)
    graph.start()
    transmitter._post(pmt.intern("pdus"), pmt.intern("not a PDU"))
    post(transmitter, bytes(65_536))
    when = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.5))
    post(transmitter, b"hello", pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), when))
    wait_for(lambda: len(sink.data()) == len(expected))
    graph.stop()
    graph.wait()
    np.testing.assert_allclose(sink.data(), expected, atol=1e-6)
    assert tags_of(sink, "packet_len") == [(0, len(expected))] and tags_of(sink, "tx_time") == [
        (0, (7, 0.5))
    ]
    assert tags_of(sink, "tx_sob") == [(0, True)] and tags_of(sink, "tx_eob") == [
        (len(expected) - 1, True)
    ]
    assert transmitter.dropped == 2


@pytest.mark.parametrize("size", [0, 1, 3 * 65_535 + 7])
@pytest.mark.parametrize("as_pdus", [False, True])
def test_a_file_goes_through_and_the_flowgraph_ends(size, as_pdus, tmp_path, random):
    content = random.bytes(size)
    (tmp_path / "file").write_bytes(content)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    source = oqam.blocks.FrameSource(tmp_path / "file", 1000 if as_pdus else 65_535)
    transmitter = oqam.blocks.Transmitter(stream_input=not as_pdus)
    if as_pdus:
        converter = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
        graph.connect(source, converter)
        graph.msg_connect(converter, "pdus", transmitter, "pdus")
    else:
        graph.connect(source, transmitter)
    radio = oqam.blocks.EmulatedRadio(cfo=0.01, clock_ppm=20, adc_bits=12)
    graph.connect(
        transmitter,
        oqam.blocks.FadingChannel(snr_db=30),
        radio,
        oqam.blocks.Receiver(stream_output=True),
        sink,
    )
    run_to_end(graph)
    assert bytes(sink.data()) == content


def test_the_last_frame_is_flushed_when_its_tail_is_missing():
    graph, debug, receiver = gr.top_block(), blocks.message_debug(), oqam.blocks.Receiver()
    graph.connect(blocks.vector_source_c(oqam.Transmitter().modulate(b"last")[0, :-300]), receiver)
    graph.msg_connect(receiver, "pdus", debug, "store")
    graph.start()
    wait_for(lambda: debug.num_messages() == 1)
    graph.wait()
    assert payloads_in(debug) == [b"last"] and receiver.counters == (1, 0, 0, 1)


def test_settings_change_while_running_on_two_antennas():
    frame_format, graph, debug = (
        oqam.FrameFormat(tx_antennas=2),
        gr.top_block(),
        blocks.message_debug(),
    )
    transmitter, receiver = (
        oqam.blocks.Transmitter(frame_format),
        oqam.blocks.Receiver(frame_format, 2),
    )
    channel = oqam.blocks.FadingChannel("awgn", snr_db=15, tx_antennas=2, rx_antennas=2)
    for port in range(2):
        graph.connect((transmitter, port), (channel, port), (receiver, port))
    graph.msg_connect(receiver, "pdus", debug, "store")
    graph.start()
    for count, payload in enumerate([bytes(900), b"\1" * 900], 1):
        post(transmitter, payload)
        wait_for(lambda count=count: debug.num_messages() == count)
        transmitter.set_coding("64qam", "3/4")
        channel.set_snr_db(30)
        channel.set_doppler(10)
        receiver.set_estimator(oqam.make_estimator("exact", frame_format))
    graph.stop()
    graph.wait()
    before, after = (pmt.to_python(pmt.car(each)) for each in stored(debug))
    assert payloads_in(debug) == [bytes(900), b"\1" * 900] and after["sequence"] == 1
    assert (before["snr_db"], after["snr_db"]) == pytest.approx((15, 30), abs=0.7)
    assert after["samples"] < before["samples"] and after["response"].size == 256 * 4


def test_a_full_queue_drops_and_counts():
    graph, transmitter = gr.top_block(), oqam.blocks.Transmitter()
    graph.connect(transmitter, blocks.null_sink(gr.sizeof_gr_complex))
    packet = pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(2**16 - 128, 0))
    for _ in range(1024 + 50):
        transmitter._post(pmt.intern("pdus"), packet)
    graph.start()
    wait_for(lambda: transmitter.dropped >= 50)
    graph.stop()
    graph.wait()
    assert transmitter.dropped == 50


def test_an_oversized_frame_in_the_stream_is_dropped():
    graph, sink, transmitter = (
        gr.top_block(),
        blocks.vector_sink_b(),
        oqam.blocks.Transmitter(stream_input=True),
    )
    source = source_of([np.zeros(70_000, np.uint8), np.uint8([4, 2])])
    graph.connect(source, transmitter, oqam.blocks.Receiver(stream_output=True), sink)
    run_to_end(graph)
    assert list(sink.data()) == [4, 2] and transmitter.dropped == 1


def test_the_monitor_counts_gaps_and_then_total_loss():
    frame_format, graph, receiver, debug = (
        oqam.FrameFormat(),
        gr.top_block(),
        oqam.blocks.Receiver(),
        blocks.message_debug(),
    )
    bursts = [oqam.Transmitter().modulate(b"x", number)[0] for number in (65_534, 65_535, 1)]
    graph.connect(blocks.vector_source_c(np.concatenate(bursts)), receiver)
    graph.msg_connect(receiver, "reports", debug, "store")
    run_to_end(graph)

    graph, monitor = (
        gr.top_block(),
        oqam.blocks.LinkMonitor(frame_format, interval=0.05, plot_ports=True),
    )
    sinks = [blocks.vector_sink_f(), blocks.vector_sink_f(), blocks.vector_sink_f(256)]
    for port, sink in enumerate(sinks):
        graph.connect((monitor, port), sink)
    for report in [pmt.intern("junk"), *stored(debug)]:
        monitor.to_basic_block()._post(pmt.intern("reports"), report)
    graph.start()
    wait_for(lambda: all(len(sink.data()) >= 4 for sink in sinks))
    graph.stop()
    graph.wait()
    assert list(sinks[0].data()[:4]) == [25, 25, 100, 100]
    assert sinks[2].data()[100] == pytest.approx(
        10 * np.log10(oqam.Transmitter().symbol_energy / 2), abs=0.1
    )


def test_the_monitor_prints_with_nothing_connected_after_it(capsys):
    graph, receiver = gr.top_block(), oqam.blocks.Receiver()
    monitor = oqam.blocks.LinkMonitor(oqam.FrameFormat(), interval=0.05)
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), receiver)
    graph.msg_connect(receiver, "reports", monitor, "reports")
    graph.start()
    wait_for(lambda: "0 received, 100.0% lost" in capsys.readouterr().out)
    graph.stop()
    graph.wait()
