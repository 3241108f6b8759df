"""What was released keeps working. Lines and recordings are only ever added to tests/data."""

from pathlib import Path

import numpy as np
import public_surface
import pytest
import reference
from flowgraphs import gr_oqam
from gnuradio import oqam

DATA = Path(__file__).parents[1] / "data"
MESSAGE = b"Frame format 1 opens in every later release.\n"


def test_the_public_surface_is_the_listed_one():
    assert list(public_surface.lines()) == (DATA / "public-surface.txt").read_text().splitlines()


@pytest.mark.parametrize("name", ["format-1", "format-1-mimo"])
def test_recordings_of_format_1_open(name, tmp_path):
    result = gr_oqam("rx", DATA / f"{name}.sigmf-meta", tmp_path / "out")
    assert result.returncode == 0 and (tmp_path / "out").read_bytes() == MESSAGE


def test_the_transmitter_still_sends_format_1():
    """The low-papr preamble is computed, so this also shows that it is the same on any machine."""
    recorded = np.fromfile(DATA / "format-1.sigmf-data", np.complex64)
    (packet,) = oqam.Receiver().process(recorded)
    assert reference.relative_error(oqam.Transmitter().modulate(packet.payload)[0], recorded) < 1e-4
