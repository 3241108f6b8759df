"""Finds a radio, and tunes one of its directions."""

import contextlib
import errno
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from ..._console import say
from ..interface import Settings

PREFIX = "soapy:"
# The one rate that all the usual devices have.
USUAL_RATE = 1e6
TIMEOUT_MICROSECONDS = 100_000
_PATIENCE_SECONDS = 3.0
# Clocks may differ by so much anyway.
_RATE_TOLERANCE = 40e-6
_PACKAGES = {
    "lime": "soapysdr-module-lms7",
    "miri": "soapysdr-module-mirisdr",
    "plutosdr": "soapysdr-module-plutosdr (in conda-forge; on Debian 12, build SoapyPlutoSDR)",
}
_RANGES_LISTED = 6
# An RTL-SDR gives only full buffers, whose own size lasts 0.13 s at the usual rate.
_RTL_BUFFER_SECONDS, _RTL_BYTES_PER_SAMPLE, _USB_PACKET_BYTES = 0.025, 2, 512

Range = tuple[float, float]


class Listener(Protocol):
    def pause(self) -> None: ...

    def resume(self) -> None: ...


class Radio:
    def __init__(self, name: str) -> None:
        try:
            import SoapySDR
        except ImportError:
            raise ValueError(
                f"{name} needs SoapySDR's Python binding; install python3-soapysdr (in "
                "conda-forge, soapysdr)"
            ) from None
        self.name, self.soapy = name, SoapySDR
        self.bandwidths: dict[int, float] = {}
        """By direction."""
        self.listener: Listener | None = None
        """What a half-duplex radio has to pause while it sends."""
        arguments = SoapySDR.KwargsFromString(name.removeprefix(PREFIX))
        try:
            self.device = SoapySDR.Device(arguments)
        except RuntimeError as error:
            raise self._not_found(dict(arguments).get("driver"), error) from None
        self.driver: str = self.device.getDriverKey().lower()

    def fault(self, text: str) -> OSError:
        return OSError(errno.EIO, text, self.name)

    def _not_found(self, driver: str | None, error: RuntimeError) -> Exception:
        modules = self.soapy.listModules()
        drivers = sorted(name for each in modules for name in self.soapy.getLoaderResult(each))
        has = f"SoapySDR has the drivers: {', '.join(drivers) or 'none'}"
        if driver and driver not in drivers:
            package = _PACKAGES.get(driver, f"soapysdr-module-{driver.lower()}")
            return ValueError(f"there is no driver {driver}; install {package}. {has}")
        return self.fault(f"cannot open it ({error}). Is it plugged in, and not in use? {has}")


_opened: dict[str, Radio] = {}


@contextlib.contextmanager
def _open_radio(name: str) -> Iterator[Radio]:
    """A source and a sink of one name share it."""
    if name in _opened:
        yield _opened[name]
        return
    radio = _opened[name] = Radio(name)
    try:
        yield radio
    finally:
        del _opened[name]
        radio.device.close()


@dataclass(frozen=True)
class Channel:
    """One direction of a radio, tuned and ready to stream."""

    radio: Radio
    direction: int
    stream: Any
    sample_rate: float
    """As the device set it."""
    buffer: int
    """The samples in one of the driver's buffers."""
    gains: Range

    @property
    def patience(self) -> float:
        """In seconds. Some drivers tell of an unplugged device only by time-outs."""
        return _PATIENCE_SECONDS + 2 * self.buffer / self.sample_rate

    def set_gain(self, gain_db: float) -> None:
        self.radio.device.setGain(self.direction, 0, gain_db)

    def activate(self) -> None:
        if code := self.radio.device.activateStream(self.stream):
            raise self.fault(code)

    def deactivate(self) -> None:
        with contextlib.suppress(RuntimeError):  # It may be gone.
            self.radio.device.deactivateStream(self.stream)

    def fault(self, code: int) -> OSError:
        cause = self.radio.soapy.errToStr(code)
        return self.radio.fault(f"the radio has stopped ({cause}); was it unplugged?")


