"""Compiles every example with an empty HOME, and runs it. No real radio is ever made."""

import contextlib
import fcntl
import importlib.util
import json
import os
import re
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
from tunnel_rig import running
from virtual_radio import on_virtual_radio

ROOT = Path(__file__).parents[2]
HEADLESS = ["stages_headless", "file_link_headless"]
RECORDING = ["stages_to_file", "stages_from_file"]
RADIOS = [["usrp_tx", "usrp_rx"], ["usrp_loopback"], ["usrp_mimo"]]
SOAPY = ["soapy_tx", "soapy_rx"]
TUNNELS = ["usrp_tunnel", "soapy_tunnel"]
WINDOWS = [
    "first_lesson",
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


def run_in(folder, *command, status=0):
    """With that folder as HOME."""
    paths = [str(ROOT / "tests/support"), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {**os.environ, "HOME": str(folder), "PYTHONPATH": os.pathsep.join(paths)}
    result = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=150
    )
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


def has_blocks_for(name):
    """conda has each radio's blocks in a package of their own."""
    module = {"usrp": "gnuradio.uhd", "soapy": "gnuradio.soapy"}.get(name.split("_")[0])
    return not module or importlib.util.find_spec(module) is not None


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """All at once, because GRC takes seconds to read its blocks."""
    own = tmp_path_factory.getbasetemp()
    # The workers of one run share it.
    folder = (own.parent if os.environ.get("PYTEST_XDIST_WORKER") else own) / "compiled"
    folder.mkdir(exist_ok=True)
    with open(folder / "state", "a") as state:
        fcntl.flock(state, fcntl.LOCK_EX)
        if not os.fstat(state.fileno()).st_size:
            examples = [path for path in ROOT.glob("examples/*.grc") if has_blocks_for(path.stem)]
            run_in(folder, shutil.which("grcc"), "-o", ".", *examples)
            state.write("done")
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
        *SOAPY,
        *TUNNELS,
        "sound",
        "udp_link",
        "usrp_stages",
    }


@pytest.mark.parametrize("name", HEADLESS)
def test_headless_examples_end_by_themselves(name, run, tmp_path):
    run(sys.executable, f"{name}.py")
    assert (tmp_path / "oqam-received.bin").read_bytes() == (tmp_path / f"{name}.py").read_bytes()


@pytest.mark.parametrize("name", HEADLESS + RECORDING)
def test_an_example_does_not_write_over_its_input(name, run, tmp_path):
    (tmp_path / "mine").write_bytes(b"precious")
    (tmp_path / "link").symlink_to("mine")
    flag = "--recording" if name == "stages_from_file" else "--send"
    said = run(sys.executable, f"{name}.py", flag, "mine", "--save", "./link", status=1)
    assert "it is the input" in said and (tmp_path / "mine").read_bytes() == b"precious"


@pytest.mark.parametrize("name", HEADLESS)
def test_a_damaged_file_shows_in_its_name_and_the_status(name, run, tmp_path, random):
    (tmp_path / "sent").write_bytes(random.bytes(30_000))
    (tmp_path / "back").write_bytes(b"older")
    run(sys.executable, f"{name}.py", "--send", "sent", "--save", "back", "--snr", "5", status=1)
    assert sorted(path.name for path in tmp_path.glob("back*")) == ["back", "back.partial"]
    assert (tmp_path / "back").read_bytes() == b"older"


