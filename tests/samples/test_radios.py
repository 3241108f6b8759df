"""The commands on the virtual radio, through the real SoapySDR library."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import wait_for
from gnuradio import oqam
from tunnel_rig import running
from virtual_radio import on_virtual_radio

# Starting Python would cost more than most of the commands.
RUNNER = """
import contextlib, io, json, sys
from gnuradio.oqam._cli import main
from gnuradio.oqam._samples.radios import device
device._PATIENCE_SECONDS = float(sys.argv[1])
results = []
for command in sys.argv[2:]:
    with contextlib.redirect_stderr(said := io.StringIO()), contextlib.redirect_stdout(said):
        results.append((main(command.split()), said.getvalue()))
print(json.dumps(results))
"""
TUNED = "--frequency 433.9e6"


@pytest.fixture
def content(tmp_path, monkeypatch, random):
    monkeypatch.chdir(tmp_path)
    Path("file").write_bytes(content := random.bytes(30_000))
    return content


def run(*commands, patience=10):
    words = [*on_virtual_radio(Path.cwd()), sys.executable, "-c", RUNNER, str(patience), *commands]
    return json.loads(subprocess.check_output(words, timeout=200))


def started(command, **pipes):
    words = [*on_virtual_radio(Path.cwd()), "gr_oqam", *command.split()]
    return running(words, stderr=subprocess.PIPE, **pipes)


def logged(name="log"):
    return Path(name).read_text() if Path(name).exists() else ""


def test_what_a_device_lacks_is_refused_before_anything_is_sent(content):
    causes = {
        "tx file soapy:driver=hackrf,log=log": "needs --frequency",
        "tx file soapy:driver=plutosdr,log=log --frequency 7e6": "70e6 to 6000e6",
        f"tx file soapy:driver=hackrf,log=log {TUNED} --sample-rate 5.6e6": "6e6 is nearest",
        f"tx file soapy:driver=plutosdr,log=log {TUNED} --tx-gain 90": "0 to 89",
        f"tx file soapy:driver=uhd,log=log {TUNED} --tx-gain nan": "--tx-gain",
        f"tx file soapy:driver=uhd,log=log {TUNED} --tx-port J1": "TX/RX",
        f"tx file soapy:driver=uhd,log=log {TUNED} --repair -1": "repair",
        f"tx file soapy:driver=uhd,log=log {TUNED} --repeat -1": "--repeat",
        f"tx file soapy:driver=rtlsdr {TUNED}": "cannot send",
        f"rx soapy:driver=rtlsdr out {TUNED} --sample-rate 5e5": "0.225001e6 to 0.3e6",
        f"rx soapy:driver=lime out {TUNED}": "soapysdr-module-lms7",
        f"loopback soapy:driver=hackrf,log=log {TUNED}": "half duplex",
        f"tx file out {TUNED}": "is for a radio",
        "tx file out --repeat": "fill the disk",
    }
    for (status, said), cause in zip(run(*causes), causes.values(), strict=True):
        assert status == 2 and cause in said
    assert "writeStream" not in logged() and not Path("out").exists()


def test_without_the_binding_it_names_the_package(run_here, monkeypatch):
    monkeypatch.setitem(sys.modules, "SoapySDR", None)
    assert "python3-soapysdr" in run_here(f"sense soapy:driver=hackrf {TUNED}")[1]


def test_every_packet_leaves_each_kind_of_radio_at_its_lowest_gain(content):
    drivers = ["hackrf", "plutosdr", "uhd,short_calls=1", "virtual,timeout_at=9000"]
    names = [f"soapy:driver={each},log=log{n},record=sent{n}" for n, each in enumerate(drivers)]
    results = run(*(f"tx file {name} {TUNED} --sample-rate 4e6" for name in names))
    for number, (status, said) in enumerate(results):
        packets = oqam.Receiver().process(np.fromfile(f"sent{number}", np.complex64))
        # 20 pieces, and 15% more.
        assert status == 0 and len(packets) == int(said.split()[0]) >= 23
        log = logged(f"log{number}")
        assert "dropped" not in log and set(re.findall(r"tx setGain (\S+)", log)) == {"0"}
        assert float(re.findall(r"setBandwidth (\S+)", log)[-1]) >= 4e6


def test_a_file_crosses_an_overflow_and_ctrl_c_stops_the_sender(content):
    faults = "overflow_at=90000,short_calls=1"
    with started(f"tx file soapy:driver=hackrf,log=log {TUNED} --repeat") as sender:
        wait_for(lambda: "writeStream" in logged())
        [(status, _)] = run(f"rx soapy:driver=rtlsdr,{faults},log=heard out {TUNED}")
        sender.send_signal(signal.SIGINT)
        assert sender.wait(30) == 130
    assert status == 0 and Path("out").read_bytes() == content and "overflow" in logged("heard")
    assert "writeStream" not in logged().rpartition("deactivateStream")[2]


@pytest.mark.parametrize("ending, status", [("", 130), (",unplug_at=1500000", 1)])
def test_what_has_arrived_is_kept(content, random, ending, status):
    Path("file").write_bytes(random.bytes(2_000_000))
    with started(f"tx file soapy:driver=uhd,log=log {TUNED}"):
        wait_for(lambda: "writeStream" in logged())
        with started(f"rx soapy:driver=uhd{ending} out {TUNED}") as listener:
            line = listener.stderr.readline()
            if not ending:
                listener.send_signal(signal.SIGINT)
            assert listener.wait(30) == status
    assert re.match(r"level -\d+ dBFS, SNR \d+\.\d dB, \d+ packets, \d lost, \d% of the file", line)
    assert Path("out.partial").stat().st_size > 30_000 and not Path("out").exists()


def test_no_driver_hides_that_it_was_unplugged(content):
    drivers = "hackrf", "plutosdr", "uhd", "virtual"
    commands = [f"tx file soapy:driver={each},unplug_at=9000 {TUNED}" for each in drivers]
    commands += [f"rx soapy:driver={each},unplug_at=9000 out {TUNED}" for each in drivers[:2]]
    for status, said in run(*commands, patience=0.1):
        assert status == 1 and "soapy:driver" in said


def test_loopback_reports_what_the_air_was_set_to(content):
    air = "loss=30,noise=-36,cfo=-2500,latency=0.02,log=log"
    (status, said), (failed, heard) = run(
        f"loopback soapy:driver=virtual,{air} {TUNED} --sample-rate 2e6",
        f"loopback soapy:driver=uhd,loss=inf,interferer=1e5 {TUNED} --rx-gain 30",
    )
    found = dict(re.findall(r"(.*): +([-+.\d]+)", said))
    # The signal comes back 6 dB lower.
    snr_db = 10 * np.log10(oqam.Transmitter().symbol_energy) - 6 + 36
    assert status == 0 and float(found["SNR"]) == pytest.approx(snr_db, abs=1.5)
    assert float(found["Carrier offset"]) == pytest.approx(-2500, abs=30)
    assert float(found["Latency"]) >= 19 and float(found["Clipping"]) == 0
    # At 18.9 dB, that is 64qam 5/6 or the next mode.
    assert re.search("64qam --code-rate 5/6|256qam --code-rate 2/3", said) and "attenuator" in said
    assert set(re.findall(r"tx setGain (\S+)", logged())) == {"0"}
    assert failed == 1 and "another signal" in heard and Path("loopback.png").exists()


def test_sense_leaves_out_what_a_radio_hears(content):
    [(status, said)] = run(f"sense soapy:driver=uhd,interferer=-125e3 {TUNED} --seconds 0.1")
    free = oqam.Waveform(256, 4, active=said.splitlines()[-1]).active
    assert status == 0 and 256 - 32 not in free and 198 < len(free) < 206


def test_no_burst_is_held_back_while_a_pipe_is_awaited(content):
    command = f"tx - soapy:driver=plutosdr,log=log {TUNED} --repair 0"
    with started(command, stdin=subprocess.PIPE) as sender:
        os.write(sender.stdin.fileno(), content[:4000])
        wait_for(lambda: "end ->" in logged())
        sender.stdin.close()
        assert sender.wait(30) == 0


@pytest.mark.parametrize("driver", ["plutosdr", "uhd"])
def test_a_sender_that_was_held_up_counts_an_underflow(content, driver):
    with started(f"tx file soapy:driver={driver},log=log,patience=0 {TUNED} --repair 0") as sender:
        wait_for(lambda: logged().count("writeStream") > 4)
        sender.send_signal(signal.SIGSTOP)
        was_sending = "end ->" not in logged()
        time.sleep(0.2)
        sender.send_signal(signal.SIGCONT)
        assert "underflow" in sender.stderr.read() or not was_sending


def test_loopback_waits_for_a_radio_with_a_long_latency(content):
    [(status, said)] = run(f"loopback soapy:driver=uhd,latency=0.4 {TUNED} --rx-gain 30")
    assert status == 0 and float(re.findall(r"Latency: +(\S+)", said)[0]) >= 399
