"""Runs the docs' `python` and `sh` blocks. Blocks marked `bash` install things or need a radio."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUNNEL_PAGE = ROOT / "docs/tunnel.md"
# The last flag wins, so this keeps the curves short.
FEW_TRIALS = """
gr_oqam() {
    case $1 in
    nmse | ber | per | papr | psd | sir | run | paper | tails)
        command gr_oqam "$@" --trials 2 --workers 1 ;;
    *) command gr_oqam "$@" ;;
    esac
}
"""


def code_of(page, language):
    return "\n".join(
        re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if code_of(page, "python")], ids=lambda page: page.name
)
def test_python_examples(page, tmp_path):
    subprocess.run([sys.executable, "-c", code_of(page, "python")], cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES[1:] if code_of(page, "sh") and page != TUNNEL_PAGE],
    ids=lambda page: page.name,
)
def test_commands(page, tmp_path):
    subprocess.run(["bash", "-ec", FEW_TRIALS + code_of(page, "sh")], cwd=tmp_path, check=True)


def test_the_tunnels_commands(namespaces, tmp_path):
    ours = f"oqam-{os.getpid()}-docs-"
    script = code_of(TUNNEL_PAGE, "sh").replace("oqam-", ours)
    try:
        # timeout ends the stations too, as they are in its process group.
        command = ["timeout", "60", "bash", "-ec", script]
        assert "bytes from 10.77.0.2" in subprocess.check_output(command, cwd=tmp_path, text=True)
    finally:
        for name in "a", "b":
            subprocess.run(["ip", "netns", "delete", ours + name], capture_output=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w-]", "", each.lower().replace(" ", "-")) for each in headings
            ]
    assert page == PAGES[0] or f"docs/{page.name}" in PAGES[0].read_text()
