"""gr_oqam tunnel. What makes an interface does so in a network namespace of its own."""

import os
import re
import signal
import subprocess
import sys
from itertools import islice

import pytest
from flowgraphs import wait_for
from gnuradio.oqam._tunnel.simulated.band import SharedBand
from gnuradio.oqam._tunnel.simulated.network import open_network
from tunnel_rig import namespace, rig_on, running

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
        ("--frequency 4e8", "for a radio"),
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
        if ending == signal.SIGTERM:
            said = "no answer from station 2, subcarriers -104..-1,1..104, no samples on --air-in"
            assert said in process.stderr.readline()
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


def test_a_network_refuses_a_second_and_leaves_nothing_when_it_is_killed(namespaces):
    name = f"oqam-{os.getpid()}-killed"
    program = (
        "import sys; from gnuradio.oqam._tunnel.simulated.network import *\n"
        f"with open_network(SharedBand(30, 0, True), '{name}') as network:\n"
        "    network.start(1, '--ip 10.77.0.1/24 --station 1'.split())\n"
        "    print(network.folder, flush=True), sys.stdin.read()"
    )
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with running([sys.executable, "-c", program], **pipes) as process:
        folder = process.stdout.readline().strip()
        assert "oqam0 is" in process.stderr.readline()
        with (
            open_network(SharedBand(30, 0, True), name) as second,
            pytest.raises(ValueError, match="is another network running"),
        ):
            second.start(1, [])
        assert os.path.exists(f"/run/netns/{name}1")
        process.kill()
        process.communicate(timeout=30)  # The station holds its pipes too.
    assert not os.path.exists(f"/run/netns/{name}1") and not os.path.exists(folder)


def test_ping_and_tcp_cross_wiped_frames_a_relay_and_a_restart(namespaces):
    """The one run in real time."""
    band = SharedBand(25, 500, is_half_duplex=True)
    band.hears = lambda listener, sender: abs(listener - sender) == 1
    with rig_on(band, "--sample-rate", "250e3") as rig:
        for number in 1, 2, 3:
            rig.start(number, "--ip", f"fd77::{number}/64")
        assert rig.wait_for_traffic() and rig.wait_for_traffic(source=3)
        assert rig.ping(2, 0.02, "fd77::2").lost == 0
        rig.run(
            2,
            "sh",
            "-c",
            "cd /proc/sys/net/ipv4; echo 1 >ip_forward; echo 0 | tee conf/*/send_redirects",
        )
        for number in 1, 3:
            rig.run(number, *f"ip route add 10.77.0.{4 - number} via 10.77.0.2".split())
        assert rig.wait_for_traffic(to="10.77.0.3")
        rig.wiped_share = 0.1
        pings = rig.ping(40, 0.02)
        assert (pings.lost, pings.repeated) == (0, 0)
        with rig.tcp() as transfer:
            wait_for(lambda: transfer.arrivals()[:, 1].sum() > 20_000 and rig.wiped)
        wait_for(lambda: "peers 1 at 25 dB and 3 at 25 dB" in rig.log(2))
        rig.wiped_share = 0
        rig.network.kill(2)
        rig.start(2)
        assert rig.wait_for_traffic()
