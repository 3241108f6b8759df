"""gr_oqam doctor

It imports nothing from the package, so the launcher can run it when the package does not import.
"""

import argparse
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_MODULE_PATH = _PACKAGE.parents[1]
_BLOCKS = Path("share/gnuradio/grc/blocks")
_A_BLOCK = "oqam_waveform.block.yml"
_REBUILD = "delete the build folder, and build again in the environment that has this GNU Radio"
# The folders that GRC reads, as its Config class lists them.
_GRC_PATHS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
newer = {"install_prefix": gr.prefix()}
extra = newer if "install_prefix" in inspect.signature(Config).parameters else {}
print(*Config(version=gr.version(), prefs=gr.prefs(), **extra).block_paths, sep="\\n")
"""
# What gnuradio-companion loads before it opens a window. None of it needs a display.
_GRC_LIBRARIES = """
import gi
for name, version in (("Gtk", "3.0"), ("PangoCairo", "1.0"), ("Pango", "1.0")):
    gi.require_version(name, version)
gi.require_foreign("cairo")
from gi.repository import Gtk
import mako, yaml
print(f"GTK {Gtk.get_major_version()}.{Gtk.get_minor_version()}")
"""

Finding = tuple[str, str, str | None]
"""What was checked, what was seen, and the cure if it is wrong."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exits with 1 if anything needs a cure."


def run(arguments: argparse.Namespace | None = None) -> int:
    failed = False
    for subject, seen, cure in _findings():
        print(
            f"{'FAIL' if cure else 'ok':4}  {subject}: {seen}"
            + (f"\n      cure: {cure}" if cure else "")
        )
        failed |= cure is not None
    return int(failed)


def _ask(code: str, interpreter: str = sys.executable) -> tuple[bool, str]:
    """Runs code as the user's own programs run, without the path that this command adds."""
    result = subprocess.run([interpreter, "-c", code], capture_output=True, text=True, cwd="/")
    if result.returncode:
        return False, (result.stderr.strip().splitlines() or [f"status {result.returncode}"])[-1]
    return True, result.stdout.strip()


def _export(variable: str, folder: Path) -> str:
    return f"export {variable}={shlex.quote(str(folder))}${{{variable}:+:${variable}}}"


def _findings() -> Iterator[Finding]:
    if any(_PACKAGE.glob("_native.*.so")) and not any(_PACKAGE.glob("_blocks/native.*.so")):
        return _standalone_findings()
    return _gnuradio_findings()


def _standalone_findings() -> Iterator[Finding]:
    yield "interpreter", f"{sys.executable}; this copy has no blocks, and needs no GNU Radio", None
    yield _libraries("pip install 'gr-oqam[standalone]', from where this copy came")
    yield _kernels_load()
    yield _module_path(sys.executable, "module path")


def _libraries(cure: str) -> Finding:
    code = "import numpy, scipy.fft, matplotlib, tqdm, threadpoolctl, cloudpickle, zfec\n"
    code += "print(numpy.__version__)"
    works, seen = _ask(code)
    return "libraries", f"NumPy {seen}" if works else seen, None if works else cure


def _gnuradio_findings() -> Iterator[Finding]:
    works, seen = _ask("from gnuradio import gr; print(gr.version(), gr.gr_python.__file__)")
    if not works:
        cure = (
            "use the Python that GNU Radio was built for (on Debian /usr/bin/python3), with its "
            "own NumPy"
        )
        yield "interpreter", f"{sys.executable} cannot import GNU Radio: {seen}", cure
        return
    version, bindings = seen.splitlines()[-1].split(" ", 1)
    cure_version = None if version.lstrip("v").startswith("3.10") else "install GNU Radio 3.10"
    yield "interpreter", f"{sys.executable}, with GNU Radio {version}", cure_version
    yield _libraries("install it from where GNU Radio came: apt, or conda (there, zfec by pip)")
    yield _abi(Path(bindings))
    yield _module_path(sys.executable, "module path")
    companion = shutil.which("gnuradio-companion")
    if companion is None:
        yield "GRC", "not installed, or not on PATH", None
        return
    yield _grc_path()
    shebang = Path(companion).read_bytes()[:500].decode(errors="replace").splitlines()[0]
    interpreter = (
        shutil.which(shebang.removeprefix("#!").split()[-1]) if "python" in shebang else None
    )
    works, seen = _ask(_GRC_LIBRARIES, interpreter or sys.executable)
    packages = "gir1.2-gtk-3.0 python3-gi-cairo python3-mako python3-yaml"
    yield "GRC's libraries", seen, None if works else f"on Debian, apt-get install {packages}"
    if interpreter and interpreter != sys.executable:
        yield _module_path(interpreter, "module path of GRC's Python")


def _abi(gnuradio_bindings: Path) -> Finding:
    ours = _PACKAGE / f"_native{sysconfig.get_config_var('EXT_SUFFIX')}"
    if not ours.exists():
        others = ", ".join(path.name for path in _PACKAGE.glob("_native.*.so")) or "no bindings"
        return "ABI", f"this Python needs {ours.name}, but the module has {others}", _REBUILD
    found = [
        re.search(rb"__pybind11_internals_v\w+__", path.read_bytes())
        for path in (ours, gnuradio_bindings)
    ]
    own, theirs = (match[0].decode() if match else "unknown" for match in found)
    if own != theirs:
        return (
            "ABI",
            f"the module has {own}, but GNU Radio has {theirs}",
            _REBUILD + ", with its pybind11",
        )
    return _kernels_load()


def _kernels_load() -> Finding:
    code = (
        f"import sys; sys.path.insert(0, {str(_MODULE_PATH)!r}); from gnuradio.oqam import "
        "_native as n; print(n.version, 'on', n.simd)"
    )
    works, seen = _ask(code)
    return "ABI", f"gr-oqam {seen}" if works else seen, None if works else _REBUILD


def _module_path(interpreter: str, subject: str) -> Finding:
    works, seen = _ask(
        "import importlib.util as u; s = u.find_spec('gnuradio.oqam'); print(s.origin if s else "
        "'')",
        interpreter,
    )
    if works and seen and Path(seen).resolve().parent == _PACKAGE:
        return subject, str(_PACKAGE), None
    problem = f"finds another copy, {seen}" if works and seen else "does not find gnuradio.oqam"
    return subject, f"{interpreter} {problem}", _export("PYTHONPATH", _MODULE_PATH)


def _grc_path() -> Finding:
    works, seen = _ask(_GRC_PATHS)
    folders = (
        seen.splitlines() if works else os.environ.get("GRC_BLOCKS_PATH", "").split(os.pathsep)
    )
    for folder in folders:
        if Path(folder, _A_BLOCK).exists():
            return "GRC path", folder, None
    installed = [
        prefix / _BLOCKS for prefix in _PACKAGE.parents if (prefix / _BLOCKS / _A_BLOCK).exists()
    ]
    cure = _export("GRC_BLOCKS_PATH", installed[0]) if installed else "install the module again"
    return "GRC path", "the blocks are in none of the folders that GRC reads", cure
