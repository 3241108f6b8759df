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
WINDOWS = ["stages", "estimator_lab", "mimo", "packet_link", "crowded_band"]
DRIVER = """
from PyQt5 import Qt
from flowgraphs import wait_for
import window_checks
import {name}
application = Qt.QApplication([])
graph = {name}.{name}({arguments})
def until(condition):
    wait_for(lambda: application.processEvents() or condition())
{script}
graph.stop(), graph.wait()
"""
# Runs GRC itself, and asks it what it has opened.
COMPANION = """
import runpy, shutil, sys
from gi.repository import Gio, GLib
def report():
    window = Gio.Application.get_default().main_window
    graph = window.current_flow_graph
    print("opened", graph.get_option("id"), "valid" if graph.is_valid() else "invalid")
    print(*{line.split()[-1] for line in open("/proc/self/maps") if ".typelib" in line}, sep="\\n")
    window.get_application().quit()
GLib.timeout_add(500, report)
sys.argv[0] = shutil.which("gnuradio-companion")
runpy.run_path(sys.argv[0], run_name="__main__")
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
    run_window(run, name, f"window_checks.{name}(graph, until)")


def test_companion_opens_an_example_with_only_the_packages_of_the_scripts(run):
    example = ROOT / "examples/packet_link.grc"
    said = run("xvfb-run", "-a", sys.executable, "-c", COMPANION, example)
    assert "opened packet_link valid" in said
    typelibs = [line for line in said.splitlines() if line.endswith(".typelib")]
    assert any("Gtk-3.0" in path for path in typelibs)
    if not all(path.startswith("/usr/lib") for path in typelibs) or not shutil.which("dpkg"):
        return
    needed = {line.split(":")[0] for line in run("dpkg", "-S", *typelibs).splitlines()}
    listed = run("bash", "-c", f'source "{ROOT}/scripts/setup.sh"; echo "${{run_packages[@]}}"')
    strictly = [
        f"--no-{kind}"
        for kind in ("recommends", "suggests", "enhances", "conflicts", "breaks", "replaces")
    ]
    brought = run("apt-cache", "depends", "--recurse", "--installed", *strictly, *listed.split())
    assert needed <= set(brought.splitlines())


def test_udp_datagrams_cross_the_link(run):
    with socket.socket(type=socket.SOCK_DGRAM) as spare:
        spare.bind(("127.0.0.1", 0))
        port = spare.getsockname()[1]
    with socket.socket(type=socket.SOCK_DGRAM) as far_end:
        far_end.bind(("127.0.0.1", 0))
        far_end.settimeout(10)
        script = f"""
import socket, time
graph.start(), graph.show()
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
