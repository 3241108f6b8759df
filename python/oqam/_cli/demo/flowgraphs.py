"""The demo's two flowgraphs: the packet link, and the chain of stages."""

import argparse
import os
import threading
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
import pmt
from gnuradio import gr

from ... import blocks
from ..._arrays import Array, power
from ..._blocks import tags
from ..._blocks.base import DONE, PythonBlock
from ..._blocks.measuring.monitor import report_field
from ..._equalization.equalizers import equalization_step
from ..._framing.frame_format import FrameFormat
from ..._link.air_format import packets_between
from .. import options
from .report import FRAMES_MEASURED, SAMPLES_SHOWN, Observations

_USUAL_CFO = 0.01
_SYMBOLS_SHOWN = 4096


class _Tap(PythonBlock):
    """Keeps a stream's first items, and the first tags of some keys."""

    def __init__(self, limit: int, *keys: str) -> None:
        super().__init__("demo_tap", [np.complex64], [])
        self._kept: Array = np.zeros(limit, np.complex64)
        self.count = 0
        self.tags: dict[str, list[Any]] = {key: [] for key in keys}

    @property
    def items(self) -> Array:
        return self._kept[: self.count]

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        room = self._kept[self.count : self.count + len(inputs[0])]
        room[:] = inputs[0][: len(room)]
        for key, kept in self.tags.items():
            if len(kept) < FRAMES_MEASURED:
                found = self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern(key))
                kept += [(tag.offset, tag.value) for tag in found[: FRAMES_MEASURED - len(kept)]]
        self.count += len(inputs[0])
        self.consume_each(len(inputs[0]))
        return 0


class _Writer(PythonBlock):
    """Writes frames to their places in a file. Unlike a File Sink, it reports a full disk."""

    def __init__(self, file: IO[bytes], frame_bytes: int) -> None:
        super().__init__("demo_writer", [np.uint8], [])
        self._file, self._frame_bytes, self._index = file, frame_bytes, -1
        self.frames = 0
        self.failure: OSError | None = None

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        first, content, done = self.nitems_read(0), inputs[0], 0
        try:
            for tag in self.get_tags_in_window(0, 0, len(content)):
                if str(tag.key) == tags.SEQUENCE:
                    self._file.write(content[done : tag.offset - first].tobytes())
                    done = tag.offset - first
                    self._index += 1 + packets_between(self._index, pmt.to_long(tag.value))
                    self._file.seek(self._index * self._frame_bytes)
                self.frames += str(tag.key) == tags.FRAME
            self._file.write(content[done:].tobytes())
        except OSError as error:
            self.failure = error
            return DONE
        self.consume_each(len(content))
        return 0


