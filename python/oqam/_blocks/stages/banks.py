"""The filter banks, which run in C++."""

from functools import partial

from ... import _checks
from ..._framing.frame_format import FrameFormat
from ..._framing.signature import pulse_of, signature_of
from ..._waveform.waveform import Waveform
from .. import native
from ..stamps import FormatCheck


def _bank_arguments(
    settings: Waveform | FrameFormat, antennas: int | None
) -> tuple[int, list[float], int]:
    if isinstance(settings, FrameFormat):
        return _bank_arguments(
            settings.waveform, settings.tx_antennas if antennas is None else antennas
        )
    if not isinstance(settings, Waveform):
        raise _checks.refuse("frame_format", settings, "an oqam.FrameFormat or an oqam.Waveform")
    count = _checks.antennas("antennas", 1 if antennas is None else antennas)
    return settings.subcarriers, settings.taps.tolist(), count


def _pulse_check(settings: Waveform | FrameFormat) -> FormatCheck:
    if isinstance(settings, FrameFormat):
        return FormatCheck.of(signature_of(settings), "pulse")
    return FormatCheck(pulse_of(settings), {"pulse": pulse_of(settings)})


class SynthesisBank(native.SynthesisBlock):
    """Vectors of M values to samples, with a port per transmit antenna. A Waveform will do too."""

    def __init__(self, frame_format: Waveform | FrameFormat, antennas: int | None = None) -> None:
        super().__init__(*_bank_arguments(frame_format, antennas))
        self._watch_format(partial(_pulse_check(frame_format).warn_of, self.alias()))


class AnalysisBank(native.AnalysisBlock):
    """Samples to vectors of M values. By default it has as many antennas as the transmitter."""

    def __init__(self, frame_format: Waveform | FrameFormat, antennas: int | None = None) -> None:
        super().__init__(*_bank_arguments(frame_format, antennas))
        self._watch_format(partial(_pulse_check(frame_format).warn_of, self.alias()))
