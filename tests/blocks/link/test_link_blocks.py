import numpy as np
import pmt
import pytest
from flowgraphs import in_frames, run_to_end, samples_from, source_of, tag, tags_of, wait_for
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


def reports_of(samples):
    graph, receiver, debug = gr.top_block(), oqam.blocks.Receiver(), blocks.message_debug()
    graph.connect(blocks.vector_source_c(samples), receiver)
    graph.msg_connect(receiver, "reports", debug, "store")
    run_to_end(graph)
    return stored(debug)


def monitor_line(reports, capsys):
    monitor = oqam.blocks.LinkMonitor(oqam.FrameFormat())
    for report in reports:
        monitor._take_report(report)
    monitor.stop()
    return capsys.readouterr().out


def test_the_monitor_counts_frames_that_failed(capsys, random):
    bursts = [oqam.Transmitter().modulate(random.bytes(900), number)[0] for number in range(10)]
    for burst in bursts[1:]:
        burst[-9000:-3000] = 0
    line = monitor_line(reports_of(np.concatenate(bursts)), capsys)
    assert "1 received, 90.0% lost, 0 header and 9 CRC failures" in line


def test_the_monitor_tells_senders_apart_and_gives_means(capsys):
    transmitter, samples = oqam.Transmitter(), []
    for number in range(10):
        for first, snr_db in ((0, 15), (500, 25)):
            noise = transmitter.symbol_energy / 10 ** (snr_db / 10)
            burst = np.pad(transmitter.modulate(b"x", first + number)[0], 500)
            samples.append(oqam.EmulatedRadio(noise_variance=noise, seed=number).apply(burst))
    del samples[7]
    line = monitor_line(reports_of(np.concatenate(samples)), capsys)
    assert "19 received, 5.0% lost" in line and "2 senders, losing 0.0% / 10.0%" in line
    assert float(line.split("Es/N0 ")[1].split()[0]) == pytest.approx(19.7, abs=0.7)


def through_the_link(*sources):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    transmitter = oqam.blocks.Transmitter(stream_input=True)
    graph.connect(*sources, transmitter, oqam.blocks.Receiver(stream_output=True), sink)
    run_to_end(graph)
    return sink, transmitter


@pytest.mark.parametrize("size", [1, 1501, 10_000])
def test_the_last_partial_packet_is_sent(size, random):
    content = random.bytes(size)
    tagger = blocks.stream_to_tagged_stream(1, 1, 1500, "packet_len")
    sink, transmitter = through_the_link(blocks.vector_source_b(list(content)), tagger)
    assert bytes(sink.data()) == content and transmitter.dropped == 0


def test_bytes_are_sent_or_counted_whatever_their_tags():
    tags = [tag(0, "packet_len", 10), tag(4, "packet_len", 2), tag(12, "packet_len", 3)]
    sink, transmitter = through_the_link(blocks.vector_source_b(range(15), False, 1, tags))
    assert list(sink.data()) == [0, 1, 2, 3, 4, 5, 12, 13, 14]
    assert tags_of(sink, "packet_len") == [(0, 4), (4, 2), (6, 3)] and transmitter.dropped == 3


@pytest.mark.parametrize("restart", [("lock", "unlock"), ("stop", "wait", "start")])
def test_a_restart_loses_no_packet_in_silence(restart, tmp_path, random):
    packets = [random.bytes(1500) for _ in range(150)]
    (tmp_path / "file").write_bytes(b"".join(packets))
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter = oqam.blocks.Transmitter(stream_input=True)
    valve = Valve(limit=100_000)
    graph.connect(oqam.blocks.FrameSource(tmp_path / "file"), transmitter, valve, sink)
    graph.start()
    wait_for(lambda: len(sink.data()) == valve.limit and transmitter.nitems_written(0) > 150_000)
    for step in restart:
        getattr(graph, step)()
    valve.limit = 10**9
    graph.wait()
    receiver = oqam.Receiver(oqam.FrameFormat())
    heard = receiver.process(np.array(sink.data(), np.complex64)) + receiver.flush()
    assert all(packet.payload == packets[packet.sequence] for packet in heard)
    assert 0 < transmitter.dropped == 150 - len(heard) < 6


class Valve(gr.basic_block):
    """Passes samples up to a limit, as a radio that has stalled."""

    def __init__(self, limit):
        super().__init__("valve", [np.complex64], [np.complex64])
        self.limit, self.passed = limit, 0

    def general_work(self, inputs, outputs):
        count = min(len(inputs[0]), len(outputs[0]), self.limit - self.passed)
        outputs[0][:count] = inputs[0][:count]
        self.passed += count
        self.consume_each(count)
        return count


