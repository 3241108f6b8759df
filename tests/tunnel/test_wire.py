"""The tunnel's message, against docs/tunnel-protocol.md."""

import re
from pathlib import Path

import pytest
from gnuradio.oqam._tunnel.protocol import wire
from gnuradio.oqam._tunnel.protocol.modes import LADDER, Mode
from hypothesis import given
from hypothesis import strategies as st

# Written out from the specification. Version 1 has to read this for good.
VERSION_1 = bytes.fromhex(
    "4f54 01 01 07 09 0a0b0c0d 01020304 fffffffe ffffffff 00000010 8000000000000005 f9 08"
    "0000 0002 0000 0002 6869"
    "0003 05dc 05d9 0003 656e64"
)
ITS_MESSAGE = wire.Message(
    source=7,
    destination=9,
    session=0x0A0B0C0D,
    peer_session=0x01020304,
    number=2**32 - 2,
    oldest_datagram=2**32 - 1,
    report=wire.Report(latest=16, heard=2**63 + 5, snr_db=-3.5, wanted_mode=Mode("16qam", "1/2")),
    wants_answer=True,
    pieces=(wire.Piece(2**32 - 1, 2, 0, b"hi"), wire.Piece(2, 1500, 1497, b"end")),
)


def changed(position, *values):
    return VERSION_1[:position] + bytes(values) + VERSION_1[position + len(values) :]


def test_a_message_is_as_specified():
    assert wire.from_bytes(VERSION_1) == ITS_MESSAGE
    assert wire.to_bytes(ITS_MESSAGE) == VERSION_1


def test_the_modes_have_the_specified_numbers():
    page = (Path(__file__).parents[2] / "docs/tunnel-protocol.md").read_text()
    rows = re.findall(r"\| (\d+) \| (\w+) (\d/\d) \| (\S+) (?=\|)", page.replace("−", "-"))
    listed = {int(number): (Mode(*mode), float(snr)) for number, *mode, snr in rows}
    assert listed == {rung.number: (rung.mode, rung.least_snr_db) for rung in LADDER}


def test_flags_that_may_be_ignored_are():
    assert wire.from_bytes(changed(3, 0x0F)) == ITS_MESSAGE


@pytest.mark.parametrize(
    "data, cause",
    [
        (VERSION_1[:35], "no message"),
        (changed(0, 0), "no message"),
        (changed(2, 2), "version 2"),
        (changed(3, 0x10), "unknown flag"),
        (changed(6, 0, 0, 0, 0), "no session"),
        (changed(35, 18), "mode"),
        (VERSION_1[:40], "header of a piece"),
        (VERSION_1[:-1], "inside a piece"),
        (changed(36, 0x10), "window"),
        (changed(39, 1), "outside its datagram"),
        (changed(43, 0), "empty"),
    ],
)
def test_a_malformed_message_is_refused(data, cause):
    with pytest.raises(ValueError, match=cause):
        wire.from_bytes(data)


@given(st.integers(0, 2**32 - 1), st.integers(-(2**31), 2**31 - 1))
def test_distances_wrap_around(start, step):
    assert wire.distance(start, (start + step) % 2**32) == step