class _Demo(gr.top_block):
    def __init__(
        self,
        arguments: argparse.Namespace,
        frame_format: FrameFormat,
        path: str,
        file: IO[bytes],
        frame_bytes: int,
    ) -> None:
        super().__init__("gr_oqam demo")
        self.antennas = frame_format.tx_antennas
        self.waveform = frame_format.waveform
        self.shape = (self.waveform.subcarriers, self.antennas, self.antennas)
        self.seen = Observations(frames=-(-os.path.getsize(path) // frame_bytes))
        self.source, self.writer = blocks.FrameSource(path, frame_bytes), _Writer(file, frame_bytes)
        self.channel = blocks.FadingChannel(
            arguments.channel,
            options.PAPER_SAMPLE_RATE if arguments.sample_rate is None else arguments.sample_rate,
            arguments.snr,
            publish=True,
            tx_antennas=self.antennas,
            rx_antennas=self.antennas,
            seed=arguments.seed,
            **options.fading_from(arguments),
        )
        self.sent = _Tap(SAMPLES_SHOWN, tags.SYMBOL_ENERGY)
        self.faded = _Tap(SAMPLES_SHOWN, tags.TRUE_TAPS)
        self.connect(self.channel, self.faded)
        self.summary = (
            f"over {arguments.channel} at Es/N0 {arguments.snr:g} dB, as {arguments.modulation}"
        )

    def connect_antennas(self, *chain: Any) -> None:
        for port in range(self.antennas):
            self.connect(*[(block, port) for block in chain])

    def run_to_end(self) -> Observations:
        # Waiting in another thread leaves this one free to hear Ctrl-C.
        self.start()
        ended = threading.Event()

        def wait() -> None:
            gr.top_block_wait_unlocked(self._impl)
            ended.set()

        threading.Thread(target=wait).start()
        try:
            ended.wait()
        finally:
            self.stop()
            ended.wait()
        if self.writer.failure:
            raise self.writer.failure
        self.seen.lost, self.seen.samples = self.seen.frames - self.writer.frames, self.sent.count
        self.seen.signals = {"sent": self.sent.items, "received": self.faded.items}
        self.measure()
        return self.seen

    def measure(self) -> None:
        raise NotImplementedError


class StageDemo(_Demo):
    def __init__(
        self, arguments: argparse.Namespace, frame_format: FrameFormat, path: str, file: IO[bytes]
    ) -> None:
        super().__init__(arguments, frame_format, path, file, frame_bytes=4096)
        self.summary += ", uncoded"
        method = arguments.equalizer or "mmse"
        mapper, stagger = blocks.Mapper(arguments.modulation), blocks.Stagger(frame_format)
        synthesis, destagger = blocks.SynthesisBank(frame_format), blocks.Destagger(frame_format)
        estimator = blocks.ChannelEstimator(
            frame_format,
            arguments.estimator or "exact",
            self.antennas,
            channel_length=arguments.channel_length,
        )
        needs_samples = equalization_step(method, frame_format, {}).needs_samples
        analysis = [] if needs_samples else [blocks.AnalysisBank(frame_format)]
        equalizer = blocks.Equalizer(frame_format, method, self.antennas)
        self.connect(self.source, mapper, stagger)
        self.connect_antennas(
            stagger,
            blocks.PreambleInserter(frame_format),
            synthesis,
            self.channel,
            estimator,
            *analysis,
            equalizer,
            destagger,
        )
        self.connect(destagger, blocks.Demapper(), self.writer)
        self.mapped, self.equalized = _Tap(2**20), _Tap(2**20, tags.FRAME)
        self.estimated = _Tap(0, tags.ESTIMATES)
        for block, tap in (
            (synthesis, self.sent),
            (mapper, self.mapped),
            (destagger, self.equalized),
            (estimator, self.estimated),
        ):
            self.connect(block, tap)

    def measure(self) -> None:
        for (_, taps), (_, found) in zip(
            self.faded.tags[tags.TRUE_TAPS], self.estimated.tags[tags.ESTIMATES], strict=False
        ):
            truth = tags.to_true_response(taps, self.shape)
            self.seen.compare(
                truth, tags.to_estimates(found, self.shape)[0].response, self.waveform.active
            )
        received = self.equalized.items
        errors = power(received - self.mapped.items[: len(received)])
        for start, length in self.equalized.tags[tags.FRAME]:
            if start < len(errors):
                self.seen.squared_errors.append(
                    float(errors[start : start + pmt.to_long(length)].mean())
                )
        self.seen.constellation = received[:_SYMBOLS_SHOWN]


class _Reports(PythonBlock):
    def __init__(self) -> None:
        super().__init__("demo_reports", [], [])
        self.kept: list[Any] = []
        self.message_port_register_in(pmt.intern("reports"))
        self.set_msg_handler(pmt.intern("reports"), self._keep)

    def _keep(self, report: Any) -> None:
        if len(self.kept) < FRAMES_MEASURED:
            self.kept.append(report)


class LinkDemo(_Demo):
    def __init__(
        self, arguments: argparse.Namespace, frame_format: FrameFormat, path: str, file: IO[bytes]
    ) -> None:
        super().__init__(arguments, frame_format, path, file, frame_bytes=1500)
        self.cfo = _USUAL_CFO if arguments.cfo is None else arguments.cfo
        self.summary += f" at rate {arguments.code_rate or '1/2'}, carrier offset {self.cfo:.1%}"
        transmitter = blocks.Transmitter(
            frame_format,
            stream_input=True,
            **options.given(arguments, "modulation", "code_rate", "frame_version"),
        )
        settings = options.given(arguments, "estimator", "equalizer", "channel_length")
        receiver = blocks.Receiver(frame_format, self.antennas, stream_output=True, **settings)
        self.reports = _Reports()
        self.connect(self.source, transmitter, self.sent)
        self.connect_antennas(
            transmitter,
            self.channel,
            blocks.EmulatedRadio(antennas=self.antennas, cfo=self.cfo),
            receiver,
        )
        self.connect(receiver, self.writer)
        self.msg_connect(receiver, "reports", self.reports, "reports")

    def measure(self) -> None:
        frames = list(
            zip(self.faded.tags[tags.TRUE_TAPS], self.sent.tags[tags.SYMBOL_ENERGY], strict=True)
        )
        for report in self.reports.kept:
            position = pmt.to_long(report_field(report, "position"))
            (start, taps), (_, energy) = min(frames, key=lambda frame: abs(frame[0][0] - position))
            truth = tags.to_true_response(taps, self.shape, position - start)
            estimate = tags.complex_array(report_field(report, "response")).reshape(self.shape)
            # The receiver cannot tell the carrier's phase from the channel's, and need not.
            turn = np.exp(1j * np.angle(np.vdot(estimate, truth)))
            self.seen.compare(
                truth, estimate * turn / np.sqrt(pmt.to_double(energy) / 2), self.waveform.active
            )
            self.seen.squared_errors.append(pmt.to_double(report_field(report, "evm")) ** 2)
        if self.reports.kept:
            self.seen.constellation = np.concatenate(
                [tags.complex_array(pmt.cdr(each)) for each in self.reports.kept[:8]]
            )
