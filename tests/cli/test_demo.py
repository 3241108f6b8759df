import re

import numpy as np
import pytest
from flowgraphs import gr_oqam, peak_megabytes

CLEAN = ("--channel", "awgn", "--snr", "inf")
MODES = pytest.mark.parametrize("mode", [(), ("--stages",)], ids=["link", "stages"])


def test_with_no_arguments_the_picture_comes_back(tmp_path):
    result = gr_oqam("demo", cwd=tmp_path)
    assert result.returncode == 0 and not result.stderr
    assert (tmp_path / "oqam-demo-received.png").read_bytes() == (
        tmp_path / "oqam-demo-sent.png"
    ).read_bytes()
    assert (tmp_path / "oqam-demo.png").read_bytes().startswith(b"\x89PNG")
    assert re.search(r"Bit errors: +0 of.*EVM.*NMSE: -3\d.*Throughput", result.stdout, re.DOTALL)


@MODES
def test_files_come_back_whole_in_flat_memory(mode, tmp_path, random):
    peaks = []
    for size in (0, 1_000_000, 9_000_000):
        content = random.bytes(size)
        (tmp_path / "in").write_bytes(content)
        flags = ["--output", "out", "--modulation", "64qam", *mode, *CLEAN]
        peaks.append(peak_megabytes("demo", "in", *flags, cwd=tmp_path))
        assert (tmp_path / "out").read_bytes() == content
    assert peaks[2] < peaks[1] + 7


@pytest.mark.parametrize("flags", [("--stages", "--estimator", "iam"), ("--code-rate", "1")])
def test_errors_are_reported_truthfully(flags, tmp_path, random):
    sent = random.integers(0, 256, 50_001, np.uint8)
    sent.tofile(tmp_path / "in")
    result = gr_oqam("demo", "in", "--output", "out", "--snr", 17, *flags, cwd=tmp_path)
    errors = np.unpackbits(np.fromfile(tmp_path / "out.partial", np.uint8) ^ sent).sum()
    assert result.returncode == 1 and errors > 0 and not (tmp_path / "out").exists()
    assert f"Bit errors:   {errors} of 400008" in result.stdout


@pytest.mark.parametrize(
    "flags, named",
    [
        ("--stages --frame-version 7", "--frame-version"),
        ("--stages --frame-version 2", "--frame-version"),
        ("--frame-version 7", "frame_version=7"),
        ("--correlation 0.5", "--correlation"),
        ("--channel awgn --doppler 100", "--doppler"),
        ("--estimator iam --channel-length 9", "channel_length=9"),
        ("--stages --channel-length 0", "channel_length=0"),
    ],
)
def test_a_setting_that_cannot_be_used_is_refused(run_here, flags, named):
    status, said = run_here(f"demo {flags}")
    assert status == 2 and named in said
