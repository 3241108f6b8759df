"""The File Sender, File Saver and Sample Saver, against gr_oqam tx and rx and the specification."""

import hashlib
import itertools
import os
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import specification_stages
from flowgraphs import in_frames, run_to_end, source_of, tag, wait_for
from gnuradio import blocks, gr, oqam

DATA = Path(__file__).parents[2] / "data"
pytestmark = pytest.mark.usefixtures("run_here")


def run(*chain):
    graph = gr.top_block()
    graph.connect(*chain)
    run_to_end(graph)
    return chain[-1].status


def kept():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.name != "air"}


def recording(path="air"):
    return blocks.file_source(gr.sizeof_gr_complex, str(path), False)


@pytest.mark.parametrize("size", [0, 1, 1500, 4001])
def test_the_blocks_and_the_commands_open_each_others_recordings(run_here, random, size):
    Path("sent").write_bytes(content := random.bytes(size))
    sender, transmitter = oqam.blocks.FileSender("sent"), oqam.blocks.Transmitter(stream_input=True)
    assert run(sender, transmitter, oqam.blocks.SampleSaver("air")) == sender.status == 0
    assert run_here("rx air by-rx")[0] == run_here("tx sent air")[0] == 0
    receiver = oqam.blocks.Receiver(stream_output=True)
    assert run(recording(), receiver, oqam.blocks.FileSaver("by-block")) == 0
    assert kept() == dict.fromkeys(["sent", "by-rx", "by-block"], content)


@pytest.mark.parametrize("saver", [oqam.blocks.FileSaver, oqam.blocks.SampleSaver])
@pytest.mark.parametrize("name", ["mine", "./mine", "soft", "hard", "here/mine"])
def test_an_input_is_refused_under_any_name(saver, name):
    Path("mine").write_bytes(b"precious")
    os.symlink("mine", "soft"), os.link("mine", "hard"), os.symlink(".", "here")
    with pytest.raises(ValueError, match="it is the input"):
        saver(name, inputs=["", Path("mine")])


def test_a_file_that_is_too_large_is_refused_before_the_start():
    with open("huge", "wb") as file:
        file.truncate(1100 * 2**30)
    with pytest.raises(ValueError, match="limit of 1 TiB"):
        oqam.blocks.FileSender("huge")
    os.remove("huge")


def test_the_stages_burst_carries_a_pieces_header(random):
    """The frame's own copy of the header is ruined here, and the file still comes back."""
    content, frame_format = random.bytes(200), oqam.FrameFormat()
    header = b"OQ\x02" + struct.pack(">IIIH", zlib.crc32(content), 0, 1, 4096)
    header += hashlib.sha256(content).digest()[:16]
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    ruined = source_of(in_frames(bytes(33) + content, 233))
    graph.connect(ruined, oqam.blocks.Modulator(frame_format), sink)
    run_to_end(graph)
    frame, check = np.array([sink.data()]), specification_stages.check_value(frame_format)
    announced = specification_stages.announcement(
        frame.shape[1], 1, 233, check, bytes([33]) + header, version=2
    )
    specification_stages.burst(frame_format, frame, announced).astype(np.complex64).tofile("air")
    demodulator = oqam.blocks.Demodulator(frame_format, sync=True)
    assert run(recording(), demodulator, oqam.blocks.FileSaver("out", raw=True)) == 0
    assert kept() == {"out": content}


def test_a_stored_recording_of_plain_frames_opens(capsys):
    frame_format = oqam.FrameFormat(oqam.Waveform(64, 4, active=52), "iam-c", midamble_period=8)
    demodulator = oqam.blocks.Demodulator(frame_format, sync=True)
    saver = oqam.blocks.FileSaver("out", raw=True)
    assert run(recording(DATA / "stage-burst-1.cf32"), demodulator, saver) == 0
    assert kept() == {"out": 3 * b"Stage bursts of version 1 open for good.\n"}
    assert "is not checked" in capsys.readouterr().err


