"""CP-OFDM, the baseline, on the subcarriers and antennas of a Frame Format."""

import numpy as np
import pmt

from ... import _checks
from ..._arrays import Array, finite
from ..._channel_state.estimate import ChannelEstimate
from ..._equalization.equalized import check_separable
from ..._equalization.equalizers.one_tap import equalize_grid
from ..._framing.frame_format import FrameFormat, plan_of
from ..._framing.signature import cp_ofdm_signature
from ..._framing.staggering import HALF_POWER, in_rows
from ..._ofdm.cp_ofdm import ESTIMATORS, RULES, CpOfdm, TapSmoother
from ..._ofdm.symbols import OfdmSymbols
from ..._stages.alignment import AlignmentMeter
from .. import tags
from ..frames import Frame, FrameBlock
from ..measuring.probe import response_shape
from ..stamps import FormatCheck, stamp
from .equalizer import take_estimates
from .estimation import EstimatorBlock
from .modems import DemodulatorChain, ModulatorChain, synchronizers
from .symbols import without_padding
from .synchronization import SYMBOL_ENERGY

# Far enough to find the preamble behind a sync field.
_SEARCHED_SYMBOLS = 64


def cp_ofdm_for(frame_format: FrameFormat, prefix: int | None) -> CpOfdm:
    plan = plan_of(frame_format)
    if plan.precoder:
        raise ValueError(
            f"the CP-OFDM blocks send plain symbols, so their format cannot have "
            f"{plan.precoder.description}. The simulator's cp-ofdm can"
        )
    size = plan.bank.subcarriers
    prefix = size // 8 if prefix is None else _checks.integer("prefix", prefix, 0, size)
    return CpOfdm(plan.bank, plan.tx_antennas, OfdmSymbols(size, prefix))


def smoother_for(ofdm: CpOfdm, estimator: str, channel_length: int | None) -> TapSmoother | None:
    if _checks.choice("estimator", estimator, ESTIMATORS) == "ls":
        return None
    return TapSmoother(ofdm.bank, channel_length=channel_length or None)


class CpOfdmModulator(ModulatorChain):
    """The simulator's `cp-ofdm`, with the ports, the tags and the Es of a Modulator.

    frame_format: gives the subcarriers and the antennas. The preamble is CP-OFDM's own.
    prefix: in samples, by default M/8. Its energy is not counted in Es.
    """

    def __init__(
        self,
        frame_format: FrameFormat,
        modulation: str = "qpsk",
        prefix: int | None = None,
        *,
        sync: bool = False,
    ) -> None:
        framer = _Framer(frame_format, cp_ofdm_for(frame_format, prefix))
        super().__init__("oqam_cp_ofdm_modulator", frame_format, modulation, [framer], sync)


class CpOfdmDemodulator(DemodulatorChain):
    """Undoes a CpOfdmModulator. Its outputs and keywords are those of a Demodulator.

    estimator: ls, or smooth, which keeps `channel_length` taps of that.
    equalizer: mmse or zf.
    """

    def __init__(
        self,
        frame_format: FrameFormat,
        estimator: str = "ls",
        equalizer: str = "mmse",
        rx_antennas: int = 1,
        prefix: int | None = None,
        *,
        sync: bool = False,
        llrs: bool = False,
        nmse_average: int = 0,
        channel_length: int | None = None,
    ) -> None:
        _, rx, tx = shape = response_shape(frame_format, rx_antennas)
        check_separable(tx, rx)
        self._ofdm = cp_ofdm_for(frame_format, prefix)
        self._estimator = _Estimator(frame_format, self._ofdm, rx)
        self._equalizer = _Equalizer(self._ofdm, shape, bool(llrs))
        self.set_estimator(estimator, channel_length)
        self.set_equalizer(equalizer)
        first = synchronizers(frame_format, rx, sync, channel_length or self._ofdm.symbols.prefix)
        stages = [*first, self._estimator, self._equalizer]
        super().__init__(
            "oqam_cp_ofdm_demodulator",
            frame_format,
            rx,
            stages,
            llrs=llrs,
            nmse_average=nmse_average,
        )

    def set_estimator(self, estimator: str, channel_length: int | None = None) -> None:
        self._estimator.smoother = smoother_for(self._ofdm, estimator, channel_length)

    def set_equalizer(self, equalizer: str) -> None:
        self._equalizer.rule = RULES[_checks.choice("equalizer", equalizer, RULES)]


