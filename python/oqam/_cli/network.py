"""gr_oqam network"""

import argparse
import time

from .. import _checks
from .._console import say
from .._link.transmitter import DATA_RMS
from .._tunnel.simulated.band import SharedBand, other_signal
from .._tunnel.simulated.network import open_network
from . import interference

_MOST_STATIONS = 8
_NAME = "oqam-"
_FOR_EVER = 1e9


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It needs root. Station N has the address 10.77.0.N, in the namespace oqam-N."
    parser.add_argument("--stations", type=int, default=3, metavar="N", help="2 to 8; default 3")
    parser.add_argument("--seconds", type=float, default=_FOR_EVER, help="default until Ctrl-C")
    parser.add_argument(
        "--sample-rate", type=float, default=250e3, metavar="HZ", help="default 250e3"
    )
    parser.add_argument("--snr", type=float, default=32, metavar="DB", help="Es/N0; default 32")
    parser.add_argument(
        "--latency",
        type=float,
        default=0.002,
        metavar="SECONDS",
        help="of each radio, each way; default 0.002",
    )
    parser.add_argument(
        "--line", action="store_true", help="each station hears only the numbers next to its own"
    )
    interference.add_interferers(parser)


def run(arguments: argparse.Namespace) -> int:
    count = _checks.integer("--stations", arguments.stations, 2, _MOST_STATIONS)
    rate = _checks.number("--sample-rate", arguments.sample_rate, 1e4, 1e7)
    latency = round(rate * _checks.number("--latency", arguments.latency, 0, 0.03))
    seconds = _checks.number("--seconds", arguments.seconds, 0, _FOR_EVER)
    band = SharedBand(
        _checks.number("--snr", arguments.snr, -20, 100), latency, is_half_duplex=True
    )
    band.others = list(map(other_signal, interference.interferers_from(arguments, DATA_RMS**2)))
    if arguments.line:
        band.hears = lambda listener, sender: abs(listener - sender) == 1
    with open_network(band, _NAME) as network:
        for number in range(1, count + 1):
            flags = f"--ip 10.77.0.{number}/24 --station {number} --sample-rate {rate}"
            network.start(number, flags.split())
        say(f"try, as root: {' '.join(network.inside(1))} ping 10.77.0.2")
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            if any(station.poll() is not None for station in network.stations.values()):
                return 1
            time.sleep(0.1)
    return 0