@contextlib.contextmanager
def open_channel(name: str, settings: Settings, antennas: int, sends: bool) -> Iterator[Channel]:
    if settings.frequency is None:
        raise ValueError(f"{name} needs --frequency, in Hz")
    if settings.passband is not None:
        raise ValueError("--passband is for sound, and a radio takes complex samples")
    if antennas > 1:
        raise ValueError("the commands use one antenna of a radio; see examples/usrp_mimo.grc")
    with _open_radio(name) as radio:
        try:
            channel = _tuned(radio, settings, settings.frequency, sends)
            try:
                yield channel
            finally:
                channel.deactivate()
                with contextlib.suppress(RuntimeError):
                    if sends:
                        channel.set_gain(channel.gains[0])  # Some leak their carrier for ever.
                    radio.device.closeStream(channel.stream)
        except RuntimeError as error:
            raise radio.fault(str(error)) from None


def _tuned(radio: Radio, settings: Settings, frequency: float, sends: bool) -> Channel:
    soapy, device = radio.soapy, radio.device
    side, verb = ("tx", "send") if sends else ("rx", "receive")
    direction = soapy.SOAPY_SDR_TX if sends else soapy.SOAPY_SDR_RX
    if not device.getNumChannels(direction):
        raise ValueError(f"{radio.name} cannot {verb}")
    at = direction, 0
    [gains] = _ranges([device.getGainRange(*at)])
    gain = settings.tx_gain if sends else settings.rx_gain
    if gain is None:
        gain = gains[0] if sends else sum(gains) / 2
    rate = settings.sample_rate or USUAL_RATE
    # Drivers clamp or ignore what they lack, and go on.
    _check(radio, "--frequency", frequency, _ranges(device.getFrequencyRange(*at)))
    _check(radio, "--sample-rate", rate, _ranges(device.getSampleRateRange(*at)))
    _check(radio, f"--{side}-gain", gain, [gains])
    port, ports = settings.tx_port if sends else settings.rx_port, device.listAntennas(*at)
    if port and port not in ports:
        raise ValueError(f"{radio.name} has no --{side}-port {port}; it has {', '.join(ports)}")

    if device.hasGainMode(*at):
        device.setGainMode(*at, False)  # An AGC would move during each burst.
    device.setGain(*at, gains[0])
    if port:
        device.setAntenna(*at, port)
    device.setSampleRate(*at, rate)
    actual_rate = device.getSampleRate(*at) or rate
    if abs(actual_rate / rate - 1) > _RATE_TOLERANCE:
        say(f"warning: the radio runs at {actual_rate:.0f} S/s; the other end needs the same rate")
    widths = _ranges(device.getBandwidthRange(*at))
    wide_enough = [max(low, actual_rate) for low, high in widths if high >= actual_rate]
    radio.bandwidths[direction] = min(wide_enough, default=actual_rate)
    for each, width in radio.bandwidths.items():  # A new rate may narrow both filters.
        device.setBandwidth(each, 0, width)
    device.setFrequency(*at, frequency)
    if abs((tuned := device.getFrequency(*at)) - frequency) > actual_rate / 20:
        raise ValueError(f"{radio.name} tuned to {_text(tuned)} Hz for {_text(frequency)}")
    device.setGain(*at, gain)
    usb_packets = round(_RTL_BUFFER_SECONDS * rate * _RTL_BYTES_PER_SAMPLE / _USB_PACKET_BYTES)
    buffers = {"bufflen": str(usb_packets * _USB_PACKET_BYTES)} if radio.driver == "rtlsdr" else {}
    stream = device.setupStream(direction, soapy.SOAPY_SDR_CF32, [0], buffers)
    return Channel(radio, direction, stream, actual_rate, device.getStreamMTU(stream), gains)


def _ranges(ranges: Sequence[Any]) -> list[Range]:
    return sorted((each.minimum(), each.maximum()) for each in ranges)


def _check(radio: Radio, flag: str, value: float, ranges: list[Range]) -> None:
    if ranges and not any(low <= value <= high for low, high in ranges):
        texts = [" to ".join(map(_text, dict.fromkeys(each))) for each in ranges]
        if len(texts) > _RANGES_LISTED:
            nearest = min((end for each in ranges for end in each), key=lambda e: abs(e - value))
            texts = [*texts[:2], "...", f"{texts[-1]}, of which {_text(nearest)} is nearest"]
        raise ValueError(f"{radio.name} has no {flag} {_text(value)}; it has {', '.join(texts)}")


def _text(value: float) -> str:
    """As users type it."""
    return f"{value / 1e6:.9g}e6" if abs(value) >= 1e5 else f"{value:g}"
