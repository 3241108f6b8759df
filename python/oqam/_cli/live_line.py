"""What rx has heard lately, as a line each second."""

import statistics

import numpy as np

from .._arrays import at_rails, decibels, finite
from .._link.loss import LossCounter, Tally
from .._link.receiver import Packet
from .._samples import Block

_LINE_SECONDS = 1.0


class LiveLine:
    """Its time is that of the samples."""

    def __init__(self, sample_rate: float) -> None:
        self._samples_per_line = _LINE_SECONDS * sample_rate
        self._loss, self._total = LossCounter(), Tally()
        self._start_line()

    def _start_line(self) -> None:
        self._samples = self._converted = self._clipped = self._overflows = 0
        self._energy = 0.0
        self._snrs: list[float] = []

    def add_samples(self, block: Block) -> None:
        self._samples += block.samples.shape[1]
        samples = np.ravel(finite((block.real or block).samples))
        self._converted += len(samples)
        self._energy += float(np.vdot(samples, samples).real)
        self._clipped += np.count_nonzero(at_rails(samples))
        self._overflows += block.follows_loss

    def add_report(self, report: Packet) -> None:
        if report.sequence is None:
            self._loss.add_unreadable_header()
            return
        sender = -1 if report.sender is None else report.sender
        is_received = report.outcome == "received"
        self._loss.add(report.sequence, report.position, report.samples, is_received, sender)
        self._snrs.append(report.snr_db)

    def total(self) -> Tally:
        new, _ = self._loss.read()
        self._total = Tally(self._total.received + new.received, self._total.lost + new.lost)
        return self._total

    def take_line(self) -> str | None:
        """None unless one is due."""
        if self._samples < self._samples_per_line:
            return None
        total = self.total()
        parts = {
            f"level {float(decibels(self._energy / self._converted)):.0f} dBFS": True,
            f"SNR {statistics.median(self._snrs):.1f} dB" if self._snrs else "no SNR": True,
            f"{total.received} packets, {total.lost} lost": True,
            f"{self._overflows} overflow(s)": self._overflows,
            "clipping: lower the gain": self._clipped > 1e-4 * self._converted,
        }
        self._start_line()
        return ", ".join(text for text, applies in parts.items() if applies)
