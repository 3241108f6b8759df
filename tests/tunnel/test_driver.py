"""The driver and its modem, on simulated time."""

import numpy as np
import pytest
from gnuradio import oqam
from gnuradio.oqam._tunnel.bins import Bins
from gnuradio.oqam._tunnel.driver import Driver
from gnuradio.oqam._tunnel.protocol.link import Reception


@pytest.mark.parametrize("rate", [1e6, 5e5])
def test_with_no_sink_to_ask_it_sends_just_slower_than_the_air_takes(rate):
    drivers = [Driver(None, 1, 2, 1e6, can_move=False), Driver(None, 2, 1, 1e6, can_move=False)]
    for driver in drivers:
        driver.set_sample_rate(rate)
    transmitter, samples = oqam.Transmitter(), 0
    # Between the first greetings and the first pause
    for now in np.arange(0, 1.85, 0.001):
        for sender, peer in drivers, drivers[::-1]:
            if sender.is_free(now) and (sent := sender.transmit(now)):
                peer.hear(sent.payload, Reception(sent.mode, 2.0, sender.number), now)
                if sender is drivers[0]:
                    sender.offer(bytes(3000), now)
                    burst = transmitter.modulate(sent.payload, **vars(sent.mode))
                    samples += burst.shape[1] * (now > 0.5)
    # Half a symbol of silence follows each burst, and the last may have only just started.
    assert 0.96 < samples / rate / 1.35 < 1.01


@pytest.mark.parametrize(
    "size, active", [(256, 208), (256, "-60..-20,3..90"), (64, 50), (2048, 1664), (256, 14)]
)
def test_the_channels_share_out_the_active_subcarriers(size, active):
    frame_format = oqam.FrameFormat(oqam.Waveform(size, 4, active=active), "low-papr")
    own = Bins(frame_format, frame_format, can_move=True).own
    parts = [own.format_on(each).waveform.active for each in own.band.channels]
    assert sorted(np.concatenate(parts)) == sorted(frame_format.waveform.active)
    assert len(parts) <= 13 and min(map(len, parts)) >= min(16, len(frame_format.waveform.active))
