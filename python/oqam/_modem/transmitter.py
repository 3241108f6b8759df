"""Bytes to bursts."""

import numpy as np

from .. import _checks, _native
from .._arrays import ComplexArray
from .._framing.frame_format import FrameFormat
from .air_format import SEQUENCE_NUMBERS, AirFormat, coding_of

# -12 dBFS. At five deviations on I or Q, about one burst in a hundred has to back off.
_DATA_RMS = 0.25
_PEAK_LIMIT = 0.89
_PREAMBLE_PEAK = 0.8


def burst_gain(air: AirFormat) -> float:
    """What brings the data to its RMS, unless the training would then peak too high."""
    data_rms = np.sqrt(2 * len(air.bank.active) / air.bank.subcarriers)
    training_peak = np.abs(air.training_plan.training.view(np.float32)).max()
    return float(min(_DATA_RMS / data_rms, _PREAMBLE_PEAK / training_peak))


def transmitter_kernel(air: AirFormat) -> _native.Transmitter:
    return _native.Transmitter(coder=air.make_coder(), gain=burst_gain(air), peak_limit=_PEAK_LIMIT)


class Transmitter:
    """Makes one burst per payload, scaled for a DAC: I and Q stay within ±0.9.

    modulation: bpsk, qpsk, 16qam, 64qam or 256qam.
    code_rate: "1/2", "2/3", "3/4", or "1" for no code.
    """

    def __init__(
        self,
        frame_format: FrameFormat | None = None,
        modulation: str = "qpsk",
        code_rate: str = "1/2",
    ) -> None:
        self._coding = coding_of(modulation, code_rate)
        air = AirFormat(frame_format)
        self._gain = burst_gain(air)
        self._kernel = transmitter_kernel(air)
        self._sequence = 0

    @property
    def symbol_energy(self) -> float:
        """Es. Noise of variance Es / 10^(x/10) gives an Es/N0 of x dB."""
        return 2 * self._gain**2

    def modulate(self, payload: bytes, sequence: int | None = None) -> ComplexArray:
        """0 to 65,535 bytes as complex64 [antenna, sample], tails included.

        The sequence number counts up from the last one, unless given.
        """
        try:
            data = bytes(memoryview(payload))
        except TypeError:
            raise _checks.refuse("payload", payload, "bytes") from None
        if len(data) > _native.MAX_PAYLOAD:
            raise ValueError(f"payload has {len(data)} bytes; the limit is {_native.MAX_PAYLOAD}")
        if sequence is not None:
            self._sequence = _checks.integer("sequence", sequence, 0, 65_535)
        burst = self._kernel.modulate(data, *self._coding, self._sequence)
        self._sequence = (self._sequence + 1) % SEQUENCE_NUMBERS
        return burst
