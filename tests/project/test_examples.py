"""Compiles every example with an empty HOME, and runs it. No radio is ever constructed."""

import contextlib
import importlib.util
import json
import os
import shutil
import socket
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import yaml
from flowgraphs import bit_error_rate, wait_for
from gnuradio import oqam
from tunnel_rig import namespace, running

ROOT = Path(__file__).parents[2]
HEADLESS = ["stages_headless", "file_link_headless"]
RECORDING = ["stages_to_file", "stages_from_file"]
RADIOS = [["usrp_tx", "usrp_rx"], ["usrp_loopback"], ["usrp_mimo"], ["soapy_tx", "soapy_rx"]]
TUNNELS = ["usrp_tunnel", "soapy_tunnel"]
WINDOWS = [
    "tutorial",
    "stages",
    "estimator_lab",
    "mimo",
    "packet_link",
    "crowded_band",
    "preamble_lab",
]
DRIVER = """
from PyQt5 import Qt
from flowgraphs import wait_for
import window_checks
import {name}
application = Qt.QApplication([])
graph = {name}.{name}({arguments})
{name}.snippets_main_after_init(graph)
def until(condition):
    wait_for(lambda: application.processEvents() or condition())
{script}
window_checks.fits_on_a_screen(graph)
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


def run_in(folder, *command):
    """With that folder as HOME."""
    paths = [str(ROOT / "tests"), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {**os.environ, "HOME": str(folder), "PYTHONPATH": os.pathsep.join(paths)}
    result = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=150
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def has_blocks_for(name):
    """conda has each radio's blocks in a package of their own."""
    module = {"usrp": "gnuradio.uhd", "soapy": "gnuradio.soapy"}.get(name.split("_")[0])
    return not module or importlib.util.find_spec(module) is not None


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """All at once, because GRC takes seconds to read its blocks."""
    folder = tmp_path_factory.mktemp("compiled")
    examples = [path for path in ROOT.glob("examples/*.grc") if has_blocks_for(path.stem)]
    run_in(folder, shutil.which("grcc"), "-o", ".", *examples)
    return folder


@pytest.fixture
def run(tmp_path, compiled):
    """Runs a command in an empty HOME that holds the compiled examples."""
    for script in compiled.glob("*.py"):
        shutil.copy(script, tmp_path)
    return partial(run_in, tmp_path)


def run_window(run, name, script, arguments=""):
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
        *RECORDING,
        *TUNNELS,
        "udp_link",
        "usrp_stages",
    }


@pytest.mark.parametrize("name", HEADLESS)
def test_headless_examples_end_by_themselves(name, run, tmp_path):
    run(sys.executable, f"{name}.py")
    sent, received = (
        np.fromfile(tmp_path / each, np.uint8) for each in (f"{name}.py", "oqam-received.bin")
    )
    assert np.unpackbits(sent ^ received).mean() <= (0.01 if name == "stages_headless" else 0)


def test_a_file_comes_back_exactly_from_a_spoilt_recording(run, tmp_path, random):
    (tmp_path / "sent").write_bytes(content := random.bytes(30_017))
    for preamble, estimator in ("iam-c", "iam"), ("pop", "pop"):
        flags = ["--preamble", preamble, "--save"]
        run(sys.executable, "stages_to_file.py", "--send", "sent", *flags, "air")
        sent = np.fromfile(tmp_path / "air", np.complex64)
        heard = np.convolve(np.pad(sent, (777, 0)), [1, 0, 0, 0.4j])
        radio = oqam.EmulatedRadio(cfo=0.003, clock_ppm=15, noise_variance=sent.var() / 1000)
        radio.apply(heard, last=True).tofile(tmp_path / "air")
        flags = ["--recording", "air", "--estimator", estimator, *flags, "back"]
        assert run(sys.executable, "stages_from_file.py", *flags) == ""
        assert (tmp_path / "back").read_bytes() == content


def test_the_lab_has_at_most_25_blocks():
    flowgraph = yaml.safe_load((ROOT / "examples/preamble_lab.grc").read_text())
    assert len([flowgraph["options"], *flowgraph["blocks"]]) <= 25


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
    if not has_blocks_for(names[0]):
        pytest.skip("this GNU Radio lacks the radio's blocks")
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


def test_the_stages_against_an_emulated_usrp(run, tmp_path, random):
    """Its fading has nulls, and the stages have no code. The file ends before its overrun."""
    content = random.bytes(30_017)
    assert bit_error_rate(content, send_by_radio(run, tmp_path, ["usrp_stages"], [content])) < 0.01


@pytest.mark.parametrize(
    "sender, receiver",
    [({}, {}), ({"driver": "plutosdr"},) * 2, ({"frequency": 433.92e6}, {"driver": "rtlsdr"})],
    ids=["hackrf", "pluto", "rtlsdr"],
)
def test_a_whole_file_leaves_a_soapy_radio(sender, receiver, run, tmp_path, random):
    packets = [random.bytes(1500) for _ in range(9)] + [b"the end"]
    received = send_by_radio(run, tmp_path, RADIOS[3], packets, soapy_tx=sender, soapy_rx=receiver)
    assert received == b"".join(packets)


@pytest.mark.parametrize("name", TUNNELS)
def test_ping_crosses_two_emulated_radios(name, namespaces, run, tmp_path):
    if not has_blocks_for(name):
        pytest.skip("this GNU Radio lacks the radio's blocks")
    with contextlib.ExitStack() as stack:
        insides = [stack.enter_context(namespace(f"{name}-{number}")) for number in (1, 2)]
        for number, inside in enumerate(insides, 1):
            settings = json.dumps({"station": number, "peer": 3 - number})
            command = [sys.executable, ROOT / "tests/emulated_duplex.py", settings, f"{name}.py"]
            log = stack.enter_context(open(tmp_path / f"log{number}", "w"))
            stack.enter_context(running([*inside, *command], cwd=tmp_path, stdout=log))
        for number, inside in enumerate(insides, 1):
            wait_for(lambda log=tmp_path / f"log{number}": "Mbit/s" in log.read_text())
            run(*inside, "ip", "address", "add", f"10.77.0.{number}/24", "dev", "oqam0")
            run(*inside, "ip", "link", "set", "oqam0", "up")
        said = run(*insides[0], "ping", "-n", "-c30", "-i0.03", "-s1400", "-w20", "10.77.0.2")
    assert all(said.count(f"icmp_seq={number} ") == 1 for number in range(1, 31))
