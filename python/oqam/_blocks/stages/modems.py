"""The stages of each end, wrapped in one block."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from gnuradio import blocks, gr

from ..._equalization.equalized import check_separable
from ..._equalization.equalizers import equalization_step
from ..._framing.frame_format import FrameFormat, plan_of
from ..base import CompositeBlock, port_signature
from ..measuring.probe import ChannelProbe, EstimatePorts, response_shape
from .banks import SynthesisBank
from .equalizer import SymbolEqualizer
from .estimation import ChannelEstimator
from .symbols import Demapper, Mapper, PreambleInserter, SoftDemapper, Stagger, TailShortener
from .synchronization import Synchronizer, SyncInserter

_BYTES, _SYMBOLS, _LLRS, _NMSE, FIRST_ESTIMATE_PORT = range(5)


class ModulatorChain(CompositeBlock):
    """Bytes, a Mapper, the stages that make frames of samples, and perhaps a Sync Inserter."""

    def __init__(
        self,
        name: str,
        frame_format: FrameFormat,
        modulation: str,
        stages: Sequence[Any],
        sync: bool,
    ) -> None:
        antennas = frame_format.tx_antennas
        self._mapper = Mapper(modulation)
        self._sync_inserter = SyncInserter(frame_format) if sync else None
        outputs = port_signature([gr.sizeof_gr_complex] * antennas)
        super().__init__(name, port_signature([gr.sizeof_char]), outputs)
        self.connect(self, self._mapper, stages[0])
        chain = [*stages, *([self._sync_inserter] if sync else []), self]
        for source, sink in pairwise(chain):
            # With Alamouti's code, the second stage makes two antennas of one stream.
            ports = frame_format.streams if source is stages[0] else antennas
            self._connect_ports(ports, source, sink)

    def set_modulation(self, modulation: str) -> None:
        self._mapper.set_modulation(modulation)

    def set_clock(self, clock: Callable[[], float], sample_rate: float, lead: float = 0.1) -> None:
        """Gives every burst a tx_time, as Transmitter.set_clock does."""
        if self._sync_inserter is None:
            raise ValueError("only a modulator with sync=True makes bursts for a radio")
        self._sync_inserter.set_clock(clock, sample_rate, lead)


class Modulator(ModulatorChain):
    """Frames of bytes to frames of samples: Mapper, Stagger, Preamble Inserter, Synthesis Bank.

    A Tail Shortener follows if the format has a tail, and with `sync` a Sync Inserter.
    """

    def __init__(
        self, frame_format: FrameFormat, modulation: str = "qpsk", *, sync: bool = False
    ) -> None:
        stages = [
            Stagger(frame_format),
            PreambleInserter(frame_format),
            SynthesisBank(frame_format),
        ]
        if plan_of(frame_format).cut:
            stages.append(TailShortener(frame_format))
        super().__init__("oqam_modulator", frame_format, modulation, stages, sync)


class DemodulatorChain(CompositeBlock):
    """Perhaps a Synchronizer, an estimator, an equaliser that gives QAM symbols, and a Demapper."""

    def __init__(
        self,
        name: str,
        frame_format: FrameFormat,
        rx_antennas: int,
        stages: Sequence[Any],
        *,
        llrs: bool,
        nmse_average: int,
    ) -> None:
        size, rx, tx = shape = response_shape(frame_format, rx_antennas)
        *_, estimator, equalizer = stages
        sizes = [gr.sizeof_char, gr.sizeof_gr_complex, gr.sizeof_float, gr.sizeof_float]
        sizes += [gr.sizeof_gr_complex * size] * (rx * tx)
        super().__init__(name, port_signature([gr.sizeof_gr_complex] * rx), port_signature(sizes))
        self._connect_ports(rx, self, *stages)
        demapper, estimates = Demapper(), EstimatePorts(shape)
        self.connect(equalizer, demapper)
        self.connect(estimator, estimates)
        offered = {_BYTES: (demapper, 0), _SYMBOLS: (equalizer, 0)}
        offered |= {FIRST_ESTIMATE_PORT + link: (estimates, link) for link in range(rx * tx)}
        # Ports keep their numbers, so one that is turned off gives nothing.
        offered |= {port: (blocks.vector_source_f([]), 0) for port in (_LLRS, _NMSE)}
        if llrs:
            offered[_LLRS] = SoftDemapper(), 0
            self._connect_ports(2, equalizer, offered[_LLRS][0])
        if nmse_average:
            offered[_NMSE] = ChannelProbe(frame_format, rx, average=nmse_average), 0
            self.connect(estimator, offered[_NMSE])
        for port, source in offered.items():
            self.connect(source, (self, port))
            # So that an output may be left open.
            self.connect(source, blocks.null_sink(sizes[port]))


class Demodulator(DemodulatorChain):
    """Frames of samples to bytes: Channel Estimator, Analysis Bank, Equalizer, Destagger, Demapper.

    Any output may be left open:
    0: bytes.
    1: the equalised QAM symbols.
    2: with `llrs`, ln(P(0) / P(1)) for each bit of the bytes.
    3: with `nmse_average`, a Channel Probe's NMSE over so many frames.
    4 on: each link's estimate, receive antenna first, as M values per frame.

    sync: a Synchronizer goes first, and the input needs no tags.
    Other keywords go to the estimator.
    """

    def __init__(
        self,
        frame_format: FrameFormat,
        estimator: Any = "exact",
        equalizer: Any = "mmse",
        rx_antennas: int = 1,
        *,
        sync: bool = False,
        llrs: bool = False,
        nmse_average: int = 0,
        channel_length: int | None = None,
        **options: Any,
    ) -> None:
        _, rx, _ = shape = response_shape(frame_format, rx_antennas)
        check_separable(frame_format.streams, rx)
        self._format = frame_format
        self._estimator = ChannelEstimator(
            frame_format, estimator, rx, channel_length=channel_length, **options
        )
        step = equalization_step(equalizer, frame_format, {})
        self._equalizer = SymbolEqualizer(frame_format, step, shape, bool(llrs))
        stages = [
            *synchronizers(frame_format, rx, sync, channel_length),
            self._estimator,
            self._equalizer,
        ]
        super().__init__(
            "oqam_demodulator", frame_format, rx, stages, llrs=llrs, nmse_average=nmse_average
        )

    def set_estimator(self, estimator: Any, **options: Any) -> None:
        self._estimator.set_estimator(estimator, **options)

    def set_equalizer(self, equalizer: Any) -> None:
        self._equalizer.set_step(equalization_step(equalizer, self._format, {}))


def synchronizers(
    frame_format: FrameFormat, rx_antennas: int, sync: bool, echo_length: int | None
) -> list[Synchronizer]:
    """One, or none. Its window of taps is widened for long echoes, and never narrowed."""
    if not sync:
        return []
    size = frame_format.waveform.subcarriers
    length = min(size, 3 * echo_length // 2) if echo_length and echo_length > size // 8 else None
    return [Synchronizer(frame_format, rx_antennas, channel_length=length)]
