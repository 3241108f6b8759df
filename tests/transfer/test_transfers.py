"""Several files in one recording, live pipes, and what is kept when a command is cut short."""

import hashlib
import io
import os
import resource
import signal
import struct
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import gr_oqam, wait_for
from gnuradio import oqam
from gnuradio.oqam._transfer import pieces as transfer
from gnuradio.oqam._transfer.reassembly import Reassembly
from hypothesis import given
from hypothesis import strategies as st

A, B = (np.random.default_rng(seed).bytes(size) for seed, size in ((1, 45), (2, 80)))


def payloads(content, kind):
    """As docs/frame-format.md specifies them, in pieces of 10 bytes."""
    parts = [content[start : start + 10] for start in range(0, len(content), 10)]
    identity = {"file": zlib.crc32(content), "live": zlib.adler32(content), "old pipe": 0}[kind]
    counts = [len(parts) * (kind == "file")] * (len(parts) - 1) + [len(parts)]
    return [
        b"OQ\x01" + struct.pack(">IIIH", identity, index, count, 10) + part
        for index, (count, part) in enumerate(zip(counts, parts, strict=True))
    ]


def record(*passes):
    transmitter = oqam.Transmitter()
    bursts = [np.pad(transmitter.modulate(each)[0], 200) for one in passes for each in one]
    np.concatenate(bursts).tofile("air")


def kept():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.name != "air"}


KINDS = pytest.mark.parametrize("kind", ["file", "live", "old pipe"])


@KINDS
@pytest.mark.parametrize("first, second", [(A, B), (B, A), (A, A[:40] + b"other")])
def test_each_whole_file_is_kept(run_here, kind, first, second):
    record(payloads(first, kind), payloads(second, kind), payloads(first, kind))
    status, said = run_here("rx air out")
    assert status == 0 and kept() == {"out": first, "out.1": second} and "out.1" in said


@pytest.mark.parametrize(
    "order, status, saved",
    [("aB", 1, {"out.1": B}), ("Ba", 1, {"out": B}), ("aAB", 0, {"out": A[:9], "out.1": B})],
)
def test_a_file_whose_only_packet_is_damaged_counts(run_here, order, status, saved):
    sender = oqam.Transmitter(None, "bpsk", "1")
    sent = {"A": payloads(A[:9], "file"), "B": payloads(B, "file")}
    bursts = []
    for name in order:
        for payload in sent[name.upper()]:
            burst = sender.modulate(payload)[0]
            # The payload starts after 9 symbols.
            burst[1700:] *= 1 if name.isupper() else 0
            bursts.append(np.pad(burst, 2000))
    np.concatenate(bursts).tofile("air")
    assert run_here("rx air out")[0] == status and kept() == saved


@KINDS
def test_the_second_file_does_not_pass_for_the_first(run_here, kind):
    record(payloads(A, kind)[3:], payloads(B, kind))
    status, said = run_here("rx air out")
    assert status == 1 and kept() == {"out.1": B, "out.partial": bytes(30) + A[30:]}
    assert "\nmissing packet(s): 0-2" in said


@KINDS
def test_a_second_file_with_a_hole_shows_in_the_status(run_here, kind):
    record(payloads(B, kind), payloads(A, kind)[3:])
    status, said = run_here("rx air out")
    assert status == 1 and kept() == {"out": B, "out.partial": bytes(30) + A[30:]}
    assert "of another file, missing packet(s): 0-2" in said


@KINDS
def test_the_first_file_may_be_the_last_to_become_whole(run_here, kind):
    record(payloads(A, kind)[3:], payloads(B, kind), payloads(A, kind))
    assert run_here("rx air out")[0] == 0 and kept() == {"out": A, "out.1": B}


def test_a_repeat_in_smaller_pieces_is_the_same_file(run_here):
    record(payloads(A, "file")[3:], [each.payload() for each in transfer.pieces(io.BytesIO(A), 7)])
    assert run_here("rx air out")[0] == 0 and kept() == {"out": A}


@pytest.mark.parametrize("gibibytes, flags", [(1100, ""), (5, "--packet-bytes 1")])
def test_a_file_that_is_too_large_is_refused_unread(run_here, monkeypatch, gibibytes, flags):
    with open("air", "wb") as file:
        file.truncate(gibibytes * 2**30)
    monkeypatch.setattr(zlib, "crc32", lambda *_: pytest.fail("the file was read"))
    status, said = run_here(f"tx air out {flags}")
    os.remove("air")
    assert status == 2 and "larger than the limit" in said and not kept()


def test_an_endless_device_is_refused(run_here):
    status, said = run_here("tx /dev/zero out")
    assert status == 2 and "no end" in said and run_here("tx /dev/null out")[0] == 0


@KINDS
def test_a_repeat_fills_the_gaps_and_another_file_does_not(run_here, kind):
    b, twin = payloads(B, kind), payloads(B[:10] + B[:9:-1], kind)
    record(b[:2] + b[3:], twin[:5] + twin[6:])
    assert run_here("rx air out")[0] == 1 and "out" not in kept()
    record(b[:2] + b[3:], twin[:5] + twin[6:], b[:5] + b[6:], b[:2])
    assert run_here("rx air out")[0] == 1 and kept()["out"] == B and len(kept()) == 4


