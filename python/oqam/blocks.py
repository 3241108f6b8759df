"""The GNU Radio blocks. docs/blocks.md describes their ports, tags and messages."""

from ._blocks import companion as _companion  # noqa: F401 (for the GRC files)
from ._blocks.banks import AnalysisBank, SynthesisBank
from ._blocks.channel import EmulatedRadio, FadingChannel
from ._blocks.cp_ofdm import CpOfdmDemodulator, CpOfdmModulator
from ._blocks.equalizer import Equalizer
from ._blocks.error_rate import ErrorRate
from ._blocks.estimation import ChannelEstimator
from ._blocks.files import FileSaver, FileSender, SampleSaver
from ._blocks.link import Receiver, Transmitter
from ._blocks.modems import Demodulator, Modulator
from ._blocks.monitor import LinkMonitor
from ._blocks.probe import ChannelProbe
from ._blocks.readout import Readout
from ._blocks.sensor import SpectrumSensor
from ._blocks.source import FrameSource
from ._blocks.symbols import Demapper, Destagger, Mapper, PreambleInserter, Stagger, TailShortener
from ._blocks.synchronization import Synchronizer, SyncInserter
from ._blocks.tunnel import Tunnel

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