@pytest.mark.parametrize("raw, saved", [(True, {"out.partial": b"ac"}), (False, {})])
def test_plain_frames_with_a_gap_are_no_whole_file(raw, saved):
    numbers = [tag(0, "oqam_sequence", 0), tag(1, "oqam_sequence", 2)]
    saver = oqam.blocks.FileSaver("out", raw=raw)
    assert run(source_of(in_frames(b"ac", 1), numbers), saver) == 1 and kept() == saved


@pytest.mark.parametrize("kind", ["file", "samples"])
def test_a_flowgraph_that_is_stopped_keeps_the_older_file(kind):
    Path("air").write_bytes(bytes(10**6)), Path("out").write_bytes(b"older")
    chain = [oqam.blocks.FileSender("air", 100), blocks.throttle(1, 2e4)]
    if kind == "samples":
        chain += [oqam.blocks.Transmitter(stream_input=True), oqam.blocks.SampleSaver("out")]
    else:
        chain += [oqam.blocks.FileSaver("out")]
    graph = gr.top_block()
    graph.connect(*chain)
    graph.start()
    wait_for(lambda: chain[-1].nitems_read(0) > 1000)
    graph.stop(), graph.wait()
    assert chain[-1].status == 1 and sorted(kept()) == ["out", "out.partial"]
    assert kept()["out"] == b"older" and kept()["out.partial"]


@pytest.mark.parametrize("kind", ["file", "samples"])
def test_a_full_disk_shows_in_the_status(kind, capsys):
    Path("sent").write_bytes(bytes(20_000))
    rest = [oqam.blocks.FileSaver("/dev/full")]
    if kind == "samples":
        rest = [oqam.blocks.Transmitter(stream_input=True), oqam.blocks.SampleSaver("/dev/full")]
    assert run(oqam.blocks.FileSender("sent"), *rest) == 1
    assert "cannot write /dev/full: No space left" in capsys.readouterr().err


def test_the_blocks_repair_a_late_start_and_repeat(random):
    """A pass is 19 frames of 117 bytes, one of 133, and 3 of repair, with 137."""
    Path("air").write_bytes(content := random.bytes(2000))
    sender = oqam.blocks.FileSender("air", 100, repair=0.15)
    assert run(sender, oqam.blocks.FileSaver("all")) == sender.status == 0
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    endless = oqam.blocks.FileSender("air", 100, repair=0.15, passes=0)
    graph.connect(endless, blocks.head(1, 3 * (19 * 117 + 133 + 3 * 137)), sink)
    run_to_end(graph)
    starts = [each.offset for each in sink.tags() if str(each.key) == "packet_len"]
    frames = [bytes(sink.data()[a:b]) for a, b in itertools.pairwise(starts)]
    assert [frame[2] for frame in frames[:46]] == 2 * (20 * [2] + 3 * [3]) and endless.status == 0
    sender = oqam.Transmitter()
    np.concatenate([sender.modulate(frame)[0] for frame in frames[26:46]]).tofile("air")
    receiver = oqam.blocks.Receiver(stream_output=True)
    assert run(recording(), receiver, oqam.blocks.FileSaver("late")) == 0
    assert kept() == {"all": content, "late": content}


def test_repair_crosses_the_stages(random):
    Path("air").write_bytes(content := random.bytes(300))
    frame_format = oqam.FrameFormat()
    sender = oqam.blocks.FileSender("air", 100, repair=3)
    modulator = oqam.blocks.Modulator(frame_format, sync=True)
    assert run(sender, modulator, oqam.blocks.SampleSaver("all")) == 0
    samples = np.fromfile("all", np.complex64)
    samples[len(samples) // 2 :].tofile("air")
    demodulator = oqam.blocks.Demodulator(frame_format, sync=True)
    assert run(recording(), demodulator, oqam.blocks.FileSaver("out")) == 0
    assert kept()["out"] == content