class _Framer(FrameBlock):
    def __init__(self, frame_format: FrameFormat, ofdm: CpOfdm) -> None:
        self._ofdm, self._antennas = ofdm, frame_format.tx_antennas
        self._stamp = stamp(cp_ofdm_signature(frame_format, ofdm.symbols.prefix), ofdm.pilot_time)
        super().__init__("cp_ofdm_modulator", [np.complex64], [np.complex64] * self._antennas)

    def _transform(self, frame: Frame) -> Array:
        frame.tags[tags.QAM_SYMBOLS] = pmt.from_long(frame.items.size)
        frame.tags[tags.FORMAT] = self._stamp
        frame.tags[tags.SYMBOL_ENERGY] = pmt.from_double(SYMBOL_ENERGY)
        rows = in_rows(frame.items[0] / HALF_POWER, self._antennas, len(self._ofdm.bank.active))
        return self._ofdm.modulate(rows)


class _Estimator(EstimatorBlock):
    smoother: TapSmoother | None

    def __init__(self, frame_format: FrameFormat, ofdm: CpOfdm, rx_antennas: int) -> None:
        self._ofdm, size = ofdm, ofdm.bank.subcarriers
        alignment = AlignmentMeter(
            ofdm.symbols.synthesize(ofdm.preamble),
            searched=_SEARCHED_SYMBOLS * size,
            latest=max(2, size // 16, ofdm.symbols.prefix),
        )
        check = FormatCheck.of(cp_ofdm_signature(frame_format, ofdm.symbols.prefix))
        super().__init__("cp_ofdm_demodulator", rx_antennas, check, alignment)

    def _transform(self, frame: Frame) -> Array:
        ofdm, smoother = self._ofdm, self.smoother
        needed = len(ofdm.preamble) * ofdm.symbols.period
        if frame.items.shape[1] < needed:
            raise ValueError(f"it has {frame.items.shape[1]} samples; the preamble takes {needed}")
        self._check_alignment(frame)
        response = ofdm.least_squares(ofdm.symbols.analyze(finite(frame.items[:, :needed])))
        noise = ofdm.noise_in(response)
        error = noise * ofdm.noise_gain
        if smoother:
            response, error = smoother.smooth(response, error)
        frame.tags[tags.ESTIMATES] = tags.from_estimates([ChannelEstimate(response, error, noise)])
        return frame.items


class _Equalizer(FrameBlock):
    """Gives what a SymbolEqualizer does."""

    def __init__(self, ofdm: CpOfdm, shape: tuple[int, int, int], has_variances: bool) -> None:
        self._ofdm, self._shape, self._ports = ofdm, shape, 1 + has_variances
        self.rule = RULES["mmse"]
        super().__init__(
            "cp_ofdm_equalizer", [np.complex64] * shape[1], [np.complex64] * self._ports
        )

    def _transform(self, frame: Frame) -> Array:
        (estimate,) = take_estimates(frame, self._shape)
        grid = self._ofdm.symbols.analyze(finite(frame.items))
        data = grid[:, len(self._ofdm.preamble) :]
        result = equalize_grid(data, estimate, self._shape[2], self.rule)
        symbols = self._ofdm.bank.from_active(result.grid)
        antennas, rows, active = symbols.shape
        ports = np.empty((self._ports, rows, antennas, active), np.complex64)
        ports[0] = HALF_POWER * symbols.transpose(1, 0, 2)
        ports[1:].real = ports[1:].imag = self._ofdm.bank.from_active(result.variance[:, 0])
        return without_padding(ports.reshape(self._ports, -1), frame)
