"""tx --raw and rx --raw, and sense on recordings."""

import os
import select
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oqam
from gnuradio.oqam._cli import main
from tunnel_rig import running

PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}


def test_each_part_comes_out_before_the_next_goes_in(random):
    script = "gr_oqam tx - - --raw | timeout 60 gr_oqam rx - - --raw"
    with running(["bash", "-c", script], **PIPES) as both:
        for size in 1, 160, 4000, 3:
            os.write(both.stdin.fileno(), part := random.bytes(size))
            assert both.stdout.buffer.read(size) == part
        both.stdin.close()
        assert both.wait(60) == 0


@pytest.mark.parametrize("lost, kept_samples", [(0, 0), (2, 0), (0, 2000), (3, 2000)])
def test_a_lost_packet_is_counted_and_passed_over(run_here, lost, kept_samples):
    transmitter = oqam.Transmitter()
    bursts = [np.pad(transmitter.modulate(bytes([number]) * 500)[0], 200) for number in range(4)]
    bursts[lost][kept_samples:] = 0
    np.concatenate(bursts).tofile("air")
    status, said = run_here("rx air out --raw")
    assert status == 1 and "1 packet(s) were lost" in said
    assert list(Path("out").read_bytes()[::500]) == [each for each in range(4) if each != lost]


def test_an_output_stays_as_it_is_if_nothing_comes(run_here):
    np.zeros(9000, np.complex64).tofile("air")
    Path("out").write_text("mine")
    assert run_here("rx air out --raw")[0] == 1 and Path("out").read_text() == "mine"


def test_sense_finds_a_short_burst_late_in_a_recording(run_here, capsys, monkeypatch):
    monkeypatch.setattr("gnuradio.oqam._sensing._STRETCH_SAMPLES", 2**16)
    burst = oqam.Interferer("noise", 1, frequency=0.25, width=1 / 16, start=250_000, length=9000)
    oqam.EmulatedRadio(interferers=[burst], noise_variance=1e-2).apply(np.zeros(300_000)).tofile(
        "air"
    )
    assert main("sense air --plot band.png".split()) == 0 and Path("band.png").exists()
    taken = np.setdiff1d(
        np.arange(1, 105), oqam.Waveform(256, active=capsys.readouterr().out).active
    )
    assert set(range(56, 73)) <= set(taken) <= set(range(50, 79))


def test_a_first_packet_with_no_header_is_counted_once(run_here):
    transmitter = oqam.Transmitter()
    bursts = [np.pad(transmitter.modulate(bytes(500))[0], 200) for _ in range(2)]
    bursts[0][1500:] = 0
    np.concatenate(bursts).tofile("air")
    said = run_here("rx air out --raw")[1]
    assert "1 header" in said and "1 packet(s) were lost" in said


def test_live_sound_shows_its_progress_and_is_summed_up_at_ctrl_c(run_here):
    Path("file").write_text("hello")
    assert "s of sound" in run_here("tx file sound.s16 --passband 2000..10000")[1]
    command = "gr_oqam rx - out --passband 2000..10000".split()
    with running(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as listener:
        os.write(listener.stdin.fileno(), Path("sound.s16").read_bytes())
        while not select.select([listener.stderr], [], [], 0.2)[0]:
            os.write(listener.stdin.fileno(), bytes(96_000))
        assert "1 packets, 0 lost, 100% of the file" in listener.stderr.readline()
        listener.send_signal(signal.SIGINT)
        assert "1 packet(s) from 1 detection(s)" in listener.stderr.read()
