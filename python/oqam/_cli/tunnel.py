"""gr_oqam tunnel"""

import argparse
import time
from dataclasses import replace
from typing import NoReturn

from .._console import say
from .._framing.frame_format import FrameFormat, format_arguments
from .._samples import Block, Sink, Source, open_sink, open_source
from .._tunnel.driver import Driver
from .._tunnel.modem import Modem
from .._tunnel.protocol.turns import USUAL_LATENCY
from .._tunnel.tun_device import TunDevice, addresses_from, create_tun
from .._waveform.waveform import changed_waveform
from . import options, sample_flags

# The loop polls, as it has samples to write at all times anyway.
_TURN_SECONDS = 0.001
_MOST_BACKLOG = 0.1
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
    air.add_argument(
        "--peer",
        type=int,
        metavar="N",
        help="the one other end, in full duplex; by default it takes turns with all whom it hears",
    )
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
    addresses = addresses_from("--ip", arguments.ip)
    if arguments.peer is None and options.given(arguments, "peer_active", "peer_frequency"):
        raise ValueError("--peer-active and --peer-frequency need --peer")
    own_format = options.link_format_from(arguments)
    peer_format = _peer_format(own_format, arguments.peer_active)
    settings = sample_flags.settings_from(arguments)
    heard = replace(settings, frequency=arguments.peer_frequency or settings.frequency)
    with (
        open_source(arguments.air_in, heard, endless=True) as source,
        open_sink(arguments.air_out, settings, None, inputs=source.paths, endless=True) as sink,
    ):
        assert sink.sample_rate
        driver = Driver(
            own_format,
            arguments.station,
            arguments.peer,
            sink.sample_rate,
            **options.given(arguments, "modulation", "code_rate"),
            peer_format=peer_format,
            addresses=addresses,
            # The buffers of the radio that listens come on top.
            latency=max(USUAL_LATENCY, 1.5 * sink.in_flight_seconds),
            is_half_duplex=sink.is_half_duplex and arguments.air_in == arguments.air_out,
        )
        modem = Modem(driver, options.receiver_from(arguments))
        with create_tun(arguments.interface, addresses, arguments.mtu) as device:
            listed = ", ".join(map(str, addresses))
            say(f"station {driver.number}: {device.name} is {listed}", may_wait=False)
            try:
                _carry(device, modem, source, sink)
            except EOFError as error:
                say(f"gr_oqam: {error}", may_wait=False)
                return 1


def _peer_format(own: FrameFormat, active: str | None) -> FrameFormat:
    if active is None:
        return own
    try:
        waveform = changed_waveform(own.waveform, {"active": active})
    except ValueError as error:
        raise ValueError(f"--peer-active: {error}") from None
    return FrameFormat(waveform, **format_arguments(own))


def _carry(device: TunDevice, modem: Modem, source: Source, sink: Sink) -> NoReturn:
    driver, blocks, faults = modem.driver, source.blocks(), _Faults(sink)
    driver.start(time.monotonic())
    backlog = 0.0
    while True:
        block, now = next(blocks), time.monotonic()
        faults.watch(block)
        if block.samples.size:
            for datagram in modem.receive(block.samples, now, max(source.seconds_behind, backlog)):
                device.write(datagram)
        for datagram in device.read(_DATAGRAMS_PER_TURN):
            driver.offer(datagram, now)
        _send(modem, sink, time.monotonic())
        if line := driver.status_line(now, device.dropped):
            say(", ".join([line, *faults.take()]), may_wait=False)
            driver.station.book.routes = device.routes()
        # A pipe does not tell how far behind we are, so that is reckoned from the loop's own time.
        late = time.monotonic() - now - _TURN_SECONDS
        backlog = min(max(0, backlog + late), _MOST_BACKLOG)
        time.sleep(max(0, -late))


def _send(modem: Modem, sink: Sink, now: float) -> None:
    while sink.is_free(now):
        if (burst := modem.next_burst(now)) is None:
            sink.idle(now)
            return
        sink.write_burst(burst)


class _Faults:
    """Of the samples, since the last line of status."""

    def __init__(self, sink: Sink) -> None:
        self._sink, self._has_had_samples, self._gaps, self._missed = sink, False, 0, 0.0

    def watch(self, block: Block) -> None:
        self._has_had_samples |= bool(block.samples.size)
        self._gaps += block.follows_loss

    def take(self) -> list[str]:
        missed = self._sink.missed_seconds - self._missed
        cause = "this computer or the reader of --air-out is slower than --sample-rate"
        faults = {
            "no samples on --air-in": not self._has_had_samples,
            f"{self._gaps} gap(s) in --air-in": self._gaps,
            f"{1e3 * missed:.0f} ms of samples missed: {cause}": missed,
        }
        self._has_had_samples, self._gaps, self._missed = False, 0, self._sink.missed_seconds
        return [text for text, has_happened in faults.items() if has_happened]
