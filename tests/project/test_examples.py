"""Compiles every example with an empty HOME, and runs it. No radio is ever constructed."""

import importlib.util
import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
HEADLESS = ["stages_headless", "file_link_headless"]
RADIOS = [["usrp_tx", "usrp_rx"], ["usrp_loopback"], ["usrp_mimo"], ["soapy_tx", "soapy_rx"]]
# What each window must come to show, with a change made while it runs.
WINDOWS = {
    "stages": (
        "graph.set_snr(40), graph.set_modulation('64qam'), graph.set_method('exact')",
        "graph.nmse",
    ),
    "estimator_lab": ("graph.set_snr(10)", "graph.means"),
    "mimo": ("graph.set_snr(30)", "graph.link_3"),
    "packet_link": (
        "graph.set_doppler(50), graph.set_modulation('qpsk'), graph.set_method('iam')",
        "graph.constellation",
    ),
}
DRIVER = """
from PyQt5 import Qt
from flowgraphs import wait_for
import {name}
application = Qt.QApplication([])
graph = {name}.{name}({arguments})
graph.start(), graph.show()
def until(condition):
    wait_for(lambda: application.processEvents() or condition())
{script}
graph.stop(), graph.wait()
"""


@pytest.fixture
def run(tmp_path):
    paths = [str(ROOT / "tests"), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {**os.environ, "HOME": str(tmp_path), "PYTHONPATH": os.pathsep.join(paths)}

    def in_empty_home(*command):
        result = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=150
        )
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout + result.stderr

    return in_empty_home


def compile_examples(run, *names):
    run(shutil.which("grcc"), "-o", ".", *(ROOT / f"examples/{name}.grc" for name in names))


def run_window(run, name, script, arguments=""):
    compile_examples(run, name)
    said = run(
        "xvfb-run",
        "-a",
        sys.executable,
        "-c",
        DRIVER.format(name=name, script=script, arguments=arguments),
    )
    assert "dropped" not in said and "Traceback" not in said


def test_no_example_is_left_out():
    assert {path.stem for path in ROOT.glob("examples/*.grc")} == {
        *HEADLESS,
        *sum(RADIOS, []),
        *WINDOWS,
        "udp_link",
    }


@pytest.mark.parametrize("name", HEADLESS)
def test_headless_examples_end_by_themselves(name, run, tmp_path):
    compile_examples(run, name)
    run(sys.executable, f"{name}.py")
    sent, received = (
        np.fromfile(tmp_path / each, np.uint8) for each in (f"{name}.py", "oqam-received.bin")
    )
    assert np.unpackbits(sent ^ received).mean() <= (0.01 if name == "stages_headless" else 0)


@pytest.mark.parametrize("name", WINDOWS)
def test_windows_run_and_take_changes(name, run):
    change, sink = WINDOWS[name]
    progress = (
        "graph.receiver.counters.packets" if name == "packet_link" else f"{sink}.nitems_read(0)"
    )
    script = (
        f"until(lambda: {progress} > 5)\n{change}\nseen = {progress}\nuntil(lambda: {progress} > "
        "seen + 50)"
    )
    run_window(run, name, script)


def test_udp_datagrams_cross_the_link(run):
    with socket.socket(type=socket.SOCK_DGRAM) as spare:
        spare.bind(("127.0.0.1", 0))
        port = spare.getsockname()[1]
    with socket.socket(type=socket.SOCK_DGRAM) as far_end:
        far_end.bind(("127.0.0.1", 0))
        far_end.settimeout(10)
        script = f"""
import socket, time
for count, size in enumerate([1, 1400, 9000], 1):
    socket.socket(type=socket.SOCK_DGRAM).sendto(b"x" * size, ("127.0.0.1", {port}))
    until(lambda: graph.receiver.counters.packets == count)
time.sleep(0.5)
"""
        run_window(
            run, "udp_link", script, f"listen_port={port}, deliver_port={far_end.getsockname()[1]}"
        )
        assert [far_end.recv(65_535) for _ in range(3)] == [b"x" * size for size in (1, 1400, 9000)]


def send_by_radio(run, folder, names, packets, **arguments):
    """Returns the file that arrives. `arguments` are each flowgraph's, by its name."""
    if not importlib.util.find_spec("gnuradio.soapy" if "soapy" in names[0] else "gnuradio.uhd"):
        pytest.skip("this GNU Radio lacks the radio's blocks")
    compile_examples(run, *names)
    (folder / "file").write_bytes(b"".join(packets))
    arguments[names[0]] = {"send": "file", **arguments.get(names[0], {})}
    scripts = [f"./{name}.py" for name in names]
    run(sys.executable, ROOT / "tests/emulated_devices.py", json.dumps(arguments), *scripts)
    return (folder / "oqam-received.bin").read_bytes()


@pytest.mark.parametrize("names", RADIOS[:3], ids=lambda names: names[0])
def test_radio_examples_against_an_emulated_radio(names, run, tmp_path, random):
    packets = [random.bytes(1500) for _ in range(15)]
    received = send_by_radio(run, tmp_path, names, packets)
    if names != ["usrp_mimo"]:  # whose bursts are half as long, and end before the overrun
        del packets[200_000 // (18_432 + 100)]
    assert received == b"".join(packets)


@pytest.mark.parametrize(
    "sender, receiver",
    [({}, {}), ({"driver": "plutosdr"},) * 2, ({"frequency": 433.92e6}, {"driver": "rtlsdr"})],
    ids=["hackrf", "pluto", "rtlsdr"],
)
def test_a_whole_file_leaves_a_soapy_radio(sender, receiver, run, tmp_path, random):
    packets = [random.bytes(1500) for _ in range(9)] + [b"the end"]
    received = send_by_radio(run, tmp_path, RADIOS[3], packets, soapy_tx=sender, soapy_rx=receiver)
    assert received == b"".join(packets)
