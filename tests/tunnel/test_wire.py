"""The tunnel's message, against docs/tunnel-protocol.md."""

import ipaddress
import re
from pathlib import Path

import pytest
from gnuradio.oqam._tunnel.protocol import wire
from gnuradio.oqam._tunnel.protocol.modes import RUNGS, Mode
from hypothesis import given
from hypothesis import strategies as st

# Written out from the specification.
SPECIFIED = bytes.fromhex(
    "4f54 02 05 07aabbcc 09ddeeff 0000000000000f00 fffffffffffff0ff 01 02"
    "04 18 0a4d0007"
    "08000001 00000005 00000000 00000006 00000005 00000000 0000000000000000 00 01 00"
    "09ddeeff 0a0b0c0d 01020304 fffffffe ffffffff 00000010 8000000000000005 f9 08 01"
    "0000 0002 0000 0002 6869"
    "0003 05dc 05d9 0003 656e64"
)
ITS_MESSAGE = wire.Message(
    source=0x07AABBCC,
    flags=wire.Flags.INVITES | wire.Flags.TAKES_TURNS,
    next_turn=0x09DDEEFF,
    busy=0xF00,
    allocation=2**64 - 1 - 0xF00,
    addresses=(ipaddress.ip_interface("10.77.0.7/24"),),
    sections=(
        wire.Section(0x08000001, 5, 0, 6, 5, wire.Report(0, 0, 0, Mode("bpsk", "1/3"))),
        wire.Section(
            destination=0x09DDEEFF,
            session=0x0A0B0C0D,
            peer_session=0x01020304,
            number=2**32 - 2,
            oldest_datagram=2**32 - 1,
            report=wire.Report(16, 2**63 + 5, snr_db=-3.5, wanted_mode=Mode("16qam", "1/2")),
            wants_answer=True,
            pieces=(wire.Piece(2**32 - 1, 2, 0, b"hi"), wire.Piece(2, 1500, 1497, b"end")),
        ),
    ),
)


def changed(position, *values):
    return SPECIFIED[:position] + bytes(values) + SPECIFIED[position + len(values) :]


def test_a_message_is_as_specified():
    assert wire.from_bytes(SPECIFIED) == ITS_MESSAGE
    assert wire.to_bytes(ITS_MESSAGE) == SPECIFIED


def test_the_modes_have_the_specified_numbers():
    page = (Path(__file__).parents[2] / "docs/tunnel-protocol.md").read_text()
    rows = re.findall(r"\| (\d+) \| (\w+) (\d/\d) \| (\S+) (?=\|)", page.replace("−", "-"))
    listed = {int(number): (Mode(*mode), float(snr)) for number, *mode, snr in rows}
    assert listed == {rung.number: (rung.mode, rung.least_snr_db) for rung in RUNGS}


@pytest.mark.parametrize(
    "data, cause",
    [
        (SPECIFIED[:29], "cut short"),
        (changed(0, 0), "no message"),
        (changed(2, 1), "version 2"),
        (changed(3, 0x10), "unknown flag"),
        (changed(28, 9), "too many addresses"),
        (changed(30, 5), "neither"),
        (changed(31, 33), "netmask"),
        (changed(40, 0, 0, 0, 0), "no session"),
        (changed(69, 23), "mode"),
        (SPECIFIED[:110], "cut short"),
        (SPECIFIED[:-1], "cut short"),
        (changed(106, 0x10), "window"),
        (changed(109, 1), "outside its datagram"),
        (changed(113, 0), "empty"),
    ],
)
def test_a_malformed_message_is_refused(data, cause):
    with pytest.raises(ValueError, match=cause):
        wire.from_bytes(data)


@given(st.integers(0, 2**32 - 1), st.integers(-(2**31), 2**31 - 1))
def test_distances_wrap_around(start, step):
    assert wire.distance(start, (start + step) % 2**32) == step
