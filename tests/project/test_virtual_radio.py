"""Other tests rely on the virtual radio to be as awkward as it says."""

import subprocess
import sys

from virtual_radio import ROOT, on_virtual_radio


def test_the_virtual_radio_keeps_to_its_readme(tmp_path):
    command = [*on_virtual_radio(tmp_path), sys.executable, ROOT / "tests/support/radio_manners.py"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=100)
