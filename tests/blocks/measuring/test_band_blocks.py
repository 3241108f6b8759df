import numpy as np
import pmt
import pytest
from flowgraphs import wait_for
from gnuradio import blocks, gr, oqam

FORMATS = [
    oqam.FrameFormat(oqam.Waveform(256, 4, active=each), "low-papr")
    for each in ("-60..-10", "5..90")
]


def two_users():
    """User 0 sends 6 packets at 20 dB. User 1 sends every second of 11, at 35 dB."""
    streams = []
    for frame_format, snr_db, step in zip(FORMATS, (20, 35), (1, 2), strict=True):
        transmitter = oqam.Transmitter(frame_format)
        bursts = [transmitter.modulate(b"hello", step * index)[0] for index in range(6)]
        gain = np.sqrt(10 ** (snr_db / 10) / transmitter.symbol_energy)
        streams.append(gain * np.concatenate([np.pad(burst, (0, 9000))[:9000] for burst in bursts]))
    return oqam.EmulatedRadio(noise_variance=1).apply(np.pad(sum(streams), 3000))


def test_each_user_gets_its_own_metadata_and_line(capsys):
    graph, debug = gr.top_block(), blocks.message_debug()
    receiver = oqam.blocks.Receiver(FORMATS)
    monitor = oqam.blocks.LinkMonitor(FORMATS, interval=100)
    graph.connect(blocks.vector_source_c(two_users()), receiver)
    graph.msg_connect(receiver, "reports", monitor, "reports")
    graph.msg_connect(receiver, "pdus", debug, "store")
    graph.start()
    wait_for(lambda: debug.num_messages() == 12 and not monitor.nmsgs(pmt.intern("reports")))
    graph.stop(), graph.wait()
    for index in range(12):
        metadata = pmt.to_python(pmt.car(debug.get_message(index)))
        assert metadata["snr_db"] == pytest.approx((20, 35)[metadata["user"]], abs=1.5)
        assert np.median(metadata["noise"]) == pytest.approx(1, rel=0.4)
    first, second = capsys.readouterr().out.splitlines()
    assert first.startswith("user 0: 6 received, 0.0% lost")
    assert second.startswith("user 1: 6 received, 45.5% lost")


def test_the_sensor_follows_an_interferer_that_is_switched_on(capsys):
    graph, debug, powers = gr.top_block(), blocks.message_debug(), blocks.vector_sink_f(256)
    radio = oqam.blocks.EmulatedRadio(noise_variance=0.01)
    sensor = oqam.blocks.SpectrumSensor(symbols=256, log=True, plot_ports=True)
    graph.connect(blocks.null_source(8), blocks.throttle(8, 1e6), radio, sensor, powers)
    graph.connect((sensor, 1), blocks.null_sink(4 * 256))
    graph.msg_connect(sensor, "free", debug, "store")
    graph.start()
    wait_for(debug.num_messages)
    radio.set_interferers([oqam.Interferer("tone", 1 / 256, frequency=40 / 256)])
    wait_for(lambda: np.max(powers.data()[-256:], initial=-99) > -0.5)
    graph.stop(), graph.wait()
    assert len(pmt.s32vector_elements(pmt.cdr(debug.get_message(0)))) == 208
    last = np.array(powers.data()[-256:])
    assert last[128 + 40] == pytest.approx(0, abs=0.5)
    assert np.median(last) == pytest.approx(-20, abs=0.5)
    assert capsys.readouterr().out.splitlines()[-1] == "free subcarriers: -104..-1,1..38,42..104"