def test_silence_fills_a_radios_buffer_when_no_packet_waits():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter, burst = (
        oqam.blocks.Transmitter(radio_buffer=50_000),
        oqam.Transmitter().modulate(b"a")[0],
    )
    graph.connect(transmitter, sink)
    graph.start()
    post(transmitter, b"a")
    wait_for(lambda: len(sink.data()) >= 50_000)
    graph.stop()
    graph.wait()
    np.testing.assert_allclose(sink.data(), np.pad(burst, (0, 50_000 - len(burst))), atol=1e-6)
    assert tags_of(sink, "packet_len") == [(0, len(burst)), (len(burst), 50_000 - len(burst))]


def radio_time(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


def test_with_a_clock_every_burst_has_a_time_and_none_is_stale():
    graph, sink, transmitter = gr.top_block(), blocks.vector_sink_c(), oqam.blocks.Transmitter()
    transmitter.set_clock(lambda: 50.0, 1e6, lead=100)
    asked = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), radio_time(900, 0.25))
    for metadata in (pmt.PMT_NIL, pmt.PMT_NIL, asked, pmt.PMT_NIL):
        post(transmitter, b"a", metadata)
    graph.connect(transmitter, sink)
    graph.start()
    wait_for(lambda: len(tags_of(sink, "tx_eob")) == 4)
    graph.stop()
    graph.wait()
    times, duration = [sum(value) for _, value in tags_of(sink, "tx_time")], len(sink.data()) / 4e6
    assert 150 <= times[0] < 151
    assert times[1:] == pytest.approx([times[0] + duration, 900.25, 900.25 + duration], abs=1e-9)


@pytest.mark.parametrize("has_rate_tag", [True, False])
def test_each_packet_has_its_time_of_arrival_across_an_overflow(has_rate_tag):
    burst, rate, epoch = oqam.Transmitter().modulate(b"when")[0], 2e6, 1_800_000_000
    starts = [3000, 30_000, 60_000]
    air = np.zeros(70_000, np.complex64)
    for start in starts:
        air[start : start + len(burst)] = burst
    # The second overflow takes the first, faint samples of the last burst with it.
    kept = [(0, 20_000), (27_000, 50_000), (60_020, 70_000)]
    tags, offset = [tag(0, "rx_rate", rate)] if has_rate_tag else [], 0
    for first, end in kept:
        stamp = radio_time(epoch, 0.99 + first / rate)
        tags.append(gr.python_to_tag((offset, pmt.intern("rx_time"), stamp, pmt.PMT_F)))
        offset += end - first
    source = blocks.vector_source_c(np.concatenate([air[a:b] for a, b in kept]), False, 1, tags)
    graph, debug = gr.top_block(), blocks.message_debug()
    receiver = oqam.blocks.Receiver(sample_rate=None if has_rate_tag else rate)
    graph.connect(source, receiver)
    graph.msg_connect(receiver, "pdus", debug, "store")
    run_to_end(graph)
    times = [pmt.to_python(pmt.car(each))["rx_time"] for each in stored(debug)]
    samples = [(seconds - epoch + fraction - 0.99) * rate for seconds, fraction in times]
    assert samples == pytest.approx(starts, abs=1.01)
    assert all(0 <= fraction < 1 for _, fraction in times)


@pytest.mark.parametrize("version", [1, 2])
def test_each_pdu_can_choose_its_coding(version):
    graph, debug = gr.top_block(), blocks.message_debug()
    transmitter = oqam.blocks.Transmitter(frame_version=version, sender=version - 1)
    receiver = oqam.blocks.Receiver()
    graph.connect(transmitter, receiver)
    graph.msg_connect(receiver, "pdus", debug, "store")
    graph.start()
    for asked in ({"modulation": "8psk"}, {"modulation": "64-QAM", "code_rate": "2/3"}, {"x": 1}):
        post(transmitter, b"hello", pmt.to_pmt(asked))
    wait_for(lambda: debug.num_messages() + transmitter.dropped == 3)
    graph.stop(), graph.wait()
    heard = [pmt.to_python(pmt.car(each)) for each in stored(debug)]
    codings = [(each["modulation"], each["code_rate"], each.get("sender")) for each in heard]
    expected = {
        1: [("64qam", "2/3", None), ("qpsk", "1/2", None)],
        2: [("64qam", "2/3", 1), ("qpsk", "1/2", 1)],
    }
    assert codings == expected[version] and heard[0]["frame_version"] == version


def test_the_block_lowers_peaks_as_the_library_does(random):
    payload = random.bytes(500)
    block = oqam.blocks.Transmitter(None, "16qam", stream_input=True, crest_db=6)
    samples, _ = samples_from(block, in_frames(payload, 500))
    assert np.array_equal(samples, oqam.Transmitter(None, "16qam", crest_db=6).modulate(payload))
    assert np.abs(samples).max() ** 2 < 10**0.7 * np.mean(np.abs(samples) ** 2)
    with pytest.raises(ValueError, match="needs a crest_db"):
        block.set_coding("256qam", "1")
