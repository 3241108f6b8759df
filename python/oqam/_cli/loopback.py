"""gr_oqam loopback"""

import argparse
from dataclasses import replace

import numpy as np

from .._arrays import RealArray, decibels, evm_text
from .._console import say
from .._link.receiver import Receiver
from .._link.transmitter import Transmitter
from .._loopback import Exchange, Loopback, best_gain
from .._plots import figures
from .._samples import RadioSink, RadioSource, is_radio, open_sink, open_source
from . import options, sample_flags

_WARNING = (
    "warning: this transmits. On a cable, put an attenuator of 30 dB or more before the receiver, "
    "or it may be destroyed."
)
_SPECTRUM_BINS = 512


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With no --rx-gain, it finds one. Exits with 0 if its own packets come back."
    parser.add_argument("output", metavar="RADIO", help="such as soapy:driver=uhd")
    parser.add_argument(
        "input", metavar="LISTENER", nargs="?", help="a second radio, if the first cannot listen"
    )
    parser.add_argument(
        "--plot", default="loopback.png", metavar="FILE", help="default loopback.png"
    )
    sample_flags.add_sample_rate(sample_flags.add_radio(parser, "tx", "rx"))
    options.add_link_format(parser, has_antennas=False)
    options.add_receiver(parser)


def run(arguments: argparse.Namespace) -> int:
    listener = arguments.input or arguments.output
    for name in arguments.output, listener:
        if not is_radio(name):
            raise ValueError(f"{name} is no radio; write one as in soapy:driver=uhd")
    figures.check_figure(arguments.plot, *options.input_files(arguments))
    frame_format = options.link_format_from(arguments)
    receiver = Receiver(frame_format, **options.receiver_from(arguments))
    settings = sample_flags.settings_from(arguments)
    with (
        open_sink(arguments.output, settings, None) as sink,
        open_source(listener, settings) as source,
    ):
        assert isinstance(sink, RadioSink) and isinstance(source, RadioSource)
        if sink.is_half_duplex and source.channel.radio is sink.channel.radio:
            raise ValueError(
                f"{listener} is half duplex, and cannot hear itself; name a second radio to listen"
            )
        say(_WARNING)
        loopback = Loopback(Transmitter(frame_format), receiver, source, sink)
        tried = list(loopback.try_gains())
        best = best_gain(tried)
        fastest = loopback.fastest(best.gain_db) if best else None
    tx_gain = sink.channel.gains[0] if settings.tx_gain is None else settings.tx_gain
    if best:
        latency = min(each.latency for each in tried)
        lines = _report(replace(best, latency=latency), fastest, source.sample_rate)
    else:
        lines = _report_of_failure(tried)
    for name, text in {"Transmit gain": f"{tx_gain:g} dB", **lines}.items():
        print(f"{name + ':':16}{text}")
    _plot(tried, fastest or best or tried[-1], source.sample_rate, arguments.plot)
    print(f"{'Plot:':16}{arguments.plot}")
    return int(not best)


def _report(best: Exchange, fastest: Exchange | None, sample_rate: float) -> dict[str, str]:
    lines = {
        "Receive gain": f"{best.gain_db:g} dB",
        "Latency": f"{1e3 * max(best.latency, 0):.1f} ms, out and back",
        "Level": _level(best),
        "Clipping": f"{best.clipping:.2%}" + "; attenuate more" * bool(best.clipping),
        "SNR": f"{best.median('snr_db'):.1f} dB (Es/N0)",
        "EVM": evm_text(best.median("evm")),
        "Carrier offset": f"{round(best.median('cfo') * sample_rate):+} Hz",
        "Fastest mode": "none holds",
    }
    if fastest:
        packet, mode = fastest.packets[0], fastest.mode
        lines["Fastest mode"] = (
            f"--modulation {mode.modulation} --code-rate {mode.code_rate}: "
            f"{8e-6 * len(packet.payload) * sample_rate / packet.samples:.2f} Mbit/s, "
            f"{len(fastest.packets)} of {fastest.sent} packets"
        )
    return lines


def _level(exchange: Exchange) -> str:
    return f"{exchange.level_dbfs:.0f} dBFS, with peaks of {exchange.peak_dbfs:.0f}"


def _report_of_failure(tried: list[Exchange]) -> dict[str, str]:
    last, detections = tried[-1], sum(each.detections for each in tried)
    if tried[0].clipping:
        heard = "a signal that clips; lower a gain, or attenuate more"
    elif detections:
        heard = f"{detections} burst(s), too weak or distorted to read"
    elif not any(each.samples.any() for each in tried):
        heard = "only zeros"
    else:
        density = _density_db(last)
        excess = density.max() - np.median(density)
        heard = "only noise" if excess < 6 else f"another signal, {excess:.0f} dB above the noise"
        heard += "; check the cable and the ports, and then raise --tx-gain a little"
    return {
        "Receive gain": " to ".join(
            f"{g:g}" for g in dict.fromkeys([tried[0].gain_db, last.gain_db])
        )
        + " dB",
        "Level": _level(last),
        "Nothing came back": f" it heard {heard}",
    }


def _density_db(exchange: Exchange) -> RealArray:
    from scipy import signal

    size = min(_SPECTRUM_BINS, len(exchange.samples))
    _, density = signal.welch(
        exchange.samples, 1, "blackmanharris", size, detrend=False, return_onesided=False
    )
    return decibels(np.fft.fftshift(density))


def _plot(tried: list[Exchange], shown: Exchange, sample_rate: float, path: str) -> None:
    figure, (gains, spectrum, constellation) = figures.new_figure(1, 3, size=(12, 3.8))
    curves = {
        "SNR (dB)": [each.median("snr_db") if each.packets else np.nan for each in tried],
        "peak (dBFS)": [each.peak_dbfs for each in tried],
    }
    for index, (name, values) in enumerate(curves.items()):
        gains.plot(
            [each.gain_db for each in tried], values, label=name, **figures.curve_style(index)
        )
    gains.axvline(shown.gain_db, color=figures.colour(6), ls="--", label="shown")
    gains.set(title="By receive gain", xlabel="Gain (dB)")
    gains.legend()
    density = _density_db(shown)
    kilohertz = np.fft.fftshift(np.fft.fftfreq(len(density), 1e3 / sample_rate))
    spectrum.plot(kilohertz, density, color=figures.colour(0), linewidth=1)
    spectrum.set(title="Spectrum", xlabel="From the carrier (kHz)", ylabel="Mean power (dBFS)")
    points = np.concatenate([[], *(packet.constellation for packet in shown.packets)])
    figures.show_constellation(
        constellation, points, str(shown.mode) if len(points) else "No packet"
    )
    figures.save_figure(figure, path)
