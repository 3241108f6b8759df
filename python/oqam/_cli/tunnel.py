"""gr_oqam tunnel"""

import argparse
import contextlib
import sys
import time
from typing import NoReturn

from .._framing.frame_format import FrameFormat, format_arguments
from .._link.receiver import Receiver
from .._link.transmitter import Transmitter
from .._outputs import STANDARD_STREAM
from .._samples.sample_pipes import SampleInput, SampleOutput
from .._tunnel.air_time import FRAME_VERSION, AirTime, new_station
from .._tunnel.console import print_unless_blocked
from .._tunnel.protocol.station import Station
from .._tunnel.protocol.status import StatusLines
from .._tunnel.tun_device import TunDevice, address_from, create_tun
from .._waveform.waveform import changed_waveform
from . import options
from .tunnel_air import Listener, Sender

# The loop polls, as it has samples to write at all times anyway.
_TURN_SECONDS = 0.001
_PIPE_SECONDS = 0.008
# More would let a flood starve the samples.
_PACKETS_PER_TURN = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Nothing is encrypted or authenticated. Run WireGuard over it for that."
    network = parser.add_argument_group("network")
    network.add_argument(
        "--ip",
        required=True,
        action="append",
        metavar="ADDRESS/PREFIX",
        help="of this end, such as 10.77.0.1/24; repeat it for IPv6",
    )
    network.add_argument(
        "--interface", default="oqam%d", metavar="NAME", help="default oqam0, or the next free one"
    )
    network.add_argument("--mtu", type=int, default=1500, metavar="BYTES", help="default 1500")

    air = parser.add_argument_group("air")
    air.add_argument("--station", type=int, required=True, metavar="N", help="this end, 0 to 255")
    air.add_argument("--peer", type=int, required=True, metavar="N", help="the other end")
    for flag, meaning in ("--air-in", "that are heard"), ("--air-out", "to send, silence included"):
        air.add_argument(
            flag, required=True, metavar="PATH", help=f"a FIFO, a pipe or -: cf32 samples {meaning}"
        )
    air.add_argument(
        "--sample-rate",
        type=float,
        default=1e6,
        metavar="HZ",
        help="at which the output is paced; default 1e6",
    )
    air.add_argument(
        "--modulation",
        help="keep to this one, at rate 1/2 unless given; by default both follow the channel",
    )
    air.add_argument(
        "--code-rate", metavar="RATE", help="keep to this one, such as 3/4, with qpsk unless given"
    )
    air.add_argument(
        "--peer-active",
        metavar="SET",
        help="the peer's subcarriers, if they are not those of --active",
    )
    options.add_link_format(parser, has_antennas=False)
    options.add_receiver(parser).add_argument(
        "--max-cfo", type=float, metavar="CYCLES", help="per sample; default 0.1"
    )


def run(arguments: argparse.Namespace) -> int:
    addresses = list(dict.fromkeys(map(address_from, arguments.ip)))
    if arguments.air_in == arguments.air_out and arguments.air_in != STANDARD_STREAM:
        raise ValueError("--air-in and --air-out are the same; each direction needs its own FIFO")
    own_format = options.link_format_from(arguments)
    air = AirTime(own_format, arguments.sample_rate)
    station = new_station(
        arguments.station, arguments.peer, air, arguments.modulation, arguments.code_rate
    )
    transmitter = Transmitter(own_format, frame_version=FRAME_VERSION, sender=station.number)
    methods = options.given(arguments, "estimator", "equalizer", "channel_length", "max_cfo")
    receiver = Receiver(_peer_format(own_format, arguments.peer_active), **methods)
    pipe_samples = round(_PIPE_SECONDS * air.sample_rate)
    with (
        create_tun(arguments.interface, addresses, arguments.mtu) as device,
        contextlib.closing(SampleInput(arguments.air_in, pipe_samples)) as air_in,
        contextlib.closing(SampleOutput(arguments.air_out, pipe_samples)) as air_out,
    ):
        _say(f"station {station.number}: {device.name} is {', '.join(map(str, addresses))}")
        listener = Listener(station, receiver, air_in)
        sender = Sender(station, transmitter, air, air_out, time.monotonic())
        try:
            _carry(station, device, listener, sender)
        except EOFError as error:
            _say(f"gr_oqam: {error}")
            return 1


def _peer_format(own: FrameFormat, active: str | None) -> FrameFormat:
    if active is None:
        return own
    try:
        waveform = changed_waveform(own.waveform, {"active": active})
    except ValueError as error:
        raise ValueError(f"--peer-active: {error}") from None
    return FrameFormat(waveform, **format_arguments(own))


def _carry(station: Station, device: TunDevice, listener: Listener, sender: Sender) -> NoReturn:
    status = StatusLines(station, time.monotonic())
    while True:
        now = time.monotonic()
        for packet in listener.listen(now):
            device.write(packet)
        for packet in device.read(_PACKETS_PER_TURN):
            station.offer(packet, now)
        sender.send(time.monotonic())
        if status.is_due(now):
            station.counts.interface_drops = device.dropped()
            _say(", ".join([status.line(now), *listener.take_faults(), *sender.take_faults()]))
        time.sleep(max(0, now + _TURN_SECONDS - time.monotonic()))


def _say(line: str) -> None:
    print_unless_blocked(line, sys.stderr)
