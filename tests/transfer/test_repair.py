"""Files that survive loss: repair, and passes that are repeated."""

import io
import itertools
import math
import os
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import specification_repair as specification
from gnuradio import oqam
from gnuradio.oqam._transfer import pieces as transfer
from gnuradio.oqam._transfer.received_files import receiving_files

DATA = Path(__file__).parents[1] / "data"
pytestmark = pytest.mark.usefixtures("run_here")


def sent(content, piece_bytes=4, version=2, repair=0.15, passes=1):
    return list(transfer.payloads(io.BytesIO(content), piece_bytes, version, repair, passes))


def received(payloads, damaged=()):
    """The status, and the files that are left, which it removes."""
    with receiving_files("out") as files:
        for payload in damaged:
            files.add_damaged(len(payload))
        for payload in payloads:
            files.add(payload)
        files.finish(is_cut_short=False)
    kept = {path.name: path.read_bytes() for path in Path().iterdir()}
    for name in kept:
        os.remove(name)
    return files.status, kept


def without(payloads, lost):
    lost = set(lost)
    return [payload for index, payload in enumerate(payloads) if index not in lost]


def place_of(payload):
    """A repair piece's depth, row and column."""
    return payload[19], payload[20], int.from_bytes(payload[7:11], "big")


@pytest.mark.parametrize("size, share", [(0, 0.15), (3, 2), (81, 0.15), (3401, 0.15), (6500, 4)])
def test_repair_is_as_specified(random, size, share):
    """The last two have shared repair, and the last has two groups."""
    content, count = random.bytes(size), max(1, math.ceil(size / 4))
    every = sent(content, repair=share)
    assert every[:count] == sent(content, repair=0)
    assert share * count <= len(every) - count < (share + 0.02) * count + 1
    by_column = sorted(every[count:], key=lambda each: place_of(each)[2])
    for payload in {*by_column[:: len(by_column) // 4 + 1], *by_column[-14::13]}:
        assert payload == specification.payload(content, 4, *place_of(payload))


def test_a_stored_recording_that_needs_its_repair_opens(run_here):
    assert run_here(f"rx {DATA}/repair.sigmf-meta out")[0] == 0
    assert Path("out").read_bytes() == 3 * b"Repair of version 3 opens in every later release.\n"


@pytest.mark.parametrize("count", [7, 100, 223, 2500])
def test_one_pass_bears_a_loss_of_8_percent(random, count):
    content = random.bytes(4 * count - 1)
    every = sent(content)
    total, lost = len(every), math.ceil(0.08 * len(every))
    patterns = {
        "scattered": random.choice(total, lost, replace=False),
        "a late start": range(lost),
        "an early end": range(total - lost, total),
        "the file's end": range(count - lost, count),
        "three outages": [n % 3 * total // 3 + n // 3 for n in range(lost)],
        "in step with the 12 blocks of the largest": range(0, total, 12),
    }
    for name, pattern in patterns.items():
        assert received(without(every, pattern)) == (0, {"out": content}), name


@pytest.mark.parametrize("size", [0, 1, 4, 5])
@pytest.mark.parametrize("version", [1, 2])
def test_any_packet_of_a_tiny_file_may_be_damaged(random, size, version):
    every = sent(content := random.bytes(size), version=version)
    for index, payload in enumerate(every):
        assert received(without(every, [index]), [payload]) == (0, {"out": content})


def test_shared_repair_saves_blocks_that_lose_more_than_their_own(random):
    """33 blocks of 212 pieces have 29 of their own each. Blocks 0 and 2 are of one group."""
    every = sent(content := random.bytes(33 * 212), 1)
    lost = [
        33 * row + specification.place(row, block, 33)
        for block, rows in {0: 41, 1: 35, 2: 30}.items()
        for row in range(rows)
    ]
    heard = without(every, lost)
    for order in heard, heard[::-1]:
        assert received(order) == (0, {"out": content})
    unshared = [each for each in heard if each[2] == 2 or place_of(each)[2] < 33]
    assert received(unshared)[0] == 1


def test_what_is_left_when_the_repair_is_too_little(random, capsys):
    every = sent(content := random.bytes(400))
    assert received(every[16:]) == (1, {"out.partial": bytes(64) + content[64:]})
    said = capsys.readouterr().err
    assert "missing packet(s): 0-15;" in said and "99% of the packets" in said
    assert received(every[-1:]) == (1, {"out.partial": b""})
    received(sent(random.bytes(4000), repair=0)[::2])
    assert "195, 197, 400 more gap(s), and 999;" in capsys.readouterr().err


def test_progress_counts_repair_and_ends_with_the_file(random):
    with receiving_files("out") as files:
        for number, payload in enumerate(sent(random.bytes(400))[15:]):
            assert files.progress == number / 100 and not files.is_saved
            files.add(payload)
        assert files.progress == 1 and files.is_saved


def test_passes_add_up_wherever_a_receiver_joins(random):
    content = random.bytes(2000)
    endless = transfer.payloads(io.BytesIO(content), 4, 2, 0.15, None)
    heard = [each for each in itertools.islice(endless, 777, 3000) if random.random() < 0.6]
    assert received(heard) == (0, {"out": content})
    assert sent(content, repair=0, passes=3) == 3 * sent(content, repair=0)
    with_two_shares = sent(content, repair=0.5)[500::2] + sent(content)[100:]
    assert received(with_two_shares) == (0, {"out": content})


def test_each_pass_of_a_small_file_has_new_repair(random):
    every = sent(content := random.bytes(80), repair=0.25, passes=4)
    assert received(each for each in every if each[2] == 3) == (0, {"out": content})


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("is_live", [False, True])
def test_a_pipe_gets_repair_and_passes(random, monkeypatch, version, is_live):
    monkeypatch.setattr(transfer, "_READ_AHEAD_BYTES", 1 if is_live else 10**6)
    reading, writing = os.pipe()
    os.write(writing, content := random.bytes(7))
    os.close(writing)
    with open(reading, "rb") as pipe:
        every = list(transfer.payloads(pipe, 4, version, 0.5, 2))
    assert len(every) == 6 and every[:2] == every[3:5]
    for heard in every[1:3], every[2:4], every[3:5]:
        assert received(heard) == (0, {"out": content})


@pytest.mark.parametrize("repair", [0, 0.5])
def test_a_file_that_changes_after_its_first_pass_is_not_sent_on(repair):
    file = io.BytesIO(b"skipped, then sent")
    file.seek(9)
    payloads = transfer.payloads(file, 4, 2, repair, 3)
    assert received(itertools.islice(payloads, 8 if repair else 6)) == (0, {"out": b"then sent"})
    file.getbuffer()[10] = 0
    with pytest.raises(ValueError, match="changed while"):
        list(payloads)


@pytest.mark.parametrize(
    "wrong",
    [{"repair": each} for each in (-0.1, 15, math.nan, "0.15")]
    + [{"passes": 0}, {"passes": 1.5}, {"piece_bytes": 65_499, "repair": 0.1}],
)
def test_bad_arguments_are_refused_at_once(wrong):
    with pytest.raises(ValueError, match=f"{next(iter(wrong))}=.*must be"):
        transfer.payloads(io.BytesIO(), **{"piece_bytes": 10, **wrong})


def test_the_largest_repair_piece_fits_a_packet():
    *_, repair = sent(bytes(70_000), 65_498)
    assert len(repair) == 65_535 and oqam.Transmitter(None, "256qam", "1").modulate(repair).size


def test_wrong_repair_gives_no_file(random, capsys):
    *first, repair, more = sent(random.bytes(40))
    status, kept = received([*first[1:], repair[:-1] + bytes([repair[-1] ^ 1]), more])
    assert (status, list(kept)) == (1, ["out.partial"]) and "checksum" in capsys.readouterr().err


def test_forged_repair_takes_little_memory_and_disk(random):
    def forged():
        extremes = [[0, 1, 2, 2**31, 2**32 - 1]] * 2 + [[0, 1, 4]] * 2 + [[0, 1, 2, 255]] * 2
        fields = [random.integers(1, 9), *(random.choice(each) for each in extremes)]
        return b"OQ\x03" + struct.pack(">IIIHHBB", *fields) + bytes(16 + fields[3])

    with receiving_files("out") as files:
        tracemalloc.start()
        for _ in range(120):
            files.add(forged()[: random.choice([30, 99, 99, 99])])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        on_disk = [path.stat().st_blocks * 512 for path in Path().rglob("*") if path.is_file()]
    assert on_disk and sum(on_disk) < 2**20 and peak < 2**21 and not files.is_saved


def test_memory_does_not_grow_with_the_file(random):
    def peak_bytes(count):
        Path("file").write_bytes(random.bytes(count * 4000))
        with open("file", "rb") as file, receiving_files("out") as files:
            tracemalloc.start()
            for index, payload in enumerate(transfer.payloads(file, 4000, 2, 0.15)):
                if index % 13:
                    files.add(payload)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert files.is_saved
        return peak

    # The repair alone grows by 1.1 MB.
    assert peak_bytes(12 * 212) - peak_bytes(3 * 212) < 400_000


def test_the_commands_bear_a_late_start_and_a_damaged_last_piece(run_here, random):
    Path("file").write_bytes(content := random.bytes(3950))
    status, said = run_here("tx file air --repair 0.15 --packet-bytes 100")
    assert status == 0 and said.startswith("46 packet(s)")
    samples = np.fromfile("air", np.complex64)
    starts = [packet.position for packet in oqam.Receiver().process(samples)]
    samples[starts[39] + 1500 : starts[40] - 100] = 0
    samples[starts[3] - 100 :].tofile("air")
    status, said = run_here("rx air out")
    assert status == 0 and "42 packet(s)" in said and Path("out").read_bytes() == content
    status, said = run_here("tx file air --repair 15")
    assert status == 2 and "--repair" in said and "0.15 adds 15%" in said
