"""The quick part of packaging/check, on the build that scripts/test made."""

import os
import re
import subprocess
import sysconfig
from pathlib import Path

import pytest
from gnuradio import oqam

ROOT = Path(__file__).parents[2]
BUILD = ROOT / "build/cmake"
pytestmark = pytest.mark.skipif(
    ROOT not in Path(oqam.__file__).parents, reason="not the staged build"
)


def test_a_home_prefix_from_install_to_uninstall(tmp_path):
    prefix = tmp_path / "my prefix"
    environment = {"PATH": "/usr/bin:/bin", "HOME": str(tmp_path)}

    def run(*command, check=True):
        return subprocess.run(
            command, env=environment, cwd=tmp_path, text=True, capture_output=True, check=check
        )

    advice = run("cmake", "--install", BUILD, "--prefix", prefix).stdout
    command = prefix / "bin/gr_oqam"
    assert "Bit errors:   0 of" in run(command, "demo").stdout
    report = run(command, "doctor", check=False)
    assert report.returncode == 1 and report.stdout.count("cure: export") == 2
    for said in (advice, report.stdout):
        exports = "\n".join(re.findall("export .*", said))
        assert "FAIL" not in run("sh", "-c", f'{exports}\n"$0" doctor', command).stdout

    run(
        "cmake",
        "-S",
        ROOT / "tests/project/consumer",
        "-B",
        "consumer",
        f"-DCMAKE_PREFIX_PATH={prefix}",
    )
    run("cmake", "--build", "consumer")
    run(tmp_path / "consumer/consumer")

    bindings = prefix / f"python/gnuradio/oqam/_native{sysconfig.get_config_var('EXT_SUFFIX')}"
    other = bindings.rename(bindings.with_name("_native.cpython-39-other.so"))
    assert "FAIL  ABI: this Python needs" in run(command, "demo", check=False).stdout
    bindings.write_bytes(
        other.read_bytes().replace(b"__pybind11_internals_v4", b"__pybind11_internals_v9")
    )
    os.remove(other)
    assert re.search(
        "FAIL  ABI: .*_v9.*\n.*cure: .*pybind11", run(command, "doctor", check=False).stdout
    )

    subprocess.run(["cmake", "-P", ROOT / "cmake/uninstall.cmake"], cwd=BUILD, check=True)
    assert not [path for path in prefix.rglob("*") if path.is_file()]
    assert not (prefix / "python/gnuradio/oqam").exists()


def test_env_is_silent_and_stays_in_the_callers_folder(tmp_path):
    code = "import os; from gnuradio import oqam; print(os.getcwd())"
    result = subprocess.run(
        [ROOT / "scripts/env", "python", "-c", code], cwd=tmp_path, text=True, capture_output=True
    )
    assert (result.stdout, result.stderr) == (f"{tmp_path}\n", "")
