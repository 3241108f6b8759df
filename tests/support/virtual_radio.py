"""Runs commands on the virtual radio, as scripts/virtual-radio does. See its README."""

import functools
import importlib.util
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@functools.cache
def _isolated() -> list[str] | str:
    """The words that isolate a command, or the reason why there are none."""
    if not importlib.util.find_spec("SoapySDR"):
        return "SoapySDR is not installed"
    script = 'source scripts/setup.sh; set_up_virtual_radio; printf "%s\\n" "${isolated[@]}"'
    words = subprocess.check_output(["bash", "-c", script], cwd=ROOT, text=True).splitlines()
    if subprocess.run([*words, "true"], capture_output=True).returncode:
        return "no network namespace can be made here"
    return words


def on_virtual_radio(folder: Path, **arguments: object) -> list[str]:
    """The words to put before a command, which keeps the process's id. May skip the test.

    Commands with the same `folder` share their air. `arguments` are every device's defaults.
    """
    if isinstance(words := _isolated(), str):
        pytest.skip(words)
    defaults = {"air": folder / "air", "patience": 5, **arguments}
    return [*words, "VIRTUAL_RADIO=" + ",".join(f"{k}={v}" for k, v in defaults.items())]
