"""The GNU Radio blocks. docs/blocks.md describes their ports, tags and messages."""

from ._blocks import companion as _companion  # noqa: F401 (for the GRC files)
from ._blocks.banks import AnalysisBank, SynthesisBank
from ._blocks.channel import EmulatedRadio, FadingChannel
from ._blocks.equalizer import Equalizer
from ._blocks.estimation import ChannelEstimator, ChannelProbe
from ._blocks.link import Receiver, Transmitter
from ._blocks.monitor import LinkMonitor
from ._blocks.sensor import SpectrumSensor
from ._blocks.source import FrameSource
from ._blocks.symbols import Demapper, Destagger, Mapper, PreambleInserter, Stagger, TailShortener

__all__ = [
    "AnalysisBank",
    "ChannelEstimator",
    "ChannelProbe",
    "Demapper",
    "Destagger",
    "EmulatedRadio",
    "Equalizer",
    "FadingChannel",
    "FrameSource",
    "LinkMonitor",
    "Mapper",
    "PreambleInserter",
    "Receiver",
    "SpectrumSensor",
    "Stagger",
    "SynthesisBank",
    "TailShortener",
    "Transmitter",
]
