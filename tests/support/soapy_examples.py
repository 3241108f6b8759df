"""Runs the compiled Soapy examples in the working folder, through GNU Radio's real blocks.

All cases share one process, as GNU Radio is slow to import. It needs the virtual radio.
"""

import os
from pathlib import Path

import numpy as np
import pmt
import pytest
from flowgraphs import compiled_flowgraph, exit_status, wait_for
from gnuradio import blocks

# The file has 10 pieces, and the example adds 15% of repair.
PACKETS = 12


def send_file(sender, receiver, rate=1e6, device="", **listening):
    """Returns the packets' fields, and the sender's log."""
    name = f"{sender}-{receiver}"
    saved, air = Path(f"{name}.bin"), f"air={name}.air"
    sending = {"device": f"{air},log={name}.log,{device}", "send": "file", "frequency": 433.92e6}
    tx = compiled_flowgraph("soapy_tx.py", driver=sender, rate=rate, **sending)
    listening |= {"device": f"{air},cfo=9e3", "save": str(saved)}
    rx = compiled_flowgraph("soapy_rx.py", driver=receiver, rate=rate, **listening)
    packets = blocks.message_debug()
    rx.msg_connect(rx.receiver, "pdus", packets, "store")
    rx.start(), tx.run()
    try:
        wait_for(lambda: saved.exists() and packets.num_messages() == PACKETS)
    finally:
        rx.stop(), rx.wait()
    assert saved.read_bytes() == Path("file").read_bytes()
    assert exit_status(tx) == exit_status(rx) == 0
    log = Path(f"{name}.log").read_text()
    assert "dropped" not in log and "overdriven" not in log
    return [pmt.to_python(pmt.car(packets.get_message(index))) for index in range(PACKETS)], log


def each_driver_sends_and_receives():
    # At this rate, a HackRF's own choice of filter would cut the band.
    packets, _ = send_file("hackrf", "hackrf", 4e6, frequency=433.92e6, rx_gain=58)
    assert not any("rx_time" in fields for fields in packets)
    send_file("uhd", "plutosdr", frequency=433.92e6)
    # An RTL-SDR has a default frequency of its own, and a clock.
    packets, _ = send_file("plutosdr", "rtlsdr")
    assert np.ptp([sum(each["rx_time"]) - each["position"] / 1e6 for each in packets]) < 1e-9
    _, log = send_file("virtual", "uhd", device="lowest_gain=-12", frequency=433.92e6, rx_gain=40)
    assert log.split("tx activateStream")[0].split("tx setGain")[-1].split()[0] == "-12"


def what_a_radio_lacks_is_refused():
    has_tun = os.access("/dev/net/tun", os.W_OK)
    for example in ["soapy_tx.py"] + ["soapy_tunnel.py"] * has_tun:
        with pytest.raises(SystemExit, match="gain must be from 0 to 89, not -10"):
            compiled_flowgraph(example, driver="plutosdr", tx_gain=-10)
    with pytest.raises(SystemExit, match=r"frequency must be from 7e\+07 to 6e\+09"):
        compiled_flowgraph("soapy_tx.py", driver="plutosdr", frequency=50e6)


each_driver_sends_and_receives()
what_a_radio_lacks_is_refused()
