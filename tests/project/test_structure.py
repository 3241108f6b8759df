"""The tree's order: what may use what, and how large a folder may grow."""

import ast
import graphlib
import re
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest
from gnuradio.oqam import _native

ROOT = Path(__file__).parents[2]
PACKAGE, LIB = ROOT / "python/oqam", ROOT / "lib"
# Each may use those before it.
PYTHON_ORDER = """_native _arrays _checks _values _console _outputs _tables _plots _samples
    _propagation _waveform _framing _methods _channel_state _equalization _estimation _ofdm _sensing
    _link _transfer _stages _diagnosis _tunnel _loopback sim _blocks blocks _cli""".split()
KERNEL_ORDER = "simd common.h dsp fec propagation estimation detect sync link stages".split()


def imports_of(path):
    """Our modules as paths, and others by their names."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                endings = [".py", ".pyi", "/__init__.py"]
                places = (
                    Path(f"{each}{end}") for each in (base / alias.name, base) for end in endings
                )
                yield next(place for place in places if place.exists())


def includes_of(path):
    for name in re.findall(r'#include "(.+)"', path.read_text()):
        yield next(place for place in (path.parent / name, LIB / name) if place.exists())


IMPORTS = {path: set(imports_of(path)) for path in PACKAGE.rglob("*.py")}
PYTHON = {path: {each for each in used if isinstance(each, Path)} for path, used in IMPORTS.items()}
CXX = {path: set(includes_of(path)) for path in LIB.rglob("*.*") if path.suffix in (".h", ".cc")}


@pytest.mark.parametrize(
    "uses, top, order", [(PYTHON, PACKAGE, PYTHON_ORDER), (CXX, LIB / "kernel", KERNEL_ORDER)]
)
def test_a_part_uses_only_those_before_it(uses, top, order):
    def rank(path):
        return order.index(re.sub(r"\.pyi?$", "", path.relative_to(top).parts[0]))

    for path, used in uses.items():
        if top in path.parents and path != PACKAGE / "__init__.py":
            assert [each for each in used if rank(each) > rank(path)] == [], path


@pytest.mark.parametrize("uses", [PYTHON, CXX])
def test_no_files_or_folders_use_each_other_in_a_circle(uses):
    """Each use counts between the two members of the deepest folder that holds both files."""
    graph = defaultdict(set)
    for path, used in uses.items():
        for other in used - {path}:
            depth = next(
                i for i, (a, b) in enumerate(zip(path.parts, other.parts, strict=False)) if a != b
            )
            graph[path.parts[: depth + 1]].add(other.parts[: depth + 1])
    assert len(graph) > 100
    graphlib.TopologicalSorter(graph).prepare()


def test_the_tunnels_protocol_needs_no_modem_and_no_clock():
    protocol = PACKAGE / "_tunnel/protocol"
    for path in protocol.glob("*.py"):
        assert all(protocol in each.parents for each in PYTHON[path]), path
    for path in [
        *protocol.glob("*.py"),
        *(protocol.with_name(n) for n in ("driver.py", "modem.py", "listener.py", "band_watch.py")),
    ]:
        assert not IMPORTS[path] & {"time", "os", "socket", "threading"}, path


def test_samples_have_one_door():
    samples = PACKAGE / "_samples"
    for path in (PACKAGE / "_cli").rglob("*.py"):
        inside = {each for each in PYTHON[path] if samples in each.parents}
        assert inside <= {samples / "__init__.py"}, path


def test_only_the_blocks_import_gnu_radio():
    users = {path for path, used in IMPORTS.items() if used & {"gnuradio", "pmt"}}
    others = {path.name for path in users if PACKAGE / "_blocks" not in path.parents}
    assert others == {"flowgraphs.py"}


def test_no_folder_is_a_long_list():
    modules = defaultdict(set)
    for path in [*PYTHON, *CXX]:
        modules[path.parent].add(path.stem)
    assert [folder for folder, names in modules.items() if len(names) > 21] == []


def test_only_the_blocks_module_links_gnu_radio():
    libraries = subprocess.check_output(["ldd", _native.__file__], text=True)
    assert "fftw3f" in libraries and "libgnuradio" not in libraries and "boost" not in libraries


def test_kernels_know_nothing_of_the_scheduler():
    for path in [
        *(ROOT / "lib/kernel").rglob("*.*"),
        *(ROOT / "include/gnuradio/oqam/kernel").iterdir(),
    ]:
        assert "pmt" not in path.read_text() and "block.h" not in path.read_text(), path
