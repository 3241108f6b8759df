"""Bytes to bursts."""

import numpy as np

from .. import _checks, _native
from .._arrays import ComplexArray
from .._framing.frame_format import FrameFormat
from .air_format import SEQUENCE_NUMBERS, AirFormat
from .crest import borne_coding, checked_crest_db, crest_design
from .formats import DEFAULT_VERSION, FrameVersion, version_numbered

# -12 dBFS. At five deviations on I or Q, about one burst in a hundred has to back off.
DATA_RMS = 0.25
PEAK_LIMIT = 0.89
_PREAMBLE_PEAK = 0.8


def burst_gain(air: AirFormat) -> float:
    """What brings the data to its RMS, unless the training would then peak too high."""
    data_rms = np.sqrt(2 * len(air.bank.active) / air.bank.subcarriers)
    training_peak = np.abs(air.training_plan.training.view(np.float32)).max()
    return float(min(DATA_RMS / data_rms, _PREAMBLE_PEAK / training_peak))


def transmitter_kernel(air: AirFormat, crest_db: float | None = None) -> _native.Transmitter:
    crest = None if crest_db is None else crest_design(air, crest_db)
    return _native.Transmitter(
        coder=air.make_coder(), gain=burst_gain(air), peak_limit=PEAK_LIMIT, crest=crest
    )


def checked_sender(sender: int, version: FrameVersion) -> int:
    sender = _checks.integer("sender", sender, 0, 255)
    if sender and not version.has_sender:
        raise ValueError("a sender's number needs frame_version 2")
    return sender


class Transmitter:
    """Makes one burst per payload, scaled for a DAC: I and Q stay within ±0.9.

    modulation: bpsk, qpsk, 16qam, 64qam or 256qam.
    code_rate: "1/3", "1/2", "2/3", "3/4", "5/6", or "1" for no code.
    frame_version: 2 has an LDPC code. 1 has a weaker, convolutional one, and lacks the rates 1/3
        and 5/6 and the sender.
    sender: this station's number, 0 to 255.
    crest_db: holds the peaks near so many dB above a burst's mean power, 4 to 12. The spectrum and
        the level stay as they are, and the subcarriers get the error. A mode that cannot bear
        that is refused.
    """

    def __init__(
        self,
        frame_format: FrameFormat | None = None,
        modulation: str = "qpsk",
        code_rate: str = "1/2",
        *,
        frame_version: int = DEFAULT_VERSION,
        sender: int = 0,
        crest_db: float | None = None,
    ) -> None:
        self._air = air = AirFormat(frame_format, version_numbered(frame_version))
        self._crest_db = checked_crest_db(crest_db)
        self._modulation, self._code_rate = modulation, code_rate
        self._coding = borne_coding(air, modulation, code_rate, self._crest_db)
        self._sender = checked_sender(sender, air.version)
        self._gain = burst_gain(air)
        self._kernel = transmitter_kernel(air, self._crest_db)
        self._sequence = 0

    @property
    def symbol_energy(self) -> float:
        """Es. Noise of variance Es / 10^(x/10) gives an Es/N0 of x dB."""
        return 2 * self._gain**2

    def modulate(
        self,
        payload: bytes,
        sequence: int | None = None,
        *,
        modulation: str | None = None,
        code_rate: str | None = None,
    ) -> ComplexArray:
        """0 to 65,535 bytes as complex64 [antenna, sample], tails included.

        The sequence number counts up from the last one, unless given. A modulation or rate holds
        for this packet only.
        """
        try:
            data = bytes(memoryview(payload))
        except TypeError:
            raise _checks.refuse("payload", payload, "bytes") from None
        if len(data) > _native.MAX_PAYLOAD:
            raise ValueError(f"payload has {len(data)} bytes; the limit is {_native.MAX_PAYLOAD}")
        coding = self._coding
        if modulation is not None or code_rate is not None:
            coding = borne_coding(
                self._air,
                self._modulation if modulation is None else modulation,
                self._code_rate if code_rate is None else code_rate,
                self._crest_db,
            )
        if sequence is not None:
            self._sequence = _checks.integer("sequence", sequence, 0, 65_535)
        burst = self._kernel.modulate(data, *coding, self._sequence, self._sender)
        self._sequence = (self._sequence + 1) % SEQUENCE_NUMBERS
        return burst
