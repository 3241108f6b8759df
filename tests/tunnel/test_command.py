"""gr_oqam tunnel. What makes an interface does so in a network namespace of its own."""

import os
import re
import signal
import statistics
import subprocess
import sys
from itertools import islice

import pytest
from flowgraphs import wait_for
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


def test_it_ends_when_nothing_reads_its_output(inside):
    command = [*inside, "gr_oqam", *COMMAND.split(), "--air-out", "-"]
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert len(process.stdout.buffer.read(8)) == 8
        process.stdout.close()
        assert process.wait(30) == 1 and "nothing reads the samples" in process.stderr.read()


def test_ping_and_tcp_cross_wiped_frames_and_a_restart(namespaces):
    """The one run in real time."""
    with two_stations(own_flags=[["--ip", "fd77::1/64"], ["--ip", "fd77::2/64"]]) as rig:
        assert rig.wait_for_traffic()
        assert rig.ping(3, 0.02, "fd77::2").lost == 0
        rig.set_channel(20, wiped_share=0.1)
        pings = rig.ping(100, 0.02)
        assert (pings.lost, pings.repeated) == (0, 0) and sum(air.wiped for air in rig.airs) > 5
        assert statistics.mean(rig.iperf(1)) > 0
        wait_for(lambda: "Mbit/s (256qam 2/3)" in rig.log(1) or "(64qam 5/6)" in rig.log(1))
        rig.kill(2)
        rig.start(2)
        assert rig.wait_for_traffic()
