"""Bytes to bursts."""

from typing import Any

import numpy as np

from .. import _checks, _native
from .._arrays import Array
from .._framing.frame_format import FrameFormat
from .._framing.modulation import MODULATIONS, modulation_name
from .air_format import CODE_RATES, SEQUENCE_NUMBERS, AirFormat, code_rate_name

# -12 dBFS. At five deviations on I or Q, about one burst in a hundred has to back off.
_DATA_RMS = 0.25
_PEAK_LIMIT = 0.89
_PREAMBLE_PEAK = 0.8


def coding_numbers(modulation: object, code_rate: object) -> tuple[int, int]:
    """As the header has them."""
    return list(MODULATIONS).index(modulation_name(modulation)), CODE_RATES.index(
        code_rate_name(code_rate)
    )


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
        self._coding = coding_numbers(modulation, code_rate)
        air = AirFormat(FrameFormat() if frame_format is None else frame_format)
        data_rms = np.sqrt(2 * len(air.waveform.active) / air.waveform.subcarriers)
        training_peak = np.abs(air.training._training.view(np.float32)).max()
        self._gain = float(min(_DATA_RMS / data_rms, _PREAMBLE_PEAK / training_peak))
        self._kernel: Any = _native.Transmitter(air.frame_design(), self._gain, _PEAK_LIMIT)
        self._sequence = 0

    @property
    def symbol_energy(self) -> float:
        """Es. Noise of variance Es / 10^(x/10) gives an Es/N0 of x dB."""
        return 2 * self._gain**2

    def modulate(self, payload: bytes, sequence: int | None = None) -> Array:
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
        burst: Array = self._kernel.modulate(data, *self._coding, self._sequence)
        self._sequence = (self._sequence + 1) % SEQUENCE_NUMBERS
        return burst
