"""What users stored with a release still opens. Recordings are only ever added to tests/data."""

from pathlib import Path

import numpy as np
import public_surface
import pytest
import reference
from flowgraphs import bytes_from, gr_oqam
from gnuradio import oqam

DATA = Path(__file__).parents[1] / "data"
MESSAGE = b"Frame format 1 opens in every later release.\n"


def test_nothing_becomes_public_by_accident():
    assert list(public_surface.lines()) == (DATA / "public-surface.txt").read_text().splitlines()


@pytest.mark.parametrize("name", ["format-1", "format-1-mimo"])
def test_recordings_of_format_1_open(name, tmp_path):
    result = gr_oqam("rx", DATA / f"{name}.sigmf-meta", tmp_path / "out")
    assert result.returncode == 0 and (tmp_path / "out").read_bytes() == MESSAGE


@pytest.mark.parametrize("name", ["format-2", "format-2-mimo", "format-2-spread"])
def test_recordings_of_format_2_open(name, tmp_path):
    result = gr_oqam("rx", DATA / f"{name}.sigmf-meta", tmp_path / "out")
    assert result.returncode == 0
    assert (tmp_path / "out").read_bytes() == 30 * MESSAGE.replace(b"1", b"2")


def test_a_recording_of_the_stages_opens():
    frame_format = oqam.FrameFormat(oqam.Waveform(64, 4, active=52), "iam-c", midamble_period=8)
    recorded = np.fromfile(DATA / "stage-burst-1.cf32", np.complex64)
    demodulator = oqam.blocks.Demodulator(frame_format, sync=True)
    assert bytes_from(demodulator, [recorded]) == 3 * b"Stage bursts of version 1 open for good.\n"


def test_the_transmitter_still_sends_format_2():
    recorded = np.fromfile(DATA / "format-2-spread.sigmf-data", np.complex64)
    (packet,) = oqam.Receiver().process(recorded)
    sent = oqam.Transmitter(None, "64qam", "2/3", frame_version=2, sender=5).modulate(
        packet.payload
    )
    assert reference.relative_error(sent[0], recorded) < 1e-4


def test_the_transmitter_still_sends_format_1():
    """The low-papr preamble is computed, so this also shows that it is the same on any machine."""
    recorded = np.fromfile(DATA / "format-1.sigmf-data", np.complex64)
    (packet,) = oqam.Receiver().process(recorded)
    assert (
        reference.relative_error(
            oqam.Transmitter(frame_version=1).modulate(packet.payload)[0], recorded
        )
        < 1e-4
    )
