"""gr_oqam tunnel"""

import argparse
import contextlib
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NoReturn

from .._console import say
from .._framing.frame_format import FrameFormat, format_arguments
from .._link.receiver import Receiver
from .._link.transmitter import Transmitter
from .._samples import open_sink, open_source
from .._tunnel.air_time import FRAME_VERSION
from .._tunnel.driver import Driver
from .._tunnel.modem import Modem
from .._tunnel.tun_device import TunDevice, address_from, create_tun
from .._waveform.waveform import changed_waveform
from . import options, sample_flags

# The loop polls, as it has samples to write at all times anyway.
_TURN_SECONDS = 0.001
# More would let a flood starve the samples.
_DATAGRAMS_PER_TURN = 200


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
    sample_flags.add_endless(air)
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
    sample_flags.add_radio(parser, "tx", "rx").add_argument(
        "--peer-frequency", type=float, metavar="HZ", help="if it is not --frequency"
    )
    options.add_link_format(parser, has_antennas=False)
    options.add_receiver(parser)


def run(arguments: argparse.Namespace) -> int:
    addresses = list(dict.fromkeys(map(address_from, arguments.ip)))
    with (
        open_modem(arguments) as modem,
        create_tun(arguments.interface, addresses, arguments.mtu) as device,
    ):
        listed = ", ".join(map(str, addresses))
        say(f"station {modem.driver.number}: {device.name} is {listed}", may_wait=False)
        try:
            _carry(device, modem)
        except EOFError as error:
            say(f"gr_oqam: {error}", may_wait=False)
            return 1


@contextlib.contextmanager
def open_modem(arguments: argparse.Namespace) -> Iterator[Modem]:
    own_format, rate = options.link_format_from(arguments), arguments.sample_rate
    mode = options.given(arguments, "modulation", "code_rate")
    driver = Driver(own_format, arguments.station, arguments.peer, rate, **mode)
    transmitter = Transmitter(own_format, frame_version=FRAME_VERSION, sender=driver.number)
    methods = options.receiver_from(arguments)
    receiver = Receiver(_peer_format(own_format, arguments.peer_active), **methods)
    settings = sample_flags.settings_from(arguments)
    heard = replace(settings, frequency=arguments.peer_frequency or settings.frequency)
    with (
        open_source(arguments.air_in, heard, endless=True) as source,
        open_sink(arguments.air_out, settings, rate, inputs=source.paths, endless=True) as sink,
    ):
        yield Modem(driver, transmitter, receiver, source, sink)


def _peer_format(own: FrameFormat, active: str | None) -> FrameFormat:
    if active is None:
        return own
    try:
        waveform = changed_waveform(own.waveform, {"active": active})
    except ValueError as error:
        raise ValueError(f"--peer-active: {error}") from None
    return FrameFormat(waveform, **format_arguments(own))


def _carry(device: TunDevice, modem: Modem) -> NoReturn:
    driver = modem.driver
    driver.start(time.monotonic())
    while True:
        now = time.monotonic()
        for datagram in modem.receive(now):
            device.write(datagram)
        for datagram in device.read(_DATAGRAMS_PER_TURN):
            driver.offer(datagram, now)
        modem.send(time.monotonic())
        if driver.status.is_due(now):
            line = driver.status.line(now, device.dropped())
            say(", ".join([line, *modem.take_faults()]), may_wait=False)
        time.sleep(max(0, now + _TURN_SECONDS - time.monotonic()))
