"""What can be measured, by the name of its command."""

from .ber import BitErrors
from .bler import BlockErrors
from .measure import Measure
from .nmse import EstimationError
from .papr import PeakPower
from .per import PacketLoss
from .psd import PowerSpectrum
from .sir import SignalToInterference

MEASURES: dict[str, type[Measure]] = {
    "nmse": EstimationError,
    "ber": BitErrors,
    "bler": BlockErrors,
    "per": PacketLoss,
    "papr": PeakPower,
    "psd": PowerSpectrum,
    "sir": SignalToInterference,
}

__all__ = ["MEASURES", "Measure"]