def test_a_file_is_checked_whole(run_here):
    damaged = payloads(A, "file")
    damaged[2] = damaged[2][:-1] + b"?"
    record(damaged)
    status, said = run_here("rx air out")
    assert status == 1 and "checksum fails" in said and list(kept()) == ["out.partial"]
    record(damaged, payloads(A, "file"))
    assert run_here("rx air out")[0] == 0 and kept()["out"] == A


def with_digest(content, kind):
    """Version 2."""
    *first, last = (b"OQ\x02" + payload[3:] for payload in payloads(content, kind))
    return [*first, last[:17] + hashlib.sha256(content).digest()[:16] + last[17:]]


def test_version_2_checks_even_a_live_pipe_whole(run_here):
    assert [each.payload() for each in transfer.pieces(io.BytesIO(A), 10, 2)] == with_digest(
        A, "file"
    )
    damaged = with_digest(B, "live")
    damaged[2] = damaged[2][:-1] + b"?"
    record(damaged)
    status, said = run_here("rx air out")
    assert status == 1 and "checksum fails" in said and list(kept()) == ["out.partial"]
    record(with_digest(B, "live"))
    assert run_here("rx air out")[0] == 0 and kept()["out"] == B


def test_different_files_with_one_checksum(run_here):
    """Any file that ends in its own CRC-32, as firmware does, has the same CRC-32."""
    one, other = (each + struct.pack("<I", zlib.crc32(each)) for each in (A, A[::-1]))
    record(payloads(one, "file"), payloads(other, "file"))
    assert run_here("rx air out")[0] == 0 and kept() == {"out": one, "out.1": other}


@given(st.data())
def test_whatever_is_lost_or_reordered_no_mixture_is_delivered(tmp_path_factory, data):
    sent = [(A, "file"), (B, "live"), (A[::-1], "live"), (B[::-1], "file")]
    every = [payload for each in sent for payload in payloads(*each)]
    heard = data.draw(st.permutations(every * 2))[data.draw(st.integers(0, 25)) :]
    delivered = []
    reassembly = Reassembly(
        tmp_path_factory.mktemp("drafts"),
        lambda draft, _: delivered.append(draft.path.read_bytes()),
    )
    for payload in heard:
        reassembly.add(payload)
    whole = [content for content, kind in sent if set(payloads(content, kind)) <= set(heard)]
    assert sorted(delivered) == sorted(whole)


def test_a_pipe_that_ends_is_sent_as_a_file_and_a_live_one_gets_an_identity(monkeypatch):
    def piped(content):
        reading, writing = os.pipe()
        os.write(writing, content)
        os.close(writing)
        with open(reading, "rb") as pipe:
            return [piece.payload() for piece in transfer.pieces(pipe, 10)]

    assert piped(A) == payloads(A, "file")
    monkeypatch.setattr(transfer, "_READ_AHEAD_BYTES", 1)
    one, again = piped(A), piped(A)
    assert [each[7:] for each in one] == [each[7:] for each in payloads(A, "live")]
    assert len({each[3:7] for each in one + again} - {bytes(4)}) == 2
    assert piped(A[:9]) == payloads(A[:9], "file")


def test_a_file_may_grow_while_it_is_sent_but_not_change():
    def sent(offset):
        file = io.BytesIO(A)
        pieces = transfer.pieces(file, 10)
        first = next(pieces)
        file.seek(offset), file.write(b"new"), file.seek(10)
        return [each.payload() for each in (first, *pieces)]

    assert sent(len(A)) == payloads(A, "file")
    with pytest.raises(ValueError, match="changed while"):
        sent(20)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGHUP])
def test_a_live_receiver_keeps_what_arrived(run_here, stop):
    record(payloads(A, "file"), payloads(B, "live")[:3])
    with subprocess.Popen(
        ["gr_oqam", "rx", "-", "out"], stdin=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        try:
            # The write returns once the silence has pushed all packets through.
            process.stdin.write(Path("air").read_bytes() + bytes(2**23))
            wait_for(Path("out").exists)
            process.send_signal(stop)
            assert process.wait(60) == 130
        finally:
            process.kill()
    assert kept() == {"out": A, "out.partial": B[:30]}


@pytest.mark.parametrize("command", ["channel air -", "channel - -", "tx air -", "rx air -"])
def test_standard_output_is_not_the_input(run_here, command):
    record(payloads(A, "file"))
    before = Path("air").read_bytes()
    with open("air", "rb") as source, open("air", "ab") as appended:
        streams = {"stdin": source, "stdout": appended, "stderr": subprocess.PIPE}
        result = gr_oqam(*command.split(), capture_output=False, timeout=20, **streams)
    assert result.returncode == 2 and "it is the input" in result.stderr
    assert Path("air").read_bytes() == before


@pytest.mark.parametrize(
    "command, named",
    [
        ("tx air out.sigmf-meta", "out.sigmf-data: File too large"),
        ("rx air out", "out: File too large"),
        ("rx air /dev/full", "/dev/full: No space left on device"),
        ("rx air -", "standard output: No space left on device"),
        ("tx air -", "standard output: No space left on device"),
    ],
)
def test_a_full_disk_names_the_file_that_does_not_fit(run_here, command, named):
    record(payloads(B, "file"))
    limit = 50 if command == "rx air out" else 10**5
    with open("/dev/full", "wb") as full:
        result = gr_oqam(
            *command.split(),
            capture_output=False,
            stdout=full,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        )
    assert result.returncode == 1 and result.stderr == f"gr_oqam: {named}\n" and not kept()
