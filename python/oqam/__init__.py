"""OFDM/OQAM (FBMC) for GNU Radio.

Public are the names in `__all__`, and those of `oqam.blocks` and `oqam.sim`. Everything with a
leading underscore may change.
"""

import importlib as _importlib
import types as _types

from . import _native
from ._channel_state.estimate import ChannelEstimate
from ._equalization.equalized import Equalized
from ._equalization.equalizers import make_equalizer
from ._estimation.estimators import make_estimator
from ._estimation.measurement import measurement_matrix
from ._framing.frame_format import FrameFormat
from ._framing.preamble import Preamble
from ._framing.qam import Qam
from ._link.ldpc import Ldpc
from ._link.receiver import Packet, Receiver
from ._link.transmitter import Transmitter
from ._propagation.fading import FadingChannel
from ._propagation.interferer import Interferer
from ._propagation.profiles import DelayProfile
from ._propagation.radio import EmulatedRadio
from ._sensing import Spectrum, sense_spectrum
from ._stages.demodulation import demodulate
from ._waveform.waveform import Waveform

__version__ = _native.version
__all__ = [
    "ChannelEstimate",
    "DelayProfile",
    "EmulatedRadio",
    "Equalized",
    "FadingChannel",
    "FrameFormat",
    "Interferer",
    "Ldpc",
    "Packet",
    "Preamble",
    "Qam",
    "Receiver",
    "Spectrum",
    "Transmitter",
    "Waveform",
    "demodulate",
    "make_equalizer",
    "make_estimator",
    "measurement_matrix",
    "sense_spectrum",
]


def __getattr__(name: str) -> _types.ModuleType:
    if name in ("blocks", "sim"):
        return _importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
