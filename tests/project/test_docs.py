"""Runs the docs' `python` and `sh` blocks. `bash` marks installs, benchmarks and radios."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from virtual_radio import on_virtual_radio

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUNNEL_PAGE = ROOT / "docs/tunnel.md"
# The last flag wins, so this keeps the curves short. For 8x8, each SNR takes seconds to design.
FEW_TRIALS = """
gr_oqam() {
    case $* in nmse*8x8* | per*8x8*) set -- "$@" --snr 30 ;; esac
    case $1 in
    nmse | ber | bler | per | papr | psd | sir | run | paper | tails)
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
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "README.md", tmp_path)
    script, place = code_of(page, "sh"), ["bash", "-ec"]
    if "soapy:" in script:
        # timeout ends a sender too, as that is in its process group.
        place = [*on_virtual_radio(tmp_path), "timeout", "100", *place]
        script = "trap 'kill $(jobs -p) || true' EXIT\n" + script
    else:
        script = FEW_TRIALS + script
    subprocess.run([*place, script], cwd=tmp_path, check=True)


def test_the_tunnels_commands(namespaces, tmp_path):
    # Its own /run keeps the namespaces' names apart. timeout ends the stations too.
    script = "mount -t tmpfs tmpfs /run\n" + code_of(TUNNEL_PAGE, "sh") + "\nip netns | wc -l"
    command = ["unshare", "--mount", "timeout", "60", "bash", "-ec", script]
    said = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert "bytes from 10.77.0.3" in said and said.endswith("\n0\n")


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_scripts_and_examples_that_it_names_exist(page):
    text = page.read_text()
    paths = re.findall(r"\b(?:scripts|packaging|benchmarks|examples)/[\w.-]*\w\b(?![*/])", text)
    paths += [f"benchmarks/*/{name}" for name in re.findall(r"benchmarks/run (\w+\.py)", text)]
    assert [path for path in paths if not any(ROOT.glob(path))] == []


def test_the_readmes_first_command(tmp_path):
    if not shutil.which("gr_oqam").startswith(str(ROOT)):
        pytest.skip("not the staged build")
    command = code_of(PAGES[0], "bash").splitlines()[0]
    said = subprocess.check_output(["bash", "-c", f'"{ROOT}"/{command}'], cwd=tmp_path, text=True)
    assert "Bit errors:   0 of" in said


def test_every_block_is_in_the_table():
    table = (ROOT / "docs/blocks.md").read_text()
    labels = [re.search("label: OQAM (.*)", path.read_text())[1] for path in ROOT.glob("grc/*.yml")]
    assert [label for label in labels if f"\n| {label} | `" not in table] == []


def test_the_tutorials_settings_are_those_of_its_example():
    steps = (ROOT / "docs/tutorial.md").read_text().split("\n## ")[2]
    flowgraph = yaml.safe_load((ROOT / "examples/tutorial.grc").read_text())
    rows = re.findall(r"^\| (?:Variable|OQAM|QT GUI|Throttle).*?\|(.*?)\|", steps, re.MULTILINE)
    blocks = [block for block in flowgraph["blocks"] if block["id"] != "snippet"]
    for row, block in zip(rows, blocks, strict=True):
        told = set(re.findall("`(.*?)`", row.replace("Yes", "True").replace("High", "0.05"))) - {
            block["name"]
        }
        assert told == {value.strip("'") for value in block["parameters"].values()}