def test_a_recording_of_the_stages_that_ends_between_frames(run, tmp_path, random):
    (tmp_path / "sent").write_bytes(content := random.bytes(3 * 4096))
    run(sys.executable, "stages_to_file.py", "--send", "sent")
    samples = np.fromfile(tmp_path / "oqam-stages.cf32", np.complex64)
    samples[: len(samples) * 2 // 3].tofile(tmp_path / "oqam-stages.cf32")
    said = run(sys.executable, "stages_from_file.py", "--save", "back", status=1)
    assert "missing packet(s): 2;" in said and not (tmp_path / "back").exists()
    assert (tmp_path / "back.partial").read_bytes() == content[: 2 * 4096]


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
        assert run(sys.executable, "stages_from_file.py", *flags) == "the whole file is in back\n"
        assert (tmp_path / "back").read_bytes() == content


def test_the_sound_example_talks_to_the_commands(run, run_here, tmp_path, random):
    """Files stand in for the sound card."""
    script = """
from gnuradio import audio, blocks
audio.sink = lambda *_: blocks.file_sink(4, "played.f32")
audio.source = lambda *_: blocks.file_source(4, "heard.f32")
import sound
graph = sound.sound(send="ours", save="saved")
graph.run(), graph.speaker.close()
sound.snippets_main_after_stop(graph)
"""
    for name in "ours", "theirs":
        (tmp_path / name).write_bytes(random.bytes(2000))
    assert run_here("tx theirs heard.f32 --passband 2000..10000")[0] == 0
    run(sys.executable, "-c", script)
    assert run_here("rx played.f32 back --passband 2000..10000")[0] == 0
    for sent, received in ("ours", "back"), ("theirs", "saved"):
        assert (tmp_path / received).read_bytes() == (tmp_path / sent).read_bytes()


def test_the_lab_has_at_most_25_blocks():
    flowgraph = yaml.safe_load((ROOT / "examples/preamble_lab.grc").read_text())
    assert len([flowgraph["options"], *flowgraph["blocks"]]) <= 25


@pytest.mark.parametrize("name", WINDOWS)
def test_windows_run_and_take_changes(name, run):
    run_window(run, name, f"window_checks.{name}(graph, until)")


def test_companion_opens_an_example_with_only_the_packages_of_the_scripts(run, compiled, tmp_path):
    # With grcc's cache, it need not read every block again.
    for cache in compiled.glob(".cache"):
        shutil.copytree(cache, tmp_path / ".cache")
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
    with socket.socket(type=socket.SOCK_DGRAM) as one, socket.socket(type=one.type) as other:
        one.bind(("127.0.0.1", 0)), other.bind(("127.0.0.1", 0))
        near, far = one.getsockname()[1], other.getsockname()[1]
    script = f"""
import select, socket
far_end = socket.socket(type=socket.SOCK_DGRAM)
far_end.bind(("127.0.0.1", {far}))
graph.start(), graph.show()
for size in 1, 1400, 9000:
    socket.socket(type=socket.SOCK_DGRAM).sendto(b"x" * size, ("127.0.0.1", {near}))
    until(lambda: select.select([far_end], [], [], 0)[0])
    assert far_end.recv(65_535) == b"x" * size
assert graph.receiver.counters.packets == 3
"""
    run_window(run, "udp_link", script, f"listen_port={near}, deliver_port={far}")


def send_by_radio(run, folder, names, content, status=0, **arguments):
    """Returns the file that arrives, and what was said. `arguments` are by flowgraph."""
    if not has_blocks_for(names[0]):
        pytest.skip("this GNU Radio lacks the radio's blocks")
    (folder / "file").write_bytes(content)
    arguments[names[0]] = {"send": "file", **arguments.get(names[0], {})}
    command = [ROOT / "tests/support/emulated_usrp.py", json.dumps(arguments)]
    said = run(sys.executable, *command, *[f"./{name}.py" for name in names], status=status)
    (saved,) = folder.glob("oqam-received.bin*")
    assert saved.suffix == (".partial" if status else ".bin") and "fault:" not in said
    return saved.read_bytes(), said


@pytest.mark.parametrize("names", RADIOS, ids=lambda names: names[0])
def test_radio_examples_against_an_emulated_radio(names, run, tmp_path, random):
    """The radio overruns at sample 200,000, and the examples' repair makes up for that packet."""
    content = random.bytes(20 * 1500)
    assert send_by_radio(run, tmp_path, names, content)[0] == content


def test_the_stages_against_an_emulated_usrp(run, tmp_path, random):
    """Its fading has nulls, and the stages have no code. The file ends before its overrun."""
    content = random.bytes(24_017)
    received, said = send_by_radio(run, tmp_path, ["usrp_stages"], content, status=1)
    assert 0 < bit_error_rate(content, received) < 0.01 and "checksum fails" in said


def test_the_soapy_examples_on_the_virtual_radio(run, tmp_path, random):
    if not has_blocks_for("soapy"):
        pytest.skip("this GNU Radio lacks the radio's blocks")
    (tmp_path / "file").write_bytes(random.bytes(13_507))
    run(*on_virtual_radio(tmp_path), sys.executable, ROOT / "tests/support/soapy_examples.py")


@pytest.mark.parametrize("name", TUNNELS)
def test_ping_crosses_two_emulated_radios(name, namespaces, run, tmp_path):
    if not has_blocks_for(name):
        pytest.skip("this GNU Radio lacks the radio's blocks")
    with contextlib.ExitStack() as stack:
        insides = []
        for number in 1, 2:
            if name == "soapy_tunnel":
                command = [*on_virtual_radio(tmp_path, master_clock_rate=0.5e6), sys.executable]
                command += [f"{name}.py", f"--station={number}", f"--peer={3 - number}"]
            else:
                command = ["unshare", "--net", sys.executable]
                command += [ROOT / "tests/support/emulated_usrp_duplex.py"]
                command += [json.dumps({"station": number, "peer": 3 - number}), f"{name}.py"]
            log = stack.enter_context(open(tmp_path / f"log{number}", "w"))
            station = stack.enter_context(running(command, cwd=tmp_path, stdout=log))
            insides.append(["nsenter", "--net", f"--target={station.pid}"])
        for number, inside in enumerate(insides, 1):
            wait_for(lambda log=tmp_path / f"log{number}": "Mbit/s" in log.read_text())
            run(*inside, "ip", "address", "add", f"10.77.0.{number}/24", "dev", "oqam0")
            run(*inside, "ip", "link", "set", "oqam0", "up")
        said = run(*insides[0], "ping", "-n", "-c30", "-A", "-s1400", "-w20", "10.77.0.2")
    assert all(said.count(f"icmp_seq={number} ") == 1 for number in range(1, 31))
    log = (tmp_path / "log1").read_text()
    assert "silence" not in log
    # The fastest mode carries 4 bits a sample, and the radio has set 0.5 MS/s.
    assert max(map(float, re.findall(r"rate ([\d.]+) Mbit/s", log))) < 2.2
