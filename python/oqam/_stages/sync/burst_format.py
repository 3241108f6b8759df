"""What both ends know of a burst: its packet, and where the frame and its data lie."""

from itertools import zip_longest
from typing import Any

import numpy as np

from ... import _checks, _native
from ..._arrays import RealArray
from ..._estimation.estimators.iam import data_leakage, pilot_matrices
from ..._framing.frame_format import FrameFormat, plan_of
from ..._framing.layout import Layout
from ..._framing.modulation import MODULATIONS
from ..._framing.plan import FramePlan
from ..._link.air_format import AirFormat, coding_of
from ..._link.formats import version_numbered
from .announcement import Announcement

# Where a training leaks more than this power into a symbol, decisions on it would be wrong.
_HARMFUL_LEAK = 1e-3
# Zeros may pad so many of a frame's last symbols.
_PADDED_SYMBOLS = 3


class BurstFormat:
    def __init__(self, frame_format: FrameFormat) -> None:
        self.plan = plan_of(frame_format)
        self.bank = self.plan.bank
        version = version_numbered(2)
        packet_format = FrameFormat(frame_format.waveform, "low-papr", frame_format.streams)
        try:
            self.air = AirFormat(packet_format, version)
        except ValueError as error:
            raise ValueError(f"the sync field is the packet link's, and {error}") from None
        self.coding = coding_of("qpsk", "1/3", version)
        # The packet shows only one channel of Alamouti's two, so it can foresee none of the frame.
        self._pilots = {} if self.plan.is_alamouti else _known_pilots(self.plan)

    def silence_after(self, samples: int) -> int:
        """Half of it is room for echoes and a clock's drift. The rest outlasts filters' delays."""
        return 2 * (self.bank.subcarriers // 8 + 32 + samples // 4096)

    def trailing_frame(self, packet_samples: int, announced: Announcement) -> _native.TrailingFrame:
        """Samples count from the start of the packet's grid, which lies before its cut ramp."""
        if not 0 < announced.samples <= _checks.MAX_FRAME_SAMPLES:
            raise ValueError(f"it announces a frame of {announced.samples} samples")
        bank, training = self.bank, self.air.training_plan
        # The receiver's count of samples may be off by a clock's drift.
        symbols = bank.symbols_in(packet_samples + 2 * self.air.cut + bank.hop // 2)
        offset = bank.samples_for(symbols)
        first = training.preamble_symbols + _spoilt_symbols(training.leak_after.real)
        runs = [self._oqam_run(0, range(first, symbols))]
        bits = MODULATIONS[announced.modulation].bits_per_cell if announced.modulation else 0
        if announced.prefix is None:
            runs += self._oqam_runs(offset - self.plan.cut, announced.samples, bits)
        else:
            runs += self._ofdm_runs(offset, announced.samples, bits, announced.prefix)
        heard = offset + announced.samples + self.silence_after(announced.samples) // 2
        return _native.TrailingFrame(
            offset=offset, length=announced.samples, heard=heard, runs=runs
        )

    def _oqam_runs(self, start: int, samples: int, bits_per_cell: int) -> list[_native.SymbolRun]:
        """Each training's pilots, and the data after it if its cells can be decided."""
        plan = self.plan
        layout = Layout.within(plan, self.bank.symbols_in(samples + 2 * plan.cut))
        after = _spoilt_symbols(plan.leak_after.real)
        leak_before = (plan.leak[:, : plan.leak_reach] * self.bank.mask).transpose(1, 0, 2)
        before = _spoilt_symbols(leak_before[::-1].real)
        stretches = [range(run.start + after, run.stop - before) for run in layout.data_runs()]
        stretches[-1] = stretches[-1][:-_PADDED_SYMBOLS]
        runs = []
        for first, data in zip_longest(layout.training_starts.tolist(), stretches):
            for symbol, known in self._pilots.items():
                pilot = range(first + symbol, first + symbol + 1)
                runs.append(self._oqam_run(start, pilot, known=known))
            if data and bits_per_cell and not plan.precoder:
                runs.append(self._oqam_run(start, data, bits_per_cell=bits_per_cell))
        return runs

    def _oqam_run(self, start: int, symbols: range, **content: Any) -> _native.SymbolRun:
        first_sample = start + symbols.start * self.bank.hop
        return _native.SymbolRun(
            first_sample=first_sample, first_symbol=symbols.start, symbols=len(symbols), **content
        )

    def _ofdm_runs(
        self, start: int, samples: int, bits_per_cell: int, prefix: int
    ) -> list[_native.SymbolRun]:
        """The preamble is QPSK, and is decided as data is. The last symbol may be padded."""
        period, pilots = prefix + self.bank.subcarriers, self.plan.tx_antennas
        if prefix > self.bank.subcarriers or samples <= pilots * period or not bits_per_cell:
            raise ValueError(f"it announces no frame of CP-OFDM with a prefix of {prefix}")
        parts = [(0, pilots, 1), (pilots, max(0, samples // period - pilots - 1), bits_per_cell)]
        return [
            _native.SymbolRun(
                first_sample=start + first * period,
                first_symbol=first,
                symbols=count,
                bits_per_cell=bits,
                prefix=prefix,
            )
            for first, count, bits in parts
        ]


def _known_pilots(plan: FramePlan) -> dict[int, _native.KnownSymbol]:
    """By their symbol in the preamble."""
    matrices, leakages = pilot_matrices(plan.for_midambles), data_leakage(plan)
    return {
        symbol: _native.KnownSymbol(values=matrices[:, :, index].T, leakage=leakages[index])
        for index, symbol in sorted(enumerate(plan.pilot_symbols), key=lambda pair: pair[1])
    }


def _spoilt_symbols(leak: RealArray) -> int:
    """How far a leak [symbol, antenna, subcarrier] reaches."""
    is_harmful = np.square(leak).mean(axis=(1, 2)) > _HARMFUL_LEAK
    return int(np.flatnonzero(is_harmful).max(initial=-1)) + 1
