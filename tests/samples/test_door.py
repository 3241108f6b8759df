"""Endless pipes on simulated time, and the commands on a source that is no recording."""

import contextlib
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio.oqam._samples import Block, Settings, Source, open_sink, open_source

SAMPLES = np.arange(1, 5).astype(np.complex64)[None]
RATE = 2**10


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(path := str(tmp_path / "air"))
    return path


def endless_sink(path, rate=RATE):
    return open_sink(path, Settings(), rate, endless=True)


def waiting(blocks):
    return list(next(blocks).samples[0])


def test_a_fifos_writer_may_come_late_and_leave_in_mid_sample(fifo):
    with open_source(fifo, Settings(), endless=True) as source:
        blocks = source.blocks()
        assert waiting(blocks) == []
        Path(fifo).write_bytes(SAMPLES.tobytes()[:19])
        assert waiting(blocks) == [1, 2]
        assert [next(blocks).follows_loss for _ in range(2)] == [True, False]
        Path(fifo).write_bytes(SAMPLES.tobytes())
        assert waiting(blocks) == [1, 2, 3, 4]


def test_bursts_and_silence_leave_in_their_time_whether_or_not_anyone_reads(fifo):
    with endless_sink(fifo) as sink:
        sink.idle(0)
        sink.write_burst(SAMPLES)
        assert not sink.is_free(3 / RATE)
        with open_source(fifo, Settings(), endless=True) as source:
            sink.idle(6 / RATE)
            sink.write_burst(SAMPLES)
            assert sink.is_free(11 / RATE)
            assert waiting(source.blocks()) == [4, 0, 0, 1, 2, 3, 4]
        sink.write_burst(SAMPLES)
        assert sink.is_free(20 / RATE) and sink.missed_seconds == 0


def test_a_reader_that_stalls_holds_bursts_back_and_the_missed_time_is_counted(fifo):
    with open_source(fifo, Settings(), endless=True) as source, endless_sink(fifo, 2**19) as sink:
        for step in range(65):
            sink.idle(step / 64)
        assert not sink.is_free(1)
        held_seconds = len(waiting(source.blocks())) / 2**19
        assert sink.missed_seconds == pytest.approx(1 - 0.1 - held_seconds)


@pytest.mark.parametrize("name, cause", [("missing", "mkfifo"), ("file", "no pipe or FIFO")])
def test_a_path_that_is_no_pipe_is_refused_and_left_alone(name, cause, tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(ValueError, match=cause):
        endless_sink(str(tmp_path / name))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    "lost, flags, named",
    [(None, "", "0 CRC failure"), (5, "", "have 1 gap(s)"), (None, "--swap-iq", "leave out")],
)
def test_rx_works_on_a_new_kind_of_source(run_here, monkeypatch, random, lost, flags, named):
    class Overflowing(Source):
        def _read(self):
            parts = np.array_split(np.fromfile("sent", np.complex64), 30)
            for index, part in enumerate(parts):
                if index != lost:
                    yield Block(part[None], follows_loss=index - 1 == lost)

    Path("file").write_bytes(content := random.bytes(4000))
    run_here("tx file sent --modulation 16qam --code-rate 5/6")
    monkeypatch.setattr(
        "gnuradio.oqam._cli.receive.open_source",
        lambda _, settings: contextlib.nullcontext(Overflowing(settings, 1e6)),
    )
    status, said = run_here(f"rx radio out {flags}")
    assert named in said and status == bool(lost or flags)
    assert status or Path("out").read_bytes() == content
