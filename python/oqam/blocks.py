"""The GNU Radio blocks. docs/blocks.md describes their ports, tags and messages."""

from ._blocks.channel import EmulatedRadio, FadingChannel
from ._blocks.grc import companion as _companion  # noqa: F401 (for the GRC files)
from ._blocks.link.files import FileSaver, FileSender, SampleSaver
from ._blocks.link.modem import Receiver, Transmitter
from ._blocks.link.tunnel import Tunnel
from ._blocks.measuring.error_rate import ErrorRate
from ._blocks.measuring.monitor import LinkMonitor
from ._blocks.measuring.pilot_grid import PilotGrid
from ._blocks.measuring.probe import ChannelProbe
from ._blocks.measuring.readout import Readout
from ._blocks.measuring.sensor import SpectrumSensor
from ._blocks.source import FrameSource
from ._blocks.stages.banks import AnalysisBank, SynthesisBank
from ._blocks.stages.cp_ofdm import CpOfdmDemodulator, CpOfdmModulator
from ._blocks.stages.equalizer import Equalizer
from ._blocks.stages.estimation import ChannelEstimator
from ._blocks.stages.modems import Demodulator, Modulator
from ._blocks.stages.symbols import (
    Demapper,
    Destagger,
    Mapper,
    PreambleInserter,
    Stagger,
    TailShortener,
)
from ._blocks.stages.synchronization import Synchronizer, SyncInserter

__all__ = [
    "AnalysisBank",
    "ChannelEstimator",
    "ChannelProbe",
    "CpOfdmDemodulator",
    "CpOfdmModulator",
    "Demapper",
    "Demodulator",
    "Destagger",
    "EmulatedRadio",
    "Equalizer",
    "ErrorRate",
    "FadingChannel",
    "FileSaver",
    "FileSender",
    "FrameSource",
    "LinkMonitor",
    "Mapper",
    "Modulator",
    "PilotGrid",
    "PreambleInserter",
    "Readout",
    "Receiver",
    "SampleSaver",
    "SpectrumSensor",
    "Stagger",
    "SyncInserter",
    "Synchronizer",
    "SynthesisBank",
    "TailShortener",
    "Transmitter",
    "Tunnel",
]
