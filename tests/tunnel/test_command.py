"""gr_oqam tunnel. What makes an interface does so in a network namespace of its own."""

import os
import re
import signal
import statistics
import subprocess
import sys
import time
from itertools import islice

import numpy as np
import pytest
from flowgraphs import wait_for
from gnuradio import oqam
from gnuradio.oqam._samples.sample_pipes import SampleInput, SampleOutput
from gnuradio.oqam._tunnel.console import print_unless_blocked
from gnuradio.oqam._tunnel.protocol import wire
from tunnel_rig import namespace, running, two_stations

COMMAND = "tunnel --ip 10.77.0.1/24 --station 1 --peer 2 --air-in in --air-out out"


@pytest.fixture
def inside(namespaces, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkfifo("in"), os.mkfifo("out")
    with namespace("alone") as words:
        yield words


def interfaces(inside):
    return subprocess.check_output([*inside, "ip", "-brief", "address"], text=True)


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--ip 10.77.0.9", "address and prefix"),
        ("--ip 10.78.0.1/24", "one IPv4 address"),
        ("--ip 10.77.0.255/24", "a host's address"),
        ("--air-out in", "its own FIFO"),
        ("--peer-active foo", "--peer-active"),
        ("--peer 1", "its own number"),
        ("--station 256", "0 to 255"),
        ("--sample-rate 0", "sample"),
        ("--modulation 8psk", "qpsk"),
        ("--mtu 20", "--mtu"),
        ("--interface a/b", "--interface"),
    ],
)
def test_mistakes_are_refused_before_an_interface_is_made(flags, cause, run_here, monkeypatch):
    monkeypatch.setattr("fcntl.ioctl", lambda *_: pytest.fail("it made an interface"))
    os.mkfifo("in"), os.mkfifo("out")
    status, said = run_here(f"{COMMAND} {flags}")
    assert status == 2 and cause in said


def test_without_the_right_it_says_so_in_one_line(inside):
    command = [*inside, "setpriv", "--bounding-set=-net_admin", "gr_oqam", *COMMAND.split()]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    (line,) = result.stderr.splitlines()
    assert result.returncode and "needs root, or the capability CAP_NET_ADMIN" in line


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_it_waits_for_neither_fifo_and_leaves_no_interface(ending, inside):
    command = [*inside, "gr_oqam", *COMMAND.split()]
    with running(command, stderr=subprocess.PIPE) as process:
        assert "oqam0 is 10.77.0.1/24" in process.stderr.readline()
        assert "10.77.0.1/24" in interfaces(inside)
        assert "no answer from station 2, no samples on --air-in" in process.stderr.readline()
        process.send_signal(ending)
        assert "Traceback" not in process.communicate(timeout=30)[1]
    assert "oqam" not in interfaces(inside)


def test_the_interface_keeps_its_flags_and_its_drops_are_counted(inside):
    flood = (
        "import socket; out = socket.socket(type=socket.SOCK_DGRAM)\n"
        "for _ in range(2000): out.sendto(b'x', ('10.77.0.2', 9))"
    )
    with running([*inside, "gr_oqam", *COMMAND.split()], stderr=subprocess.PIPE) as process:
        process.stderr.readline()
        assert "MULTICAST" in subprocess.check_output([*inside, "ip", "link"], text=True)
        process.send_signal(signal.SIGSTOP)
        subprocess.run([*inside, sys.executable, "-c", flood], check=True)
        process.send_signal(signal.SIGCONT)
        line = next(line for line in islice(process.stderr, 9) if "by the interface" in line)
    # The interface holds 500 packets, a few of them the kernel's own.
    assert 1500 <= int(re.search(r"(\d+) dropped by the interface", line)[1]) <= 1510


def test_its_output_is_paced_and_holds_frames_of_the_protocol(inside):
    command = [*inside, "gr_oqam", *COMMAND.split(), "--air-out", "-", "--sample-rate", "2e5"]
    start = time.monotonic()
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        samples = np.frombuffer(process.stdout.buffer.read(8 * 300_000), np.complex64)
        assert time.monotonic() - start > 1.5
        process.stdout.close()
        assert process.wait(30) == 1 and "nothing reads the samples" in process.stderr.read()
    frames = [wire.from_bytes(packet.payload) for packet in oqam.Receiver().process(samples)]
    assert {(frame.source, frame.destination) for frame in frames} == {(1, 2)}


def test_ping_and_tcp_cross_wiped_frames_and_a_restart(namespaces):
    with two_stations() as rig:
        assert rig.wait_for_traffic()
        rig.set_channel(20, wiped_share=0.1)
        pings = rig.ping(100, 0.02)
        assert (pings.lost, pings.repeated) == (0, 0) and sum(air.wiped for air in rig.airs) > 5
        assert statistics.mean(rig.iperf(2)) > 0
        wait_for(lambda: "Mbit/s (256qam 2/3)" in rig.log(1) or "(64qam 5/6)" in rig.log(1))
        rig.kill(2)
        rig.start(2)
        assert rig.wait_for_traffic()


def test_two_allocations_share_one_band_with_each_stations_own_echo(namespaces):
    lower, upper = "-104..-2", "2..104"
    flags = [
        ["--active", lower, "--peer-active", upper, "--ip", "fd77::1/64"],
        ["--active", upper, "--peer-active", lower, "--ip", "fd77::2/64"],
    ]
    with two_stations(own_flags=flags) as rig:
        rig.set_echo(20)
        assert rig.wait_for_traffic()
        assert rig.ping(20, 0.02, "fd77::2").lost == 0


def test_a_fifos_other_end_may_come_late_and_leave_in_mid_sample(tmp_path):
    os.mkfifo(path := str(tmp_path / "air"))
    samples = np.arange(1, 5).astype(np.complex64)
    output = SampleOutput(path, 0)
    assert output.write(samples) == 4
    source = SampleInput(path, 0)
    assert len(source.read(9)) == 0
    with open(path, "wb") as writer:
        writer.write(samples.tobytes()[:19])
    assert list(source.read(9)) == [1, 2] and len(source.read(9)) == 0
    assert output.write(samples) == 4 and list(source.read(9)) == [1, 2, 3, 4]
    source.close()
    assert output.write(samples) == 4
    output.close()


@pytest.mark.parametrize("name, cause", [("missing", "mkfifo"), ("file", "no pipe or FIFO")])
def test_a_path_that_is_no_pipe_is_refused_and_left_alone(name, cause, tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(ValueError, match=cause):
        SampleOutput(str(tmp_path / name), 0)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_status_line_that_nobody_reads_holds_nothing_up():
    reading, writing = os.pipe()
    with open(reading) as reader, open(writing, "w") as writer:
        for _ in range(5000):
            print_unless_blocked(100 * "x", writer)
        assert reader.readline() == 100 * "x" + "\n"
