"""Writes the type stubs of the two C++ modules. With --check, fails if they are out of date.

usage: scripts/env build/tools/bin/python scripts/stubs.py [--check]
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
TOOLS = Path(sys.executable).parent
MODULES = ("_native", "_blocks.native")
HEADING = """# Written by scripts/stubs.py from python/oqam/bindings.
import typing

import gnuradio.gr
import numpy
import numpy.typing
"""


def generated(module: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        command = [TOOLS / "pybind11-stubgen", f"gnuradio.oqam.{module}", "-o", folder]
        subprocess.run(command, check=True, capture_output=True)
        return next(Path(folder).rglob("*.pyi")).read_text()


def tidied(text: str, module: str) -> str:
    text = text[re.search(r"^class ", text, re.MULTILINE).start() :]
    # An argument is converted from anything that NumPy takes. A result has its element's type.
    text = re.sub(
        r"-> (.*):$",
        lambda match: match[0].replace("numpy.ndarray[", "numpy.typing.NDArray["),
        text,
        flags=re.M,
    )
    text = re.sub(r"numpy\.ndarray\[[\w.]+\]", "numpy.typing.ArrayLike", text)
    text = text.replace(": typing.Callable,", ": typing.Callable[..., typing.Any],")
    text = text.replace(": typing.Callable)", ": typing.Callable[..., typing.Any])")
    text = re.sub(r'\s*""".*?"""', "", text, flags=re.DOTALL)
    # Values such as the version and the instruction set depend on the build.
    text = re.sub(r"^(\w+: [\w\[\]]+) = .*$", r"\1", text, flags=re.M)
    text = re.sub(r"  # value = .*", "", text)
    text = text.replace("simd_available: list", "simd_available: list[str]")
    text = re.sub(
        r"gnuradio\.gr\.gr_python\.block(, [\w.]+basic_block)?", "gnuradio.gr.block", text
    )
    text = re.sub(r"pmt\.pmt_python\.pmt_base", "typing.Any", text)
    text = text.replace("gnuradio.oqam._native.", "_native.")
    text = HEADING + ("" if module == "_native" else "\nfrom .. import _native\n") + "\n" + text
    for job in (["check", "--quiet", "--fix", "--select", "F401,I"], ["format"]):
        command = [TOOLS / "ruff", *job, "--stdin-filename", ROOT / "stub.pyi"]
        text = subprocess.run(
            command, input=text, text=True, check=True, capture_output=True
        ).stdout
    return text


def main() -> int:
    for module in MODULES:
        path = ROOT / "python/oqam" / (module.replace(".", "/") + ".pyi")
        text = tidied(generated(module), module)
        if "--check" not in sys.argv:
            path.write_text(text)
        elif text != path.read_text():
            print(f"{path} is out of date; see the top of scripts/stubs.py", file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
