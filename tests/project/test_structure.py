import ast
import subprocess
from pathlib import Path

import pytest
from gnuradio.oqam import _native

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "python/oqam"
# Each may import those before it.
LAYERS = [
    "_native",
    "_arrays",
    "_checks",
    "_values",
    "_files",
    "_waveform",
    "_framing",
    "_receiver",
    "_ofdm",
    "_mac",
    "_modem",
    "_blocks",
    "blocks",
    "_cli",
]
BASE = set(LAYERS[:5])
ALLOWED = {layer: set(LAYERS[: index + 1]) for index, layer in enumerate(LAYERS)}
ALLOWED["_channel"] = BASE | {"_channel"}
ALLOWED["_mac"] = {"_mac"}
ALLOWED["sim"] = ALLOWED["_modem"] | {"_channel", "sim"}
ALLOWED["_blocks"] |= {"_channel"}
ALLOWED["_cli"] |= {"_channel", "sim"}


def imports_of(path):
    package = path.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from ((False, alias.name.split(".")[0]) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) + 1 - node.level]] if node.level else []
            base += node.module.split(".") if node.module else []
            yield from ((node.level > 0, [*base, alias.name][0]) for alias in node.names)


@pytest.mark.parametrize("layer", sorted(set(ALLOWED) - {"_native"}))
def test_imports_run_one_way(layer):
    files = [*(PACKAGE / layer).rglob("*.py"), *PACKAGE.glob(f"{layer}.py")]
    assert files
    for path in files:
        found = set(imports_of(path))
        assert {name for is_ours, name in found if is_ours} <= ALLOWED[layer], path
        if layer != "_blocks" and path.name != "demo_flowgraphs.py":
            assert not found & {(False, "gnuradio"), (False, "pmt")}, path


def test_every_part_of_the_package_has_a_layer():
    assert {
        path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")
    } - set(ALLOWED) == {"__init__"}


def test_only_the_blocks_module_links_gnu_radio():
    libraries = subprocess.check_output(["ldd", _native.__file__], text=True)
    assert "fftw3f" in libraries and "libgnuradio" not in libraries and "boost" not in libraries


def test_kernels_know_nothing_of_the_scheduler():
    for path in [
        *(ROOT / "lib/kernel").rglob("*.*"),
        *(ROOT / "include/gnuradio/oqam/kernel").iterdir(),
    ]:
        assert "pmt" not in path.read_text() and "block.h" not in path.read_text(), path
